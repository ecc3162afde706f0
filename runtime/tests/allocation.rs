//! A warm step allocates nothing. The counter is global, so this file holds one test.
#![expect(unsafe_code, reason = "an allocator cannot be written without it")]

extern crate flambeau_runtime as flambeau;

use std::alloc::{GlobalAlloc, Layout, System};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use flambeau::prelude::*;
use flambeau::scheduler::{CPU, Config, Scheduler};
use flambeau::{Run, Setup, Simulation};

static ALLOCATIONS: AtomicU64 = AtomicU64::new(0);

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Relaxed);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(memory, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[derive(Agent, Message)]
struct Tree {
    x: f64,
    y: f64,
    shade: f64,
}

#[function(Tree)]
fn show(x: &f64, y: &f64, shade: &f64, trees: Post<Tree>) {
    trees.post(Tree { x: *x, y: *y, shade: *shade });
}

#[function(Tree)]
fn is_even(id: &u64) -> bool {
    id.is_multiple_of(2)
}

#[function(Tree)]
fn grow(shade: &mut f64, near: Near<Tree>, random: Random) {
    *shade = near.sum(|tree| tree.distance()) * random.unit();
}

#[test]
fn a_warm_step_allocates_nothing() {
    for (trees, fast_path) in [(10, true), (10, false), (20_000, true)] {
        let model = Model::builder::<()>("wood")
            .agents(
                move |()| trees,
                |_, (), random| Tree { x: random.unit(), y: random.unit(), shade: 0.0 },
            )
            .space::<Tree>(|()| Space::wrapped(0.0..1.0, 0.01))
            .transition("start", show, "shown")
            .transition_if("shown", is_even, grow, "end")
            .transition_else("shown", idle::<Tree>, "end")
            .build();
        let scheduler =
            Scheduler::new(Config::default().with_slots(CPU, 1).with_fast_path(fast_path)).unwrap();
        let mut counts = Vec::with_capacity(200);
        let count = |_| {
            counts.push(ALLOCATIONS.load(Relaxed));
            ControlFlow::Continue(())
        };
        Simulation::new(&model, &scheduler, Setup::new())
            .unwrap()
            .run(Run::until(200).after_step(count))
            .unwrap();
        assert_eq!(counts[199] - counts[130], 0, "{trees} trees: {counts:?}");
    }
}
