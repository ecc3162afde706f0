//! What connects Flambeau to the outside, each part behind a narrow interface of the runtime's.
//!
//! This is a part of the `flambeau` package, and may change in any release.

#[cfg(feature = "amqp")]
mod amqp;
pub mod amqp_format;
pub mod campaign;
pub mod config;
pub mod files;
pub mod flame;
pub mod graphviz;
pub mod hardware;
pub mod peers;
pub mod picture;
mod platform;
pub mod ranks;
pub mod shell;
pub mod signals;
mod toml_file;
pub mod trace;
pub mod vulkan;
