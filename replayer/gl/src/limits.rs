//! The recorded driver's limits, in the form that validation needs.

use gltap_registry::facts::{ContextInfo, Profile};

/// An implementation-dependent value and the name that queries it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limit {
    pub name: &'static str,
    pub value: u32,
}

macro_rules! limits {
    ($($field:ident = $name:literal, $default:expr, $ceiling:expr;)*) => {
        /// A limit that the trace lacks has a common value. A limit that sizes our own state has a
        /// ceiling above what any driver offers, so that a trace cannot ask for unbounded memory.
        #[derive(Clone, Debug)]
        pub struct Limits {
            $(pub $field: Limit,)*
            pub compute_work_groups: [Limit; 3],
            pub viewport_size: [u32; 2],
            pub viewport_bounds: [f32; 2],
        }

        impl Limits {
            fn recorded(info: &ContextInfo) -> Self {
                let read = |name: &'static str, at: usize, default: u32, ceiling: u32| {
                    let value = info.limits.get(name).and_then(|values| values.get(at));
                    let clamp = |&value: &i64| value.clamp(0, ceiling.into()) as u32;
                    Limit { name, value: value.map_or(default, clamp) }
                };
                Self {
                    $($field: read($name, 0, $default, $ceiling),)*
                    compute_work_groups: [0, 1, 2]
                        .map(|at| read("GL_MAX_COMPUTE_WORK_GROUP_COUNT", at, 65_535, ANY)),
                    viewport_size: [0, 1]
                        .map(|at| read("GL_MAX_VIEWPORT_DIMS", at, 16_384, ANY).value),
                    viewport_bounds: viewport_bounds(info).unwrap_or([f32::MIN, f32::MAX]),
                }
            }
        }
    };
}

const ANY: u32 = i32::MAX as u32;

limits! {
    vertex_attribs = "GL_MAX_VERTEX_ATTRIBS", 16, 32;
    vertex_bindings = "GL_MAX_VERTEX_ATTRIB_BINDINGS", 16, 32;
    vertex_stride = "GL_MAX_VERTEX_ATTRIB_STRIDE", 2048, ANY;
    relative_offset = "GL_MAX_VERTEX_ATTRIB_RELATIVE_OFFSET", 2047, ANY;
    uniform_bindings = "GL_MAX_UNIFORM_BUFFER_BINDINGS", 84, 4096;
    storage_bindings = "GL_MAX_SHADER_STORAGE_BUFFER_BINDINGS", 8, 4096;
    atomic_bindings = "GL_MAX_ATOMIC_COUNTER_BUFFER_BINDINGS", 8, 4096;
    feedback_bindings = "GL_MAX_TRANSFORM_FEEDBACK_BUFFERS", 4, 32;
    uniform_alignment = "GL_UNIFORM_BUFFER_OFFSET_ALIGNMENT", 1, ANY;
    storage_alignment = "GL_SHADER_STORAGE_BUFFER_OFFSET_ALIGNMENT", 1, ANY;
    texture_buffer_alignment = "GL_TEXTURE_BUFFER_OFFSET_ALIGNMENT", 1, ANY;
    texture_buffer_texels = "GL_MAX_TEXTURE_BUFFER_SIZE", 1 << 27, ANY;
    texture_units = "GL_MAX_COMBINED_TEXTURE_IMAGE_UNITS", 96, 4096;
    texture_coords = "GL_MAX_TEXTURE_COORDS", 8, 8;
    image_units = "GL_MAX_IMAGE_UNITS", 8, 4096;
    texture_size = "GL_MAX_TEXTURE_SIZE", 16_384, 1 << 17;
    texture_3d_size = "GL_MAX_3D_TEXTURE_SIZE", 2048, 1 << 17;
    cube_map_size = "GL_MAX_CUBE_MAP_TEXTURE_SIZE", 16_384, 1 << 17;
    rectangle_size = "GL_MAX_RECTANGLE_TEXTURE_SIZE", 16_384, 1 << 17;
    array_layers = "GL_MAX_ARRAY_TEXTURE_LAYERS", 2048, 1 << 17;
    renderbuffer_size = "GL_MAX_RENDERBUFFER_SIZE", 16_384, 1 << 17;
    samples = "GL_MAX_SAMPLES", 4, 64;
    sample_mask_words = "GL_MAX_SAMPLE_MASK_WORDS", 1, 2;
    color_attachments = "GL_MAX_COLOR_ATTACHMENTS", 8, 8;
    draw_buffers = "GL_MAX_DRAW_BUFFERS", 8, 8;
    framebuffer_width = "GL_MAX_FRAMEBUFFER_WIDTH", 16_384, 1 << 17;
    framebuffer_height = "GL_MAX_FRAMEBUFFER_HEIGHT", 16_384, 1 << 17;
    framebuffer_layers = "GL_MAX_FRAMEBUFFER_LAYERS", 2048, 1 << 17;
    framebuffer_samples = "GL_MAX_FRAMEBUFFER_SAMPLES", 4, 64;
    viewports = "GL_MAX_VIEWPORTS", 16, 16;
    clip_distances = "GL_MAX_CLIP_DISTANCES", 8, 8;
    patch_vertices = "GL_MAX_PATCH_VERTICES", 32, ANY;
    vertex_streams = "GL_MAX_VERTEX_STREAMS", 4, 32;
    label_length = "GL_MAX_LABEL_LENGTH", 256, ANY;
    debug_message_length = "GL_MAX_DEBUG_MESSAGE_LENGTH", 4096, ANY;
    debug_group_depth = "GL_MAX_DEBUG_GROUP_STACK_DEPTH", 64, 4096;
    name_depth = "GL_MAX_NAME_STACK_DEPTH", 64, ANY;
    attrib_depth = "GL_MAX_ATTRIB_STACK_DEPTH", 16, 1024;
    client_attrib_depth = "GL_MAX_CLIENT_ATTRIB_STACK_DEPTH", 16, 1024;
}

impl Limits {
    pub(crate) fn new(info: &ContextInfo) -> Self {
        let mut limits = Self::recorded(info);
        let strides_are_limited_from = if info.profile == Profile::Es { [3, 1] } else { [4, 4] };
        if info.version < strides_are_limited_from {
            limits.vertex_stride.value = ANY;
        }
        limits
    }
}

fn viewport_bounds(info: &ContextInfo) -> Option<[f32; 2]> {
    const NAME: &str = "GL_VIEWPORT_BOUNDS_RANGE";
    let whole = || Some(info.limits.get(NAME)?.first_chunk()?.map(|bound| bound as f32));
    info.float_limits.get(NAME).and_then(|bounds| bounds.first_chunk().copied()).or_else(whole)
}
