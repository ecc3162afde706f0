//! What is sent, against the cost model of `docs/cluster.md`; and where the work goes.

use serde_json::Value;

use crate::{Desk, per_rank};

#[test]
fn a_flock_sends_its_border_in_the_messages_that_the_model_counts() {
    for (birds, ranks, messages) in
        [(20_000, 2, 3), (80_000, 2, 3), (80_000, 3, 6), (80_000, 4, 6), (80_000, 5, 7)]
    {
        let report =
            Desk::new().on_ranks(ranks, &format!("flockers --set agents={birds} --steps 1"));
        assert_eq!(per_rank(&report, "sent_messages"), vec![messages; ranks]);
        let border = 2.0 * (112.5 * f64::from(birds)).sqrt() * 10.0 / 112.5;
        let bytes = per_rank(&report, "sent_bytes").iter().sum::<u64>() as f64 / ranks as f64;
        assert!((0.85..1.15).contains(&(bytes / (46.0 * border))), "{birds} on {ranks}: {bytes}");
    }
}

#[test]
fn a_field_sends_its_border_and_a_keyed_message_goes_to_one_rank() {
    let bytes = |ranks, run: &str| {
        per_rank(&Desk::new().on_ranks(ranks, &format!("{run} --steps 1")), "sent_bytes")
            .iter()
            .sum::<u64>() as f64
    };
    // Each of 3 ranks sends two rows of 400 floats for the stencil, and a little for the bugs.
    assert!(
        (1.0..1.3).contains(&(bytes(3, "heatbugs --set agents=1600") / (3.0 * 2.0 * 400.0 * 8.0)))
    );
    // Three quarters of 1,000 proposals of 22 bytes, and of their answers of 23, change rank.
    assert!((0.9..1.1).contains(&(bytes(4, "marriage --set agents=1000") / (750.0 * 45.0))));
}

#[test]
fn a_clustered_start_is_spread_only_by_rebalancing() {
    let desk = Desk::new();
    desk.write(
        "corner.csv",
        (0..20_000).fold("x,y\n".to_owned(), |table, row| {
            table + &format!("{},{}\n", row % 200 * 10, 50 + row / 200 * 10)
        }),
    );
    let run = "flockers --input corner.csv --set side=5000 --steps 6";
    let (fixed, balanced) =
        (desk.on_ranks(2, &format!("{run} --no-rebalance")), desk.on_ranks(2, run));
    assert_eq!(
        (per_rank(&fixed, "agents"), &fixed["digest"]),
        (vec![20_000, 0], &balanced["digest"])
    );
    assert!(per_rank(&balanced, "agents").iter().all(|&agents| agents > 0));
}

#[test]
fn a_trace_has_each_rank_with_a_sync_beside_computation() {
    let desk = Desk::new();
    desk.on_ranks(2, "infection --set agents=40000 --steps 10 --threads 1 --trace trace.json");
    let trace: Value = desk.read("trace.json").parse().unwrap();
    let spans = |rank: u64, queue: &str| -> Vec<[f64; 2]> {
        let own = trace["traceEvents"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|event| event["pid"] == rank && event["cat"] == queue);
        own.map(|event| ["ts", "dur"].map(|key| event[key].as_f64().unwrap()))
            .map(|[start, length]| [start, start + length])
            .collect()
    };
    let overlaps = |rank| {
        spans(rank, "sync").iter().any(|sync| {
            spans(rank, "cpu").iter().any(|cpu| sync[0].max(cpu[0]) < sync[1].min(cpu[1]))
        })
    };
    assert!(
        !spans(0, "cpu").is_empty() && !spans(1, "cpu").is_empty() && (overlaps(0) || overlaps(1))
    );
}
