//! The rules. Each has a file here, whose opening comment is its page, and a sample of its name.

mod attribute_type_mismatch;
mod attribute_without_buffer;
mod block_without_buffer;
mod busy;
mod deleted_name;
mod divisor_left_set;
mod draw_buffer_read_back;
mod element_buffer_replaced;
mod fence_before_draw;
mod finish_every_frame;
mod foreign_name;
mod gl_error;
mod index_out_of_range;
mod indirect_out_of_range;
mod invalid_buffer_call;
mod invalid_draw_call;
mod invalid_map_call;
mod invalid_pixel_transfer;
mod invalid_sync_call;
mod invalid_vertex_array_call;
mod leak;
mod leaked_buffers;
mod leaked_fences;
mod map_busy_buffer;
mod mapped_write_race;
mod misaligned_offset;
mod missing_barrier;
mod pixel_buffer_left_bound;
mod range_smaller_than_block;
mod read_busy_buffer;
mod read_pixels_to_memory;
mod redundant_bind;
mod resize_every_frame;
mod rounds;
mod static_buffer_updated;
mod unchanged_client_array;
mod unchanged_upload;
mod undefined_contents;
mod unfitting_usage_hint;
mod unflushed_fence;
mod unflushed_write;
mod unused_upload;
mod update_busy_bytes;
mod use_while_mapped;
mod vertex_out_of_range;
mod wait_on_fresh_fence;
mod wait_on_fresh_query;
mod wait_timeout_ignored;
mod write_outside_map;
mod write_to_read_only_map;
mod zero_stride;

use gltap_gl::{Current, Effect, Family, GlError, Usage, Work};
use gltap_trace::Call;

use crate::access::Access;
use crate::rule::{Cx, DrawView, Rule, RulePage};

/// Lists each rule's module, with the type of its hooks. One without is raised by another rule.
macro_rules! rules {
    ($($module:ident $(: $check:ident)?,)*) => {
        /// Every rule.
        pub static RULES: &[&RulePage] = &[$(&$module::RULE),*];

        /// All rules as one, so that the hooks that a rule leaves out cost nothing.
        #[derive(Default)]
        pub(crate) struct Rules { $($($module: $module::$check,)?)* }

        impl Rules {
            rules!(@hooks [$($($module $check)?)*]
                before(call: &Call<'_>)
                bind(effect: &Effect)
                effect(effect: &Effect)
                draw(draw: &DrawView<'_>)
                program(current: Current<'_>, work: Work, usage: &Usage)
                access(access: &Access)
                end()
            );

            /// Gives the error to the first rule that wants it.
            #[cold]
            pub fn error(&mut self, cx: &Cx<'_>, family: Family, error: &GlError) {
                $($(if $module::$check::error(&mut self.$module, cx, family, error) { return; })?)*
            }
        }
    };
    (@hooks $rules:tt $($hook:ident ($($argument:ident: $ty:ty),*))*) => {$(
        #[inline]
        pub fn $hook(&mut self, cx: &Cx<'_>, $($argument: $ty),*) {
            rules!(@each self $hook (cx, $($argument),*) $rules);
        }
    )*};
    (@each $self:ident $hook:ident $arguments:tt [$($module:ident $check:ident)*]) => {
        $($self.$module.$hook $arguments;)*
    };
}

// The rules for any GL error of a family come last, after those that explain some of them better.
rules! {
    map_busy_buffer: MapBusyBuffer,
    update_busy_bytes: UpdateBusyBytes,
    read_busy_buffer: ReadBusyBuffer,
    read_pixels_to_memory: ReadPixelsToMemory,
    wait_on_fresh_fence: WaitOnFreshFence,
    wait_on_fresh_query: WaitOnFreshQuery,
    finish_every_frame: FinishEveryFrame,
    resize_every_frame: ResizeEveryFrame,
    static_buffer_updated: StaticBufferUpdated,
    draw_buffer_read_back: DrawBufferReadBack,
    unfitting_usage_hint: UnfittingUsageHint,

    vertex_out_of_range: VertexOutOfRange,
    index_out_of_range: IndexOutOfRange,
    indirect_out_of_range: IndirectOutOfRange,
    attribute_without_buffer: AttributeWithoutBuffer,
    attribute_type_mismatch: AttributeTypeMismatch,
    zero_stride: ZeroStride,
    divisor_left_set: DivisorLeftSet,
    element_buffer_replaced: ElementBufferReplaced,
    block_without_buffer: BlockWithoutBuffer,
    range_smaller_than_block: RangeSmallerThanBlock,
    misaligned_offset: MisalignedOffset,
    deleted_name: DeletedName,
    foreign_name: ForeignName,
    pixel_buffer_left_bound: PixelBufferLeftBound,

    mapped_write_race: MappedWriteRace,
    fence_before_draw,
    wait_timeout_ignored,
    unflushed_write: UnflushedWrite,
    write_outside_map: WriteOutsideMap,
    write_to_read_only_map: WriteToReadOnlyMap,
    use_while_mapped: UseWhileMapped,
    missing_barrier: MissingBarrier,
    undefined_contents: UndefinedContents,
    unflushed_fence: UnflushedFence,

    redundant_bind: RedundantBind,
    unchanged_upload: UnchangedUpload,
    unchanged_client_array: UnchangedClientArray,
    unused_upload: UnusedUpload,
    leaked_buffers: LeakedBuffers,
    leaked_fences: LeakedFences,

    invalid_buffer_call: InvalidBufferCall,
    invalid_vertex_array_call: InvalidVertexArrayCall,
    invalid_pixel_transfer: InvalidPixelTransfer,
    invalid_draw_call: InvalidDrawCall,
    invalid_map_call: InvalidMapCall,
    invalid_sync_call: InvalidSyncCall,
}
