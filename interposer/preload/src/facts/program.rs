//! What the driver's compiler and linker made of a shader or a program.

use std::ffi::CString;

use gltap_registry::facts::{Block, Fact, MemberLayout, ProgramInterface, Subroutines, Variable};
use gltap_registry::{Command, gl};

use super::{resources, uniforms};
use crate::context::Context;
use crate::driver::{self, call, query};
use crate::features::Features;
use crate::lock;
use crate::thread::Thread;

pub fn describe_shader(thread: &Thread, context: &Context, shader: u32) {
    let compiled = thread.outbox.as_overhead(|| {
        driver::quietly(context, || query!(glGetShaderiv(shader, gl::COMPILE_STATUS)) != 0)
    });
    thread.outbox.fact(&Fact::Shader { shader, compiled });
}

/// Says whether the program has linked.
pub fn describe_program(thread: &Thread, context: &Context, program: u32) -> bool {
    thread.outbox.as_overhead(|| {
        let interface = driver::quietly(context, || interface(context.features(), program));
        let linked = interface.linked;
        if linked {
            lock(&context.group.uniform_sizes).learn(&interface);
        }
        thread.outbox.fact(&Fact::Program(Box::new(interface)));
        linked
    })
}

pub fn interface(features: &Features, program: u32) -> ProgramInterface {
    let linked = query!(glGetProgramiv(program, gl::LINK_STATUS)) != 0;
    let mut interface = ProgramInterface { program, linked, ..ProgramInterface::default() };
    if !linked {
        return interface;
    }
    if features.interface_queries {
        resources::fill(features, &mut interface);
    } else {
        fill_by_older_queries(features, &mut interface);
    }
    for uniform in interface.uniforms.iter_mut().filter(|uniform| uniform.layout.is_none()) {
        uniform.locations =
            element_locations(uniform, |name| call!(glGetUniformLocation(program, name)));
        uniforms::read_initial_value(features, program, uniform);
    }
    if interface.feedback_strides.is_empty() {
        pack_feedback(&mut interface);
    }
    if features.subroutines {
        interface.subroutines = resources::STAGES
            .iter()
            .filter_map(|stage| subroutines(program, stage.shader_type))
            .collect();
    }
    interface
}

/// The location of each element. They need not follow each other, and a built-in has none.
fn element_locations(variable: &Variable, locate: impl Fn(&[u8]) -> u64) -> Vec<i32> {
    let locate = |name: String| {
        CString::new(name).map_or(-1, |name| locate(name.as_bytes_with_nul()) as i32)
    };
    let stem = variable.name.strip_suffix("[0]").unwrap_or(&variable.name);
    let first = locate(variable.name.clone());
    if first < 0 {
        return Vec::new();
    }
    [first]
        .into_iter()
        .chain((1..variable.array_size).map(|at| locate(format!("{stem}[{at}]"))))
        .collect()
}

/// For contexts from before program interface queries.
fn fill_by_older_queries(features: &Features, interface: &mut ProgramInterface) {
    let program = interface.program;
    let count = |pname: u32| 0..query!(glGetProgramiv(program, pname)) as u32;
    let active = |command: Command, index: u32| {
        let mut variable = Variable::default();
        let (size, ty) = (&mut variable.array_size, &mut variable.gl_type);
        variable.name =
            driver::name(|room, name| call!((command)(program, index, room, 0, size, ty, name)));
        variable
    };
    for index in count(gl::ACTIVE_ATTRIBUTES) {
        let mut input = active(Command::glGetActiveAttrib, index);
        input.locations =
            element_locations(&input, |name| call!(glGetAttribLocation(program, name)));
        input.locations.truncate(1);
        interface.inputs.push(input);
    }
    for index in count(gl::ACTIVE_UNIFORMS) {
        let get = |pname: u32| query!(glGetActiveUniformsiv(program, 1, &index, pname));
        let block = if features.uniform_blocks { get(gl::UNIFORM_BLOCK_INDEX) } else { -1 };
        let layout = u32::try_from(block).ok().map(|block| MemberLayout {
            block,
            offset_bytes: get(gl::UNIFORM_OFFSET) as u32,
            array_stride_bytes: get(gl::UNIFORM_ARRAY_STRIDE) as u32,
            matrix_stride_bytes: get(gl::UNIFORM_MATRIX_STRIDE) as u32,
            row_major: get(gl::UNIFORM_IS_ROW_MAJOR) != 0,
        });
        interface.uniforms.push(Variable { layout, ..active(Command::glGetActiveUniform, index) });
    }
    for index in count(gl::ACTIVE_UNIFORM_BLOCKS) {
        let get = |pname: u32| query!(glGetActiveUniformBlockiv(program, index, pname)) as u32;
        let stages =
            resources::STAGES.iter().filter(|stage| get(stage.uniform_block_referenced) != 0);
        interface.uniform_blocks.push(Block {
            name: driver::name(|room, name| {
                call!(glGetActiveUniformBlockName(program, index, room, 0, name))
            }),
            binding: get(gl::UNIFORM_BLOCK_BINDING),
            size_bytes: get(gl::UNIFORM_BLOCK_DATA_SIZE),
            stages: stages.map(|stage| stage.bit).sum(),
        });
    }
    let varyings = count(gl::TRANSFORM_FEEDBACK_VARYINGS);
    interface.feedback_varyings =
        varyings.map(|index| active(Command::glGetTransformFeedbackVarying, index)).collect();
}

/// Lays feedback varyings out one after the other (GL 4.6, section 13.3.2), for drivers that
/// cannot be asked.
fn pack_feedback(interface: &mut ProgramInterface) {
    let ProgramInterface {
        program, feedback_varyings: varyings, feedback_strides: strides, ..
    } = interface;
    let is_separate = !varyings.is_empty()
        && query!(glGetProgramiv(*program, gl::TRANSFORM_FEEDBACK_BUFFER_MODE))
            == gl::SEPARATE_ATTRIBS as i32;
    for varying in varyings {
        let is_break = varying.name == "gl_NextBuffer";
        if strides.is_empty() || is_separate || is_break {
            strides.push(0);
        }
        let block = strides.len() - 1;
        let offset_bytes = strides[block];
        let words = uniforms::Shape::of(varying.gl_type).map_or(1, |shape| shape.words());
        strides[block] += if is_break { 0 } else { 4 * words * varying.array_size };
        varying.layout = (varying.gl_type != gl::NONE).then(|| MemberLayout {
            block: block as u32,
            offset_bytes,
            ..MemberLayout::default()
        });
    }
}

fn subroutines(program: u32, shader_type: u32) -> Option<Subroutines> {
    let count =
        |pname: u32| 0..query!(glGetProgramStageiv(program, shader_type, pname)).max(0) as u32;
    let name = |command: Command, index: u32| {
        driver::name(|room, name| call!((command)(program, shader_type, index, room, 0, name)))
    };
    let functions = count(gl::ACTIVE_SUBROUTINES).filter_map(|index| {
        let name = name(Command::glGetActiveSubroutineName, index);
        let text = CString::new(name.as_str()).ok()?;
        Some((name, call!(glGetSubroutineIndex(program, shader_type, text.as_c_str())) as u32))
    });
    let uniforms = count(gl::ACTIVE_SUBROUTINE_UNIFORMS).map(|index| {
        let array_size =
            query!(glGetActiveSubroutineUniformiv(program, shader_type, index, gl::UNIFORM_SIZE));
        let name = name(Command::glGetActiveSubroutineUniformName, index);
        let uniform = Variable { name, array_size: array_size as u32, ..Variable::default() };
        let locate =
            |name: &[u8]| call!(glGetSubroutineUniformLocation(program, shader_type, name));
        Variable { locations: element_locations(&uniform, locate), ..uniform }
    });
    let found =
        Subroutines { shader_type, functions: functions.collect(), uniforms: uniforms.collect() };
    (!found.functions.is_empty() || !found.uniforms.is_empty()).then_some(found)
}
