//! The Vulkan loader and instance, with the validation layer on request.

use std::ffi::{CStr, c_void};
use std::sync::{Arc, Mutex, PoisonError};

use ash::{ext, vk};

use crate::error::OpenError;

const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";

/// The warnings and errors of the validation layer. They outlive the device, whose destruction is
/// checked too.
#[derive(Clone, Debug, Default)]
pub struct ValidationLog(Arc<Mutex<Vec<String>>>);

impl ValidationLog {
    /// The messages since the last call.
    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

pub(crate) struct Instance {
    pub raw: ash::Instance,
    messenger: Option<(ext::debug_utils::Instance, vk::DebugUtilsMessengerEXT, ValidationLog)>,
    /// Keeps the loader's library open.
    _entry: ash::Entry,
}

impl Instance {
    pub fn new(validation: Option<&ValidationLog>) -> Result<Self, OpenError> {
        let no_device = |reason| OpenError::NoDevice { reason };
        // SAFETY: the system's Vulkan loader is trusted, and `_entry` outlives all that uses it.
        let entry = unsafe { ash::Entry::load() }
            .map_err(|_| no_device("the loader, libvulkan.so.1, was not found".into()))?;

        let application =
            vk::ApplicationInfo::default().engine_name(c"gltap").api_version(vk::API_VERSION_1_3);
        let layers = [VALIDATION_LAYER.as_ptr()];
        let extensions = [ext::debug_utils::NAME.as_ptr(), ext::validation_features::NAME.as_ptr()];
        let checks = [vk::ValidationFeatureEnableEXT::SYNCHRONIZATION_VALIDATION];
        let mut checks = vk::ValidationFeaturesEXT::default().enabled_validation_features(&checks);
        let mut info = vk::InstanceCreateInfo::default().application_info(&application);
        if validation.is_some() {
            info = info.enabled_layer_names(&layers).enabled_extension_names(&extensions);
            info = info.push_next(&mut checks);
        }
        // SAFETY: `info` borrows only what is alive here.
        let raw = unsafe { entry.create_instance(&info, None) }.map_err(|error| match error {
            vk::Result::ERROR_LAYER_NOT_PRESENT => OpenError::NoValidationLayer,
            vk::Result::ERROR_INCOMPATIBLE_DRIVER => no_device("no driver was found".into()),
            _ => no_device(error.to_string()),
        })?;

        let utils = validation.map(|log| (ext::debug_utils::Instance::new(&entry, &raw), log));
        let mut instance = Self { raw, messenger: None, _entry: entry };
        if let Some((utils, log)) = utils {
            type Severity = vk::DebugUtilsMessageSeverityFlagsEXT;
            let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
                .message_severity(Severity::WARNING | Severity::ERROR)
                .message_type(vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION)
                .pfn_user_callback(Some(collect))
                .user_data(Arc::as_ptr(&log.0).cast_mut().cast());
            // SAFETY: the log is kept beside the messenger, so the user data outlives it.
            let messenger = unsafe { utils.create_debug_utils_messenger(&info, None) }
                .map_err(|error| OpenError::Device(error.into()))?;
            instance.messenger = Some((utils, messenger, log.clone()));
        }
        Ok(instance)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: the device owns its instance, and is destroyed first.
        unsafe {
            if let Some((utils, messenger, _)) = &self.messenger {
                utils.destroy_debug_utils_messenger(*messenger, None);
            }
            self.raw.destroy_instance(None);
        }
    }
}

unsafe extern "system" fn collect(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    log: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes valid callback data, and the user data that `Instance::new` gave it.
    let (message, log) =
        unsafe { ((*data).message_as_c_str(), &*log.cast::<Mutex<Vec<String>>>()) };
    let message = message.unwrap_or_default().to_string_lossy().into_owned();
    log.lock().unwrap_or_else(PoisonError::into_inner).push(message);
    vk::FALSE
}
