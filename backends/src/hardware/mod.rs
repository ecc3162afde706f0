//! What of the machine this process may use, and the queues that suit it.

#[cfg(feature = "hwloc")]
mod hwloc;
mod sharing;

use std::env;
use std::num::NonZero;
use std::sync::Once;

use flambeau_runtime::scheduler::{CPU, Config, MOST_SLOTS};

use crate::platform::machine;

/// The one limit that is for a process, and not for all on a node.
const PER_TASK: &str = "SLURM_CPUS_PER_TASK";

/// A core, with those of its hardware threads that this process may use.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Core {
    /// The operating system's numbers for them.
    pub cpus: Vec<usize>,
    /// Its NUMA node.
    pub node: usize,
}

/// A bound on the CPUs that this process should keep busy.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limit {
    /// What sets it.
    pub source: &'static str,
    /// The number of CPUs.
    pub cpus: usize,
}

/// What this process may use.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Machine {
    /// Whether hwloc described it. Otherwise each hardware thread counts as a core, all on one node.
    pub by_hwloc: bool,
    /// The cores within the affinity mask, neighbours next to each other.
    pub cores: Vec<Core>,
    /// What else bounds the `cpu` slots.
    pub limits: Vec<Limit>,
    /// The ranks of this job that run on it.
    pub ranks: usize,
    /// This rank's place among them, from 0.
    pub turn: usize,
}

impl Machine {
    /// Looks at the machine. Call it on a thread that is not pinned.
    pub fn detect() -> Self {
        // The standard library knows the control group's quota as well as the mask.
        let usable = std::thread::available_parallelism().map_or(1, NonZero::get);
        let cpus = machine::allowed_cpus().unwrap_or_else(|| (0..usable).collect());
        let quota = (usable < cpus.len())
            .then_some(Limit { source: "the control group's quota", cpus: usable });
        #[cfg(feature = "hwloc")]
        let described = hwloc::cores();
        #[cfg(not(feature = "hwloc"))]
        let described = None::<Vec<Core>>;
        Self {
            ranks: 1,
            turn: 0,
            by_hwloc: described.is_some(),
            cores: described.into_iter().next().unwrap_or_else(|| {
                cpus.iter().map(|&cpu| Core { cpus: vec![cpu], node: 0 }).collect()
            }),
            limits: quota.into_iter().chain(slurm_limit()).collect(),
        }
    }

    /// One `cpu` slot for each core, within the limits, and one slot for each other queue.
    pub fn default_config(&self) -> Config {
        let slots = self.limits.iter().map(|limit| limit.cpus).fold(self.cores.len(), usize::min);
        Config::default().with_slots(CPU, slots.clamp(1, MOST_SLOTS))
    }

    /// The CPUs for slots 0, 1 and so on: one thread of every core, and only then their siblings.
    pub fn pinning_order(&self) -> Vec<usize> {
        let siblings = self.cores.iter().map(|core| core.cpus.len()).max().unwrap_or(0);
        (0..siblings)
            .flat_map(|sibling| {
                self.cores.iter().filter_map(move |core| core.cpus.get(sibling).copied())
            })
            .collect()
    }

    /// Makes each `cpu` slot stay on one CPU. With more slots than CPUs, they go round again.
    pub fn pin(&self, config: Config) -> Config {
        let (order, warning) = (self.pinning_order(), Once::new());
        config.on_cpu_slot_start(move |slot| {
            if let Some(Err(cause)) =
                order.iter().cycle().nth(slot).map(|&cpu| machine::pin_this_thread(cpu))
            {
                warning.call_once(|| {
                    tracing::warn!("slots cannot be pinned, and run unpinned: {cause}")
                });
            }
        })
    }
}

/// The most memory that this process has held at once, where the system tells.
pub fn peak_memory_bytes() -> Option<u64> {
    machine::peak_memory_bytes()
}

/// Not every site binds a job to the CPUs that it was granted.
fn slurm_limit() -> Option<Limit> {
    [PER_TASK, "SLURM_CPUS_ON_NODE"].into_iter().find_map(|source| {
        let text = env::var(source).ok()?;
        let cpus = text.trim().parse::<NonZero<usize>>();
        let cpus = cpus.inspect_err(|_| {
            tracing::warn!("{source} is `{text}`, which is no number of CPUs, and is ignored")
        });
        Some(Limit { source, cpus: cpus.ok()?.get() })
    })
}
