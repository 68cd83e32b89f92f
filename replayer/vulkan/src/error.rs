//! What can go wrong on the way to the device.

use ash::vk;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

const INSTALL: &str = "Install a Vulkan driver: on Debian and Ubuntu `apt install libvulkan1 \
    mesa-vulkan-drivers`, on Fedora `dnf install vulkan-loader mesa-vulkan-drivers`, on Arch \
    `pacman -S vulkan-icd-loader vulkan-swrast`. Mesa's lavapipe, in those packages, needs no GPU";

/// Why no device could be opened.
#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error("no Vulkan device: {reason}. {INSTALL}")]
    NoDevice { reason: String },
    #[error("no Vulkan device matches `{wanted}`; choose one of: {}", available.join(", "))]
    NoSuchDevice { wanted: String, available: Vec<String> },
    #[error(
        "the Vulkan validation layer is not installed; on Debian and Ubuntu it is in \
         `vulkan-validationlayers`"
    )]
    NoValidationLayer,
    #[error("the Vulkan device could not be opened: {0}")]
    Device(#[from] Error),
}

/// Why a command did not run.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// The command is left out, and the back end can go on.
    #[error("{0}")]
    Unsupported(String),
    #[error("the Vulkan device failed: {0}")]
    Device(vk::Result),
    #[error("the Vulkan device did not finish its work within {seconds} s")]
    Timeout { seconds: u64 },
}

impl Error {
    pub(crate) fn unsupported(what: impl Into<String>) -> Self {
        Self::Unsupported(what.into())
    }

    pub(crate) fn too_large() -> Self {
        Self::unsupported("more memory than the device has")
    }
}

impl From<vk::Result> for Error {
    fn from(result: vk::Result) -> Self {
        match result {
            vk::Result::ERROR_OUT_OF_DEVICE_MEMORY => Self::too_large(),
            _ => Self::Device(result),
        }
    }
}

/// Fails with the name of what is missing unless the device has it.
pub(crate) fn require(present: bool, feature: &str) -> Result<()> {
    if present { Ok(()) } else { Err(Error::Unsupported(format!("the device lacks {feature}"))) }
}
