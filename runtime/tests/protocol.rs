//! Model-checks the scheduler's wake-up and completion protocol with loom.
//!
//! The scheduler's own files are compiled here against loom's locks and atomics. Loom fails on a
//! deadlock, which is what a lost wake-up becomes, and on any access to a cell that the protocol
//! has not ordered after the last write.

#[path = "../src/scheduler"]
#[expect(dead_code, reason = "only the protocol is used here")]
mod scheduler {
    mod chunk_counters;
    mod dispatch;
    mod pace;
    mod policy;
    mod ready_queues;
    mod shape;
    mod splitting;
    mod timing;

    mod sync {
        pub use loom::sync::atomic::{AtomicBool, AtomicUsize};
        pub use loom::sync::{Condvar, Mutex, MutexGuard};
    }

    #[path = "../../tests/protocol/scenarios.rs"]
    mod scenarios;
}
