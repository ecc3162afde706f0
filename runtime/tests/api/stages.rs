//! Globals, loops, global conditions, and the start and end of a run.

use flambeau::prelude::*;
use flambeau::{ModelBuilder, Run, Setup, Simulation, World};

use crate::{agreed, assert_contains, refusal, shuffled, slots};

#[derive(Parameters)]
struct Params {
    #[parameter(default = 100)]
    start: u64,
    #[parameter(default = u64::MAX)]
    last: u64,
}

#[derive(Agent)]
struct Heap {
    size: u64,
    draws: Vec<u64>,
}

#[derive(Globals)]
struct Diary {
    entries: Vec<u64>,
    bonus: u64,
}

#[function(Diary)]
fn open(entries: &mut Vec<u64>, bonus: &mut u64, heaps: Count<Heap>, Step(step): Step) {
    *bonus = *heaps;
    entries.push(1000 + step);
}

#[function(Diary)]
fn write(entries: &mut Vec<u64>, Step(step): Step) {
    entries.push(step);
}

#[function(Diary)]
fn close(entries: &mut Vec<u64>, heap_size: Summary, Step(step): Step) {
    entries.extend([2000 + step, heap_size.sum as u64]);
}

#[function(Heap)]
fn fill(id: &u64, size: &mut u64, bonus: Global<u64>, p: &Params) {
    *size += p.start * id + *bonus;
}

#[function(Heap)]
fn halve(size: &mut u64, draws: &mut Vec<u64>, large: Tally, random: Random) {
    draws.push(random.bits());
    *size /= 2;
    if *size > 9 {
        large.add(*size);
    }
}

#[function]
fn all_small(large: Summary) -> bool {
    large.count == 0
}

#[function]
fn is_over(Step(step): Step, p: &Params) -> bool {
    step == p.last
}

fn heaps() -> ModelBuilder<Params> {
    Model::builder("heaps")
        .agents(|_| 3, |_, _, _| Heap { size: 0, draws: Vec::new() })
        .globals(|_| Diary { entries: vec![7], bonus: 0 })
}

fn whole() -> Model {
    heaps()
        .at_end(|end| end.measure::<Heap>("size").then(close))
        .then(fill)
        .at_start(|start| start.then(open))
        .repeat_until(all_small, 10, |round| round.then(halve))
        .when(every::<()>(2, 0), |stage| stage.then(write))
        .stop_when(is_over)
        .build()
}

fn diary(world: &World) -> Vec<u64> {
    world.column::<Vec<u64>>("diary", "entries").unwrap().concat()
}

#[test]
fn start_steps_and_end_run_in_their_order() {
    // Each step adds 3, 103 and 203, and halves all five times: 0, 3 and 6 are left.
    assert_eq!(diary(&agreed(&whole(), Setup::new(), 5)), [7, 1000, 2, 4, 2005, 9]);
    assert_eq!(diary(&agreed(&whole(), Setup::new(), 0)), [7, 1000, 2000, 0]);
    let stopped = agreed(&whole(), Setup::new().set("last", 3), 50);
    assert_eq!((stopped.step(), diary(&stopped)), (3, vec![7, 1000, 2, 2003, 9]));
    assert_eq!(stopped.figure("all_small_rounds").unwrap().to_f64(), 5.0);
}

#[test]
fn each_round_draws_anew() {
    let mut draws =
        agreed(&whole(), Setup::new(), 2).column::<Vec<u64>>("heap", "draws").unwrap().concat();
    draws.sort_unstable();
    draws.dedup();
    assert_eq!(draws.len(), 3 * 5 * 2);
}

#[test]
fn a_loop_that_reaches_its_bound_is_an_error() {
    assert_contains(
        &refusal(&whole(), Setup::new().set("start", 1 << 20), 1),
        &["`repeat until all_small` failed in step 1", "10 rounds"],
    );
}

#[test]
fn stacked_members_loop_and_stop_each_for_itself() {
    let setups = [(0, 9), (100, 2), (1 << 20, 9), (2000, 5)]
        .map(|(start, last)| Setup::new().set("start", start).set("last", last));
    let mut stack = Simulation::stacked(&whole(), &shuffled(3), setups.clone()).unwrap();
    stack.run(Run::until(6)).unwrap();
    for (world, setup) in
        stack.members().iter().zip(setups).filter(|(world, _)| world.failure().is_none())
    {
        let alone = agreed(&whole(), setup, 6);
        assert_eq!((world.step(), world.digest()), (alone.step(), alone.digest()));
    }
    assert_eq!(stack.members().iter().map(World::step).collect::<Vec<_>>(), [6, 2, 0, 5]);
}

#[test]
fn a_paused_run_ends_only_once() {
    let mut simulation = Simulation::new(&whole(), &slots(2), Setup::new()).unwrap();
    for run in [Run::until(2).and_pause(), Run::until(5), Run::until(9)] {
        simulation.run(run).unwrap();
    }
    assert_eq!(
        (simulation.step(), simulation.world().digest()),
        (5, agreed(&whole(), Setup::new(), 5).digest())
    );
}

#[function(Heap)]
fn is_largest(size: &u64, heap_size: Summary) -> bool {
    *size as f64 == heap_size.max
}

#[test]
fn a_condition_of_agents_reads_a_statistic_and_a_skipped_stage_empties_it() {
    let measured =
        heaps().then(fill).when(every::<()>(2, 1), |stage| stage.measure::<Heap>("size"));
    let world = agreed(&measured.then_if(is_largest, halve).build(), Setup::new(), 2);
    assert_eq!(world.column::<u64>("heap", "size").unwrap(), [0, 200, 300]);
    assert_eq!(world.figure("heap_size_count").unwrap().to_f64(), 0.0);
}

#[test]
fn a_statistic_that_is_not_yet_measured_is_refused() {
    let refused = |model: ModelBuilder<Params>| refusal(&model.build(), Setup::new(), 1);
    assert_contains(
        &refused(heaps().then(fill).stop_when(all_small)),
        &["`all_small` reads `large`, which nothing measures before it"],
    );
    assert_contains(
        &refused(heaps().when(all_small, |stage| stage.then(halve))),
        &["nothing measures before it"],
    );
    assert_contains(
        &refused(heaps().measure::<Heap>("size").at_end(|end| end.then(close))),
        &["`diary.close` reads `heap_size`", "lasts for one step"],
    );
    assert_contains(
        &refused(heaps().repeat_until(all_small, 0, |round| round.then(halve))),
        &["may run no round"],
    );
}

#[derive(Globals)]
struct Clock {
    step: u64,
}

#[test]
fn the_log_cannot_have_a_column_twice() {
    assert_contains(
        &refusal(&heaps().globals(|_| Clock { step: 0 }).build(), Setup::new(), 1),
        &["two columns `step`"],
    );
}
