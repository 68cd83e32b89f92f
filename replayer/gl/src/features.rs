//! Which optional parts of GL a context has, by its version and its extensions.

use gltap_registry::facts::{ContextInfo, Profile};

const NEVER: [u8; 2] = [u8::MAX; 2];

macro_rules! features {
    ($($feature:ident: $gl:expr, $es:expr, $extensions:literal;)*) => {
        /// A part of GL that adds enumerants to commands which exist without it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Feature { $($feature),* }

        /// The versions of GL and of GL ES that have each feature, and the extensions that add it.
        const SOURCES: &[(Feature, [u8; 2], [u8; 2], &str)] =
            &[$((Feature::$feature, $gl, $es, $extensions)),*];
    };
}

features! {
    Always: [0, 0], [0, 0], "";
    Never: NEVER, NEVER, "";
    Compatibility: NEVER, NEVER, "";
    Desktop: [0, 0], NEVER, "";
    DesktopOrEs3: [0, 0], [3, 0], "";
    PixelBuffer: [2, 1], [3, 0], "ARB_pixel_buffer_object EXT_pixel_buffer_object NV_pixel_buffer_object";
    CopyBuffer: [3, 1], [3, 0], "ARB_copy_buffer NV_copy_buffer";
    UniformBuffer: [3, 1], [3, 0], "ARB_uniform_buffer_object";
    TransformFeedback: [3, 0], [3, 0], "EXT_transform_feedback NV_transform_feedback";
    TextureBuffer: [3, 1], [3, 2], "ARB_texture_buffer_object EXT_texture_buffer_object OES_texture_buffer EXT_texture_buffer";
    DrawIndirect: [4, 0], [3, 1], "ARB_draw_indirect";
    Compute: [4, 3], [3, 1], "ARB_compute_shader";
    AtomicCounters: [4, 2], [3, 1], "ARB_shader_atomic_counters";
    StorageBuffer: [4, 3], [3, 1], "ARB_shader_storage_buffer_object";
    QueryBuffer: [4, 4], NEVER, "ARB_query_buffer_object AMD_query_buffer_object";
    IndirectParameters: [4, 6], NEVER, "ARB_indirect_parameters";
    PinnedMemory: NEVER, NEVER, "AMD_pinned_memory";
    BufferStorage: [4, 4], NEVER, "ARB_buffer_storage EXT_buffer_storage";
    SparseBuffer: NEVER, NEVER, "ARB_sparse_buffer";
    MapBufferAccess: [1, 5], NEVER, "ARB_vertex_buffer_object OES_mapbuffer";
    VertexBinding: [4, 3], [3, 1], "ARB_vertex_attrib_binding";
    VertexBgra: [3, 2], NEVER, "ARB_vertex_array_bgra EXT_vertex_array_bgra";
    VertexFixed: [4, 1], [1, 0], "ARB_ES2_compatibility";
    VertexHalfOes: NEVER, NEVER, "OES_vertex_half_float";
    VertexPackedFloat: [4, 4], NEVER, "ARB_vertex_type_10f_11f_11f_rev";
    IndexU32: [0, 0], [3, 0], "OES_element_index_uint";
    Geometry: [3, 2], [3, 2], "ARB_geometry_shader4 EXT_geometry_shader4 OES_geometry_shader EXT_geometry_shader";
    Tessellation: [4, 0], [3, 2], "ARB_tessellation_shader OES_tessellation_shader EXT_tessellation_shader";
    Texture3d: [1, 2], [3, 0], "OES_texture_3D";
    TextureArray: [3, 0], [3, 0], "EXT_texture_array";
    CubeMapArray: [4, 0], [3, 2], "ARB_texture_cube_map_array OES_texture_cube_map_array EXT_texture_cube_map_array";
    TextureMultisample: [3, 2], [3, 1], "ARB_texture_multisample";
    TextureExternal: NEVER, NEVER, "OES_EGL_image_external";
    BorderClamp: [1, 3], [3, 2], "OES_texture_border_clamp EXT_texture_border_clamp NV_texture_border_clamp";
    FloatLinear: [0, 0], NEVER, "OES_texture_float_linear";
    ColorBufferFloat: [0, 0], [3, 2], "EXT_color_buffer_float";
    ColorBufferHalfFloat: [0, 0], [3, 2], "EXT_color_buffer_float EXT_color_buffer_half_float";
    RenderSnorm: [0, 0], NEVER, "EXT_render_snorm";
    AdvancedBlend: NEVER, [3, 2], "KHR_blend_equation_advanced NV_blend_equation_advanced";
    Norm16: [0, 0], NEVER, "EXT_texture_norm16";
    Anisotropy: [4, 6], NEVER, "EXT_texture_filter_anisotropic ARB_texture_filter_anisotropic";
    SrgbDecode: NEVER, NEVER, "EXT_texture_sRGB_decode";
    SeamlessPerTexture: NEVER, NEVER, "ARB_seamless_cubemap_per_texture AMD_seamless_cubemap_per_texture";
    FilterMinMax: NEVER, NEVER, "ARB_texture_filter_minmax EXT_texture_filter_minmax";
    MirrorClampToEdge: [4, 4], NEVER, "ARB_texture_mirror_clamp_to_edge EXT_texture_mirror_clamp EXT_texture_mirror_clamp_to_edge";
    MirrorClamp: NEVER, NEVER, "EXT_texture_mirror_clamp";
    TextureView: [4, 3], NEVER, "ARB_texture_view OES_texture_view EXT_texture_view";
    DepthClamp: [3, 2], NEVER, "ARB_depth_clamp NV_depth_clamp EXT_depth_clamp";
    DepthBounds: NEVER, NEVER, "EXT_depth_bounds_test";
    SrgbWriteControl: [0, 0], NEVER, "EXT_sRGB_write_control";
    ClipDistance: [0, 0], NEVER, "EXT_clip_cull_distance APPLE_clip_distance";
    DualSourceBlend: [3, 3], NEVER, "ARB_blend_func_extended EXT_blend_func_extended";
    TimerQuery: [3, 3], NEVER, "ARB_timer_query EXT_timer_query EXT_disjoint_timer_query";
    FeedbackOverflow: [4, 6], NEVER, "ARB_transform_feedback_overflow_query";
    PipelineStatistics: [4, 6], NEVER, "ARB_pipeline_statistics_query";
    ScaledResolve: NEVER, NEVER, "EXT_framebuffer_multisample_blit_scaled";
    Es2Compatibility: [4, 1], [2, 0], "ARB_ES2_compatibility";
}

/// The extensions that add a [`Feature`], without `GL_`.
pub fn known_extensions() -> impl Iterator<Item = &'static str> {
    SOURCES.iter().flat_map(|(.., extensions)| extensions.split_whitespace())
}

/// A set of [`Feature`]s.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Features(u128);

impl Features {
    pub(crate) fn new(info: &ContextInfo) -> Self {
        let has_extension = |wanted: &str| {
            info.extensions.iter().any(|name| name.strip_prefix("GL_") == Some(wanted))
        };
        let present = SOURCES.iter().filter(|(_, gl, es, extensions)| {
            let since = if info.profile == Profile::Es { es } else { gl };
            (*since != NEVER && info.version >= *since)
                || extensions.split_whitespace().any(has_extension)
        });
        let by_profile =
            u128::from(info.profile == Profile::Compatibility) << Feature::Compatibility as u32;
        Self(present.fold(by_profile, |bits, (feature, ..)| bits | 1 << *feature as u32))
    }

    #[inline]
    pub fn has(self, feature: Feature) -> bool {
        self.0 >> feature as u32 & 1 != 0
    }
}
