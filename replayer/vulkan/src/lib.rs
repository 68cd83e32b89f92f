//! Runs the commands of the GL state machine on a Vulkan device.
