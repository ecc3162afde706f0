//! The scheduler without agents: heat spreads along a rod, and a log is written on the side.
//!
//! `cargo run --release --example heat_rod`

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use flambeau::scheduler::{Config, Detail, Error, IO, Scheduler, TaskGraph};

const CELLS: usize = 1_000_000;
const HEAT: u64 = 1 << 40;

fn main() -> Result<(), Error> {
    // The graph orders every access, so relaxed atomics serve as plain shared memory.
    let [heat, flow] = [(); 2].map(|()| (0..CELLS).map(|_| AtomicU64::new(0)).collect::<Vec<_>>());
    heat[CELLS / 2].store(HEAT, Relaxed);
    let (total, peaks) = (AtomicU64::new(0), Mutex::new(Vec::new()));

    let mut graph = TaskGraph::new();
    let [heats, flows, totals] = [(); 3].map(|()| graph.resource());
    let cells = graph.items(|| CELLS);

    // Each cell touches only itself here.
    graph.task("give").writes_own(heats).writes_own(flows).run_over(cells, |chunk, _| {
        for cell in chunk {
            let quarter = heat[cell].load(Relaxed) / 4;
            flow[cell].store(quarter, Relaxed);
            heat[cell].store(heat[cell].load(Relaxed) - 2 * quarter, Relaxed);
        }
    });
    // This one reads its neighbours' flows, so it waits for all of them.
    graph.task("take").reads(flows).writes_own(heats).run_over(cells, |chunk, _| {
        for cell in chunk {
            let [left, right] = [cell.saturating_sub(1), (cell + 1).min(CELLS - 1)]
                .map(|other| flow[other].load(Relaxed));
            heat[cell].store(heat[cell].load(Relaxed) + left + right, Relaxed);
        }
    });
    graph.task("reset").writes(totals).run(|_| total.store(0, Relaxed));
    // This one follows `take` chunk by chunk, while the cells are still in the cache.
    graph.task("add up").reads_own(heats).writes(totals).run_over(cells, |chunk, _| {
        total.fetch_add(heat[chunk].iter().map(|cell| cell.load(Relaxed)).sum(), Relaxed);
    });
    // Its job runs on the `io` queue, while the next run goes on.
    graph.task("log").reads(heats).defers_to(IO).run(|context| {
        let (peak, peaks) = (heat[CELLS / 2].load(Relaxed) as f64 / HEAT as f64, &peaks);
        context.defer(move || peaks.lock().unwrap().push(peak));
    });

    let scheduler = Scheduler::new(Config::default())?;
    let (outcome, profile) = scheduler
        .session(&graph, Detail::Tasks, |session| (0..20).try_for_each(|_| session.run()))?;
    outcome?;

    assert_eq!(total.load(Relaxed), HEAT, "no heat is lost");
    println!("share of the heat in the middle: {:.3?}", peaks.lock().unwrap());
    for task in &profile.tasks {
        println!("{:<10} {:>8.3} ms", task.name, task.seconds * 1e3);
    }
    Ok(())
}

#[test]
fn the_example_runs() -> Result<(), Error> {
    main()
}
