//! The switches and settings of a context.

use gltap_registry::Command::{self, *};
use gltap_registry::gl::*;
use gltap_registry::{Scalar, Type};

use super::{Snapshot, ask, number, put, values_of};
use crate::driver::{self, call};

/// Where arguments of a setter come from.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Is(u32),
    /// All the values of a state variable.
    Get(u32),
}
use Source::{Get, Is};

#[rustfmt::skip]
const SWITCHES: &[u32] = &[
    BLEND, COLOR_LOGIC_OP, CULL_FACE, DEPTH_CLAMP, DEPTH_TEST, FRAMEBUFFER_SRGB, LINE_SMOOTH,
    POLYGON_OFFSET_FILL, POLYGON_OFFSET_LINE, POLYGON_OFFSET_POINT, POLYGON_SMOOTH,
    PRIMITIVE_RESTART, PRIMITIVE_RESTART_FIXED_INDEX, PROGRAM_POINT_SIZE, RASTERIZER_DISCARD,
    SAMPLE_ALPHA_TO_COVERAGE, SAMPLE_ALPHA_TO_ONE, SAMPLE_COVERAGE, SAMPLE_MASK, SAMPLE_SHADING,
    SCISSOR_TEST, STENCIL_TEST, TEXTURE_CUBE_MAP_SEAMLESS, CLIP_DISTANCE0, CLIP_DISTANCE1,
    CLIP_DISTANCE2, CLIP_DISTANCE3, CLIP_DISTANCE4, CLIP_DISTANCE5, CLIP_DISTANCE6, CLIP_DISTANCE7,
];

const BLEND_EQUATIONS: &[Source] = &[Get(BLEND_EQUATION_RGB), Get(BLEND_EQUATION_ALPHA)];
const BLEND_FACTORS: &[Source] =
    &[Get(BLEND_SRC_RGB), Get(BLEND_DST_RGB), Get(BLEND_SRC_ALPHA), Get(BLEND_DST_ALPHA)];

#[rustfmt::skip]
const SETTINGS: &[(Command, &[Source])] = &[
    (glViewport, &[Get(VIEWPORT)]),
    (glScissor, &[Get(SCISSOR_BOX)]),
    (glDepthRangef, &[Get(DEPTH_RANGE)]),
    (glClipControl, &[Get(CLIP_ORIGIN), Get(CLIP_DEPTH_MODE)]),
    (glClearColor, &[Get(COLOR_CLEAR_VALUE)]),
    (glClearDepthf, &[Get(DEPTH_CLEAR_VALUE)]),
    (glClearStencil, &[Get(STENCIL_CLEAR_VALUE)]),
    (glColorMask, &[Get(COLOR_WRITEMASK)]),
    (glDepthMask, &[Get(DEPTH_WRITEMASK)]),
    (glDepthFunc, &[Get(DEPTH_FUNC)]),
    (glBlendColor, &[Get(BLEND_COLOR)]),
    (glBlendEquationSeparate, BLEND_EQUATIONS),
    (glBlendFuncSeparate, BLEND_FACTORS),
    (glLogicOp, &[Get(LOGIC_OP_MODE)]),
    (glStencilFuncSeparate,
        &[Is(FRONT), Get(STENCIL_FUNC), Get(STENCIL_REF), Get(STENCIL_VALUE_MASK)]),
    (glStencilFuncSeparate,
        &[Is(BACK), Get(STENCIL_BACK_FUNC), Get(STENCIL_BACK_REF), Get(STENCIL_BACK_VALUE_MASK)]),
    (glStencilOpSeparate, &[Is(FRONT), Get(STENCIL_FAIL), Get(STENCIL_PASS_DEPTH_FAIL),
        Get(STENCIL_PASS_DEPTH_PASS)]),
    (glStencilOpSeparate, &[Is(BACK), Get(STENCIL_BACK_FAIL), Get(STENCIL_BACK_PASS_DEPTH_FAIL),
        Get(STENCIL_BACK_PASS_DEPTH_PASS)]),
    (glStencilMaskSeparate, &[Is(FRONT), Get(STENCIL_WRITEMASK)]),
    (glStencilMaskSeparate, &[Is(BACK), Get(STENCIL_BACK_WRITEMASK)]),
    (glCullFace, &[Get(CULL_FACE_MODE)]),
    (glFrontFace, &[Get(FRONT_FACE)]),
    (glPolygonMode, &[Is(FRONT_AND_BACK), Get(POLYGON_MODE)]),
    (glPolygonOffset, &[Get(POLYGON_OFFSET_FACTOR), Get(POLYGON_OFFSET_UNITS)]),
    (glLineWidth, &[Get(LINE_WIDTH)]),
    (glPointSize, &[Get(POINT_SIZE)]),
    (glPointParameteri, &[Is(POINT_SPRITE_COORD_ORIGIN), Get(POINT_SPRITE_COORD_ORIGIN)]),
    (glProvokingVertex, &[Get(PROVOKING_VERTEX)]),
    (glPrimitiveRestartIndex, &[Get(PRIMITIVE_RESTART_INDEX)]),
    (glSampleCoverage, &[Get(SAMPLE_COVERAGE_VALUE), Get(SAMPLE_COVERAGE_INVERT)]),
    (glMinSampleShading, &[Get(MIN_SAMPLE_SHADING_VALUE)]),
    (glPatchParameteri, &[Is(PATCH_VERTICES), Get(PATCH_VERTICES)]),
];

/// The settings that each draw buffer or viewport can have for itself, after the limit on those.
const INDEXED: &[(u32, Command, &[Source])] = &[
    (MAX_DRAW_BUFFERS, glColorMaski, &[Get(COLOR_WRITEMASK)]),
    (MAX_DRAW_BUFFERS, glBlendEquationSeparatei, BLEND_EQUATIONS),
    (MAX_DRAW_BUFFERS, glBlendFuncSeparatei, BLEND_FACTORS),
    (MAX_VIEWPORTS, glViewportIndexedf, &[Get(VIEWPORT)]),
    (MAX_VIEWPORTS, glScissorIndexed, &[Get(SCISSOR_BOX)]),
];

#[rustfmt::skip]
const PIXEL_STORE: &[u32] = &[
    PACK_ALIGNMENT, PACK_ROW_LENGTH, PACK_IMAGE_HEIGHT, PACK_SKIP_PIXELS, PACK_SKIP_ROWS,
    PACK_SKIP_IMAGES, PACK_SWAP_BYTES, UNPACK_ALIGNMENT, UNPACK_ROW_LENGTH, UNPACK_IMAGE_HEIGHT,
    UNPACK_SKIP_PIXELS, UNPACK_SKIP_ROWS, UNPACK_SKIP_IMAGES, UNPACK_SWAP_BYTES,
];

/// The bits of a setter's arguments after any index, unless the context lacks one of their sources.
fn arguments(setter: Command, sources: &[Source], index: Option<u32>) -> Option<Vec<u32>> {
    let params = &setter.signature().params[usize::from(index.is_some())..];
    let mut words = Vec::new();
    for &source in sources {
        match source {
            Is(value) => words.push(value),
            Get(pname) => {
                let getter = match (params.get(words.len())?.ty == Type::Value(Scalar::F32), index)
                {
                    (true, None) => glGetFloatv,
                    (false, None) => glGetIntegerv,
                    (true, Some(_)) => glGetFloati_v,
                    (false, Some(_)) => glGetIntegeri_v,
                };
                let args: Vec<u32> = [pname].into_iter().chain(index).collect();
                words.extend(&ask::<u32>(getter, &args)?[..values_of(pname)]);
            }
        }
    }
    words.truncate(params.len());
    Some(words)
}

impl Snapshot<'_> {
    pub(super) fn switches(self, switches: &[u32]) {
        for &switch in switches.iter().filter(|&&switch| driver::is_enabled(switch)) {
            put!(self, glEnable(switch));
        }
    }

    pub(super) fn setting(self, setter: Command, sources: &[Source]) {
        if let Some(words) = arguments(setter, sources, None) {
            self.put_words(setter, &[&words], None);
        }
    }

    pub(super) fn pixel_store(self) {
        PIXEL_STORE.iter().for_each(|&pname| self.setting(glPixelStorei, &[Is(pname), Get(pname)]));
    }

    pub(super) fn settings(self) {
        self.switches(SWITCHES);
        for switch in [DITHER, MULTISAMPLE] {
            if let Some([0, ..]) = ask::<u32>(glGetIntegerv, &[switch]) {
                put!(self, glDisable(switch));
            }
        }
        SETTINGS.iter().for_each(|(setter, sources)| self.setting(*setter, sources));
        self.pixel_store();
        for &(limit, setter, sources) in INDEXED {
            let common = arguments(setter, sources, Some(0));
            for index in 1..number(glGetIntegerv, &[limit]) {
                let own = arguments(setter, sources, Some(index));
                if let Some(words) = own.filter(|own| Some(own) != common.as_ref()) {
                    self.put_words(setter, &[&[index], &words], None);
                }
            }
        }
        let blends = |index: u32| call!(glIsEnabledi(BLEND, index)) != 0;
        for index in (1..number(glGetIntegerv, &[MAX_DRAW_BUFFERS]))
            .filter(|&index| blends(index) != blends(0))
        {
            put!(self, (if blends(index) { glEnablei } else { glDisablei })(BLEND, index));
        }
        let name = "open before the capture";
        for _ in 1..number(glGetIntegerv, &[DEBUG_GROUP_STACK_DEPTH]) {
            put!(self, glPushDebugGroup(DEBUG_SOURCE_THIRD_PARTY, 0, name.len(), name.as_bytes()));
        }
    }
}
