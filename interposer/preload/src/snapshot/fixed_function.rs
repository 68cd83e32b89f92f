//! The state that only the compatibility profile has: matrices, lights, fog and texture stages.

use gltap_registry::Command::{self, *};
use gltap_registry::gl::*;

use super::state::Source::{self, Get};
use super::{Snapshot, ask, number, put};
use crate::driver::{self, call};

#[rustfmt::skip]
const SWITCHES: &[u32] = &[
    ALPHA_TEST, COLOR_MATERIAL, COLOR_SUM, FOG, LIGHTING, LIGHT0, LIGHT1, LIGHT2, LIGHT3, LIGHT4,
    LIGHT5, LIGHT6, LIGHT7, LINE_STIPPLE, NORMALIZE, POINT_SMOOTH, POINT_SPRITE, RESCALE_NORMAL,
    VERTEX_PROGRAM_TWO_SIDE,
];
#[rustfmt::skip]
const UNIT_SWITCHES: &[u32] = &[
    TEXTURE_1D, TEXTURE_2D, TEXTURE_3D, TEXTURE_CUBE_MAP, TEXTURE_RECTANGLE, TEXTURE_GEN_S,
    TEXTURE_GEN_T, TEXTURE_GEN_R, TEXTURE_GEN_Q,
];
#[rustfmt::skip]
const ENVIRONMENT: &[u32] = &[
    TEXTURE_ENV_MODE, TEXTURE_ENV_COLOR, COMBINE_RGB, COMBINE_ALPHA, RGB_SCALE, ALPHA_SCALE,
    SRC0_RGB, SRC1_RGB, SRC2_RGB, SRC0_ALPHA, SRC1_ALPHA, SRC2_ALPHA, OPERAND0_RGB, OPERAND1_RGB,
    OPERAND2_RGB, OPERAND0_ALPHA, OPERAND1_ALPHA, OPERAND2_ALPHA,
];
#[rustfmt::skip]
const LIGHT: &[u32] = &[
    AMBIENT, DIFFUSE, SPECULAR, POSITION, SPOT_DIRECTION, SPOT_EXPONENT, SPOT_CUTOFF,
    CONSTANT_ATTENUATION, LINEAR_ATTENUATION, QUADRATIC_ATTENUATION,
];
const MATERIAL: &[u32] = &[AMBIENT, DIFFUSE, SPECULAR, EMISSION, SHININESS];
/// Setters that take a name and its values, with those names.
#[rustfmt::skip]
const NAMED: [(Command, &[u32]); 3] = [
    (glFogfv, &[FOG_MODE, FOG_DENSITY, FOG_START, FOG_END, FOG_COLOR, FOG_COORD_SRC]),
    (glLightModelfv, &[LIGHT_MODEL_AMBIENT, LIGHT_MODEL_LOCAL_VIEWER, LIGHT_MODEL_TWO_SIDE,
        LIGHT_MODEL_COLOR_CONTROL]),
    (glPointParameterfv, &[POINT_SIZE_MIN, POINT_SIZE_MAX, POINT_DISTANCE_ATTENUATION]),
];
const SETTINGS: [(Command, &[Source]); 10] = [
    (glListBase, &[Get(LIST_BASE)]),
    (glPixelZoom, &[Get(ZOOM_X), Get(ZOOM_Y)]),
    (glMatrixMode, &[Get(MATRIX_MODE)]),
    (glAlphaFunc, &[Get(ALPHA_TEST_FUNC), Get(ALPHA_TEST_REF)]),
    (glShadeModel, &[Get(SHADE_MODEL)]),
    (glColorMaterial, &[Get(COLOR_MATERIAL_FACE), Get(COLOR_MATERIAL_PARAMETER)]),
    (glLineStipple, &[Get(LINE_STIPPLE_REPEAT), Get(LINE_STIPPLE_PATTERN)]),
    (glColor4f, &[Get(CURRENT_COLOR)]),
    (glSecondaryColor3f, &[Get(CURRENT_SECONDARY_COLOR)]),
    (glNormal3f, &[Get(CURRENT_NORMAL)]),
];

impl Snapshot<'_> {
    /// Lights and planes are kept in eye coordinates, so they go before the model-view matrix.
    pub(super) fn fixed_function(self) {
        (LIGHT0..=LIGHT7).for_each(|light| self.copy(glGetLightfv, glLightfv, &[light], LIGHT));
        for face in [FRONT, BACK] {
            self.copy(glGetMaterialfv, glMaterialfv, &[face], MATERIAL);
        }
        for plane in CLIP_PLANE0..=CLIP_PLANE5 {
            if let Some(equation) =
                ask::<f64>(glGetClipPlane, &[plane]).filter(|all| all[..4] != [0.0; 4])
            {
                put!(self, glClipPlane(plane, &equation[..4]));
            }
        }
        NAMED.into_iter().for_each(|(setter, pnames)| self.copy(glGetFloatv, setter, &[], pnames));
        let active = driver::integer(ACTIVE_TEXTURE);
        for unit in (TEXTURE0..).take(number(glGetIntegerv, &[MAX_TEXTURE_UNITS]) as usize) {
            call!(glActiveTexture(unit));
            put!(self, glActiveTexture(unit));
            self.switches(UNIT_SWITCHES);
            self.copy(glGetTexEnvfv, glTexEnvfv, &[TEXTURE_ENV], ENVIRONMENT);
            self.copy(glGetTexEnvfv, glTexEnvfv, &[TEXTURE_FILTER_CONTROL], &[TEXTURE_LOD_BIAS]);
            self.copy(glGetTexEnvfv, glTexEnvfv, &[POINT_SPRITE], &[COORD_REPLACE]);
            for coordinate in [S, T, R, Q] {
                self.copy(
                    glGetTexGenfv,
                    glTexGenfv,
                    &[coordinate],
                    &[TEXTURE_GEN_MODE, OBJECT_PLANE, EYE_PLANE],
                );
            }
            self.setting(glMultiTexCoord4f, &[Source::Is(unit), Get(CURRENT_TEXTURE_COORDS)]);
            self.matrix(TEXTURE, TEXTURE_MATRIX, TEXTURE_STACK_DEPTH);
        }
        call!(glActiveTexture(active));
        self.matrix(PROJECTION, PROJECTION_MATRIX, PROJECTION_STACK_DEPTH);
        self.matrix(MODELVIEW, MODELVIEW_MATRIX, MODELVIEW_STACK_DEPTH);
        SETTINGS.into_iter().for_each(|(setter, sources)| self.setting(setter, sources));
        self.switches(SWITCHES);
    }

    /// Only the top of a stack can be read, so the stack is emptied and filled again.
    fn matrix(self, mode: u32, top: u32, depth: u32) {
        let before = driver::integer(MATRIX_MODE);
        call!(glMatrixMode(mode));
        put!(self, glMatrixMode(mode));
        let mut stack = Vec::new();
        for below in (0..number(glGetIntegerv, &[depth])).rev() {
            stack.push(ask::<f32>(glGetFloatv, &[top]).unwrap_or([0.0; 32]));
            if below > 0 {
                call!(glPopMatrix());
            }
        }
        for (level, matrix) in stack.iter().rev().enumerate() {
            if level > 0 {
                call!(glPushMatrix());
                call!(glLoadMatrixf(matrix));
                put!(self, glPushMatrix());
            }
            put!(self, glLoadMatrixf(&matrix[..16]));
        }
        call!(glMatrixMode(before));
    }
}
