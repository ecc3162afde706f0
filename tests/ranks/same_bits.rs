//! Ranks change no bit.

use std::process::Command;

use flambeau::models;

use crate::{Desk, FLAMBEAU, Network, per_rank, program, report, sized, succeed};

#[test]
fn every_model_has_its_digest_on_any_ranks_slots_network_and_balance() {
    let names: Vec<String> = models::all().iter().map(|model| model.name().into()).collect();
    for network in [Network::SharedMemory, Network::Tcp] {
        for ranks in 2..=4 {
            let compared =
                succeed(&mut Desk::new().mpirun(network, ranks, program(), "compare-all"));
            assert_eq!(compared.lines().collect::<Vec<_>>(), names);
        }
    }
}

#[test]
fn the_command_line_reports_the_same_on_ranks_even_with_more_of_them_than_agents() {
    for model in models::all() {
        for (agents, ranks, network, flags) in [
            (6000, 2, Network::SharedMemory, "--threads 2"),
            (6000, 3, Network::Tcp, "--threads 1 --no-rebalance"),
            (2, 4, Network::SharedMemory, "--threads 1"),
        ] {
            let (desk, run) =
                (Desk::new(), format!("run {} --steps 20 --json", sized(&model, agents)));
            let (alone, spread) = (
                desk.json(&run),
                report(&mut desk.mpirun(network, ranks, FLAMBEAU, &format!("{run} {flags}"))),
            );
            for key in ["digest", "agents", "steps"] {
                assert_eq!(spread[key], alone[key], "{run} on {ranks} ranks");
            }
            assert_eq!(spread["ranks"], ranks);
            assert_eq!(
                per_rank(&spread, "agents").iter().sum::<u64>(),
                per_rank(&alone, "agents")[0]
            );
        }
    }
}

#[test]
fn ranks_that_reach_two_syncs_in_opposite_orders_get_through_with_one_slot() {
    let (desk, run) = (
        Desk::new(),
        "run --steps 10 --json --threads 2 --no-rebalance --set late_left=0 --set late_right=3",
    );
    let spread = report(&mut desk.mpirun(Network::SharedMemory, 2, program(), run));
    assert_eq!(spread["queues"]["sync"]["slots"], 1);
    assert_eq!(spread["digest"], report(Command::new(program()).args(run.split(' ')))["digest"]);
}

#[test]
fn large_messages_cross_both_networks() {
    let run = "run --steps 2 --json --set pages=20000";
    let alone = report(Command::new(program()).args(run.split(' ')));
    for network in [Network::SharedMemory, Network::Tcp] {
        assert_eq!(
            report(&mut Desk::new().mpirun(network, 3, program(), run))["digest"],
            alone["digest"]
        );
    }
}

#[test]
fn ranks_give_the_same_bits_on_the_gpu() {
    for model in ["sugarscape", "schelling"] {
        let (desk, run) = (Desk::new(), format!("run {model} --set agents=100 --steps 6 --json"));
        let on_gpu = format!("{run} --device gpu");
        let spread = report(&mut desk.mpirun(Network::SharedMemory, 2, FLAMBEAU, &on_gpu));
        assert_eq!(spread["digest"], desk.json(&run)["digest"], "{model}");
        assert!(spread["per_rank"][1]["gpu"]["kernels"].as_u64() > Some(0));
    }
}
