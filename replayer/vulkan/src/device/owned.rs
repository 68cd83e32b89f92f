//! A Vulkan handle that is destroyed when it is dropped.

use std::ops::Deref;
use std::rc::Rc;

use ash::vk;

use super::Device;
use crate::error::Result;

/// A kind of object that belongs to a device.
pub(crate) trait Handle: Copy {
    /// # Safety
    /// The handle must be this device's, and no pending command may use it.
    unsafe fn destroy(self, device: &ash::Device);
}

/// A description from which a device makes an object.
pub(crate) trait CreateInfo {
    type Handle: Handle;

    /// # Safety
    /// The description must be valid for this device.
    unsafe fn create(&self, device: &ash::Device) -> ash::prelude::VkResult<Self::Handle>;
}

macro_rules! handles {
    ($($handle:ident: $destroy:ident $(, $info:ident, $create:ident)?;)*) => {$(
        impl Handle for vk::$handle {
            unsafe fn destroy(self, device: &ash::Device) {
                // SAFETY: the caller's promise.
                unsafe { device.$destroy(self, None) }
            }
        }
        $(impl CreateInfo for vk::$info<'_> {
            type Handle = vk::$handle;

            unsafe fn create(&self, device: &ash::Device) -> ash::prelude::VkResult<vk::$handle> {
                // SAFETY: the caller's promise.
                unsafe { device.$create(self, None) }
            }
        })?
    )*};
}

handles! {
    Buffer: destroy_buffer, BufferCreateInfo, create_buffer;
    BufferView: destroy_buffer_view, BufferViewCreateInfo, create_buffer_view;
    CommandPool: destroy_command_pool, CommandPoolCreateInfo, create_command_pool;
    DescriptorPool: destroy_descriptor_pool, DescriptorPoolCreateInfo, create_descriptor_pool;
    DescriptorSetLayout: destroy_descriptor_set_layout, DescriptorSetLayoutCreateInfo,
        create_descriptor_set_layout;
    Fence: destroy_fence, FenceCreateInfo, create_fence;
    Image: destroy_image, ImageCreateInfo, create_image;
    ImageView: destroy_image_view, ImageViewCreateInfo, create_image_view;
    Pipeline: destroy_pipeline;
    PipelineCache: destroy_pipeline_cache, PipelineCacheCreateInfo, create_pipeline_cache;
    PipelineLayout: destroy_pipeline_layout, PipelineLayoutCreateInfo, create_pipeline_layout;
    QueryPool: destroy_query_pool, QueryPoolCreateInfo, create_query_pool;
    Sampler: destroy_sampler, SamplerCreateInfo, create_sampler;
    ShaderModule: destroy_shader_module, ShaderModuleCreateInfo, create_shader_module;
}

/// An object of a device. Whoever records a command that uses it keeps it alive until that command
/// has finished; see [`crate::gpu::Queue::keep`].
pub(crate) struct Owned<T: Handle> {
    handle: T,
    device: Rc<Device>,
}

impl<T: Handle> Owned<T> {
    pub fn new(device: &Rc<Device>, info: &impl CreateInfo<Handle = T>) -> Result<Self> {
        // SAFETY: ash's lifetimes keep the description's pointers valid, and this crate fills it
        // only with values that it checked against the device's features and limits.
        let handle = unsafe { info.create(&device.raw) }?;
        Ok(Self::adopt(device, handle))
    }

    pub fn adopt(device: &Rc<Device>, handle: T) -> Self {
        Self { handle, device: device.clone() }
    }

    pub fn device(&self) -> &Rc<Device> {
        &self.device
    }
}

impl<T: Handle> Deref for Owned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.handle
    }
}

impl<T: Handle> Drop for Owned<T> {
    fn drop(&mut self) {
        if self.device.is_at_rest() {
            // SAFETY: the handle is this device's, and the batches that use it have let go of it.
            unsafe { self.handle.destroy(&self.device.raw) }
        }
    }
}
