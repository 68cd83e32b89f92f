//! Creating, beginning and ending queries, and conditional rendering.

use gltap_registry::gl;
use gltap_trace::Call;

use super::{ActiveQuery, Condition, Query, QueryId};
use crate::answer::NotCompared;
use crate::check;
use crate::commands::{Commands, register};
use crate::context::Context;
use crate::effect::Effect;
use crate::error::{ErrorCode, GlError};
use crate::features::Feature;
use crate::gl::Gl;
use crate::names;

pub(super) fn register(commands: &mut Commands) {
    register!(commands, Query {
        glGenQueries | glGenQueriesEXT => |gl, call| {
            gl.context.queries.names.reserve(&names::listed(call, 0)?, gl.call);
            Ok(())
        },
        glCreateQueries => |gl, call| {
            let target = validate_target(gl.context, call.arg(0), 0, true)?;
            names::listed(call, 1)?.into_iter().try_for_each(|name| find_or_create(gl, name, target, true).map(drop))
        },
        glDeleteQueries | glDeleteQueriesEXT => delete,
        glIsQuery | glIsQueryEXT => |gl, call| gl.answer_exists(gl.context.queries.names.find(call.arg::<u32>(0)).is_ok()),
        glBeginQuery | glBeginQueryEXT => |gl, call| begin(gl, call.arg(0), 0, call.arg(1)),
        glBeginQueryIndexed => |gl, call| begin(gl, call.arg(0), call.arg(1), call.arg(2)),
        glEndQuery | glEndQueryEXT => |gl, call| end(gl, call.arg(0), 0),
        glEndQueryIndexed => |gl, call| end(gl, call.arg(0), call.arg(1)),
        glQueryCounter => counter,
        glGetQueryiv | glGetQueryivEXT => |gl, call| get(gl, call, 0, call.arg(1)),
        glGetQueryIndexediv => |gl, call| get(gl, call, call.arg(1), call.arg(2)),
        glBeginConditionalRender => begin_conditional,
        glEndConditionalRender => |gl, _| {
            let condition = gl.context.queries.condition.take();
            check::operation(condition.is_some(), "conditional rendering is not active", "end only what you began")?;
            gl.emit(Effect::EndConditional);
            Ok(())
        },
    });
}

fn is_occlusion(target: u32) -> bool {
    matches!(
        target,
        gl::SAMPLES_PASSED | gl::ANY_SAMPLES_PASSED | gl::ANY_SAMPLES_PASSED_CONSERVATIVE
    )
}

fn validate_target(
    context: &Context,
    target: u32,
    index: u32,
    takes_timestamp: bool,
) -> Result<u32, GlError> {
    let (feature, has_streams) = match target {
        gl::SAMPLES_PASSED => (Feature::Desktop, false),
        gl::ANY_SAMPLES_PASSED | gl::ANY_SAMPLES_PASSED_CONSERVATIVE => (Feature::Always, false),
        gl::TIME_ELAPSED => (Feature::TimerQuery, false),
        gl::TIMESTAMP if takes_timestamp => (Feature::TimerQuery, false),
        gl::PRIMITIVES_GENERATED | gl::TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN => {
            (Feature::TransformFeedback, true)
        }
        gl::TRANSFORM_FEEDBACK_OVERFLOW => (Feature::FeedbackOverflow, false),
        gl::TRANSFORM_FEEDBACK_STREAM_OVERFLOW => (Feature::FeedbackOverflow, true),
        gl::VERTICES_SUBMITTED..=gl::CLIPPING_OUTPUT_PRIMITIVES
        | gl::GEOMETRY_SHADER_INVOCATIONS => (Feature::PipelineStatistics, false),
        _ => (Feature::Never, false),
    };
    if has_streams {
        check::below("index", index, context.limits.vertex_streams)?;
    } else {
        check::value(index == 0, "this target has no index but 0", "pass 0")?;
    }
    if context.has(feature) { Ok(target) } else { Err(GlError::bad_enum("target", target)) }
}

/// The active query that takes the place of this target. The occlusion queries share one.
fn active(context: &Context, target: u32, index: u32) -> Option<usize> {
    let shares = |other: u32| other == target || (is_occlusion(other) && is_occlusion(target));
    context.queries.active.iter().position(|active| shares(active.target) && active.index == index)
}

pub(super) fn require_inactive(context: &Context, query: QueryId) -> Result<(), GlError> {
    let is_active = context.queries.active.iter().any(|active| active.query == query);
    check::operation(!is_active, "the query is active", "end it with glEndQuery first")
}

fn find_or_create(
    gl: &mut Gl<'_>,
    name: u32,
    target: u32,
    any_name: bool,
) -> Result<QueryId, GlError> {
    check::operation(name != 0, "id is 0", "pass a name from glGenQueries")?;
    let new = || Query { name, label: None, target, ended_by: None, seen_available: false };
    let id =
        gl.context.queries.names.find_or_create(name, any_name, &mut gl.objects.queries, new)?;
    require_inactive(gl.context, id)?;
    check::operation(
        gl.objects.queries[id].target == target,
        "the query was made for another target",
        "keep one query for each target",
    )?;
    Ok(id)
}

fn begin(gl: &mut Gl<'_>, target: u32, index: u32, name: u32) -> Result<(), GlError> {
    validate_target(gl.context, target, index, false)?;
    check::operation(
        active(gl.context, target, index).is_none(),
        "a query of this kind is active",
        "end it first: queries do not nest",
    )?;
    let query = find_or_create(gl, name, target, gl.context.is_compatibility())?;
    gl.context.queries.active.push(ActiveQuery { query, target, index });
    gl.emit(Effect::BeginQuery { query, target, index });
    Ok(())
}

fn note_result(gl: &mut Gl<'_>, query: QueryId) {
    let object = &mut gl.objects.queries[query];
    (object.ended_by, object.seen_available) = (Some(gl.call), false);
}

fn finish(gl: &mut Gl<'_>, place: usize) {
    let ActiveQuery { query, target, index } = gl.context.queries.active.remove(place);
    note_result(gl, query);
    gl.emit(Effect::EndQuery { query, target, index });
}

fn end(gl: &mut Gl<'_>, target: u32, index: u32) -> Result<(), GlError> {
    validate_target(gl.context, target, index, false)?;
    let place = active(gl.context, target, index)
        .filter(|&place| gl.context.queries.active[place].target == target);
    finish(
        gl,
        place.ok_or_else(|| {
            GlError::invalid_operation(
                "no query of this target is active",
                "end only what you began",
            )
        })?,
    );
    Ok(())
}

fn counter(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    let target = check::one_of("target", call.arg(1), &[gl::TIMESTAMP])?;
    let query = find_or_create(gl, call.arg(0), target, gl.context.is_compatibility())?;
    note_result(gl, query);
    gl.emit(Effect::Timestamp(query));
    Ok(())
}

fn delete(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    for name in names::listed(call, 0)? {
        let Some(query) = gl.context.queries.names.delete(name, gl.call) else { continue };
        if let Some(place) =
            gl.context.queries.active.iter().position(|active| active.query == query)
        {
            finish(gl, place);
        }
        gl.objects.queries.remove(query);
        gl.emit(Effect::QueryFreed(query));
    }
    Ok(())
}

fn get(gl: &mut Gl<'_>, call: &Call<'_>, index: u32, pname: u32) -> Result<(), GlError> {
    let target = validate_target(gl.context, call.arg(0), index, true)?;
    if check::one_of("pname", pname, &[gl::CURRENT_QUERY, gl::QUERY_COUNTER_BITS])?
        == gl::QUERY_COUNTER_BITS
    {
        return gl.skip_answer(NotCompared::Recorded);
    }
    let active = gl
        .context
        .queries
        .active
        .iter()
        .find(|active| (active.target, active.index) == (target, index));
    gl.answer_last(call, active.map_or(0, |active| gl.objects.queries[active.query].name));
    Ok(())
}

fn begin_conditional(gl: &mut Gl<'_>, call: &Call<'_>) -> Result<(), GlError> {
    check::operation(
        gl.context.queries.condition.is_none(),
        "conditional rendering is active",
        "end it first",
    )?;
    let query = gl.context.queries.names.require(call.arg::<u32>(0), ErrorCode::InvalidValue)?;
    let inverted = match call.arg(1) {
        gl::QUERY_WAIT..=gl::QUERY_BY_REGION_NO_WAIT => false,
        gl::QUERY_WAIT_INVERTED..=gl::QUERY_BY_REGION_NO_WAIT_INVERTED => true,
        mode => return Err(GlError::bad_enum("mode", mode)),
    };
    let target = gl.objects.queries[query].target;
    let decides = is_occlusion(target)
        || matches!(
            target,
            gl::TRANSFORM_FEEDBACK_OVERFLOW | gl::TRANSFORM_FEEDBACK_STREAM_OVERFLOW
        );
    check::operation(
        decides,
        "the query counts neither samples nor overflows",
        "pass an occlusion query",
    )?;
    require_inactive(gl.context, query)?;
    gl.context.queries.condition = Some(Condition { query, inverted });
    gl.emit(Effect::BeginConditional { query, inverted });
    Ok(())
}
