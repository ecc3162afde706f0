//! Advice to the system about memory, which changes no content. Only Linux is given any.

#[cfg_attr(all(target_os = "linux", not(flambeau_portable)), path = "linux.rs")]
#[cfg_attr(any(not(target_os = "linux"), flambeau_portable), path = "portable.rs")]
mod advice;

pub(crate) use advice::{keep_large_buffers_off_the_heap, prefer_huge_pages};
