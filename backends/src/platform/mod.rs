//! All that needs Unix or Linux, each part with a fallback for other systems.
//!
//! `--cfg flambeau_portable` takes the fallbacks on any system, so that they can be tested.

#[cfg_attr(all(target_os = "linux", not(flambeau_portable)), path = "linux/c_library.rs")]
#[cfg_attr(any(not(target_os = "linux"), flambeau_portable), path = "portable/c_library.rs")]
pub(crate) mod c_library;

#[cfg_attr(all(target_os = "linux", not(flambeau_portable)), path = "linux/machine.rs")]
#[cfg_attr(any(not(target_os = "linux"), flambeau_portable), path = "portable/machine.rs")]
pub(crate) mod machine;

#[cfg_attr(all(unix, not(flambeau_portable)), path = "unix/signals.rs")]
#[cfg_attr(any(not(unix), flambeau_portable), path = "portable/signals.rs")]
pub(crate) mod signals;

/// wgpu has no Vulkan back end for Apple's systems, and panics if it is started without any.
pub(crate) fn has_vulkan() -> bool {
    !cfg!(flambeau_portable)
        && wgpu::Instance::enabled_backend_features().contains(wgpu::Backends::VULKAN)
}
