//! Runs any tasks with declared reads and writes on queues of threads. It knows nothing of agents.
//!
//! Add tasks to a [`TaskGraph`] in the order in which one thread would run them. A [`Scheduler`]
//! gives the result of that order, and runs at the same time whatever does not conflict.
//!
//! ```
//! use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
//! use flambeau_runtime::scheduler::{Config, Scheduler, TaskGraph};
//!
//! let squares: Vec<AtomicU64> = (0..1000).map(|_| AtomicU64::new(0)).collect();
//! let total = AtomicU64::new(0);
//!
//! let mut graph = TaskGraph::new();
//! let (table, rows) = (graph.resource(), graph.items(|| squares.len()));
//! graph.task("square").writes_own(table).run_over(rows, |chunk, _| {
//!     chunk.for_each(|row| squares[row].store((row * row) as u64, Relaxed));
//! });
//! graph.task("add").reads(table).run(|_| {
//!     total.store(squares.iter().map(|square| square.load(Relaxed)).sum(), Relaxed);
//! });
//!
//! Scheduler::new(Config::default())?.run(&graph)?;
//! assert_eq!(total.load(Relaxed), 332_833_500);
//! # Ok::<(), flambeau_runtime::scheduler::Error>(())
//! ```

mod chunk_counters;
mod config;
mod dispatch;
mod forecast;
mod graph;
mod pace;
mod policy;
mod priority;
mod profile;
mod ready_queues;
mod runner;
mod session;
mod shape;
mod splitting;
mod threads;
mod timing;

/// What the threads synchronise with. The model checker's test puts its own types here.
mod sync {
    pub use std::sync::atomic::{AtomicBool, AtomicUsize};
    pub use std::sync::{Condvar, Mutex, MutexGuard};
}

pub use config::{CPU, Config, GPU, IO, MOST_SLOTS, SYNC};
pub use forecast::Forecast;
pub use graph::{Context, Items, Resource, TaskBuilder, TaskGraph};
pub use policy::Policy;
pub use profile::{Detail, Profile, QueueProfile, Span, TaskProfile};
pub use session::Session;
pub use threads::Scheduler;

/// Why a graph could not be run to its end.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The config does not fit the graph, or the limits.
    #[error("{0}")]
    Config(String),
    /// The operating system refused a thread.
    #[error("cannot start the slots of queue `{queue}`: {cause}; give it fewer")]
    Threads {
        /// The queue's name.
        queue: String,
        /// What the operating system said.
        cause: String,
    },
    /// A task panicked. No task started after that.
    #[error("task `{task}` failed: {cause}")]
    Task {
        /// The task's name.
        task: String,
        /// The panic's message and place.
        cause: String,
    },
}
