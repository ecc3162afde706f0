//! What a user asks of a GPU, and what a run has made of it.

use std::fmt;
use std::sync::{Arc, LazyLock};

use serde::{Deserialize, Serialize};

use super::Adapter;

type Found = Option<Arc<dyn Adapter>>;

/// Where the functions run that are marked `gpu`. By default that is the CPU.
#[derive(Clone, Default)]
pub struct Device(pub(crate) Wish);

#[derive(Clone, Default)]
pub(crate) enum Wish {
    #[default]
    Cpu,
    Gpu(Arc<dyn Adapter>),
    Auto(Arc<LazyLock<Found, Box<dyn FnOnce() -> Found + Send>>>),
}

impl Device {
    /// All on this adapter. It is an error if one cannot run there.
    pub fn gpu(adapter: Arc<dyn Adapter>) -> Self {
        Self(Wish::Gpu(adapter))
    }

    /// Each where trial steps are faster, and only where its result stays exact. A software
    /// adapter is never used. `find` is called at most once, and only for a run that is large
    /// enough to gain.
    pub fn auto(find: impl FnOnce() -> Option<Arc<dyn Adapter>> + Send + 'static) -> Self {
        Self(Wish::Auto(Arc::new(LazyLock::new(Box::new(find)))))
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Wish::Cpu => f.write_str("cpu"),
            Wish::Gpu(adapter) => write!(f, "gpu ({})", adapter.facts().name),
            Wish::Auto(_) => f.write_str("auto"),
        }
    }
}

/// What a run has done on a GPU so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GpuUsage {
    /// The adapter's name.
    pub adapter: String,
    /// The tasks that run there. All others run on the CPU.
    pub tasks: Vec<String>,
    /// The kernels that were launched.
    pub kernels: u64,
    /// The batches in which they went.
    pub submissions: u64,
    /// The columns that were copied to the device.
    pub columns_sent: u64,
    /// The columns that were copied from it.
    pub columns_fetched: u64,
    /// All that was copied to it.
    pub bytes_sent: u64,
    /// All that was copied from it.
    pub bytes_fetched: u64,
}

impl GpuUsage {
    /// Takes in that of another run.
    #[doc(hidden)]
    pub fn add(&mut self, other: &Self) {
        self.adapter.clone_from(&other.adapter);
        let new: Vec<_> =
            other.tasks.iter().filter(|task| !self.tasks.contains(task)).cloned().collect();
        self.tasks.extend(new);
        self.kernels += other.kernels;
        self.submissions += other.submissions;
        self.columns_sent += other.columns_sent;
        self.columns_fetched += other.columns_fetched;
        self.bytes_sent += other.bytes_sent;
        self.bytes_fetched += other.bytes_fetched;
    }
}
