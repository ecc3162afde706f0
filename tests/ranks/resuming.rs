//! Checkpoints and campaigns across ranks.

use std::fs;
use std::process::Stdio;

use flambeau::models;

use crate::desk::{campaign_of, signal, wait_for};
use crate::{Desk, FLAMBEAU, Network, per_rank, ranks_of, report, sized};

#[test]
fn a_run_resumes_on_any_number_of_ranks() {
    for model in models::all() {
        let (desk, run) = (
            Desk::new(),
            format!("{} --out out --resume --checkpoint-every 6 --steps", sized(&model, 200)),
        );
        desk.on_ranks(3, &format!("{run} 6"));
        desk.on_ranks(2, &format!("{run} 12"));
        desk.print(&format!("run {run} 18"));
        let resumed = desk.on_ranks(4, &format!("{run} 24"));
        assert_eq!(
            (&resumed["resumed_from"], &resumed["digest"]),
            (
                &18.into(),
                &desk.digest(&format!("{} --steps 24 --out whole", sized(&model, 200))).into()
            )
        );
        assert_eq!(desk.read("out/log.csv"), desk.read("whole/log.csv"));
    }
}

#[test]
fn a_checkpoint_that_lacks_a_part_is_passed_over() {
    for missing in [1, 2] {
        let (desk, run) = (
            Desk::new(),
            "sugarscape --out out --resume --every 5 --checkpoint-every 5 --steps 10",
        );
        let expected = desk.on_ranks(3, run);
        fs::remove_file(desk.path(&format!("out/checkpoints/step=10/part-{missing}.ckpt")))
            .unwrap();
        fs::remove_file(desk.path("out/report.json")).unwrap();
        let resumed = desk.on_ranks(2, run);
        assert_eq!(
            (&resumed["resumed_from"], &resumed["digest"]),
            (&5.into(), &expected["digest"])
        );
        assert_eq!(desk.files("out/agents/ant/step=10"), ["part-0.parquet", "part-1.parquet"]);
    }
}

#[test]
fn a_signal_to_one_rank_suspends_them_all_at_one_step() {
    let desk = Desk::new();
    let mut job = desk.mpirun(
        Network::SharedMemory,
        3,
        FLAMBEAU,
        "run heatbugs --steps 1000000000 --out out",
    );
    let job = job.stderr(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    wait_for(|| desk.path("out/log.csv").exists());
    signal(ranks_of(&job)[1], "TERM");
    assert_eq!(job.wait_with_output().unwrap().status.code(), Some(143));
    let step = desk.read("out/log.csv").lines().count() - 1;
    assert_eq!(
        desk.files("out/checkpoints"),
        [0, 1, 2].map(|rank| format!("step={step}/part-{rank}.ckpt"))
    );
    let run = format!("heatbugs --steps {}", step + 3);
    assert_eq!(desk.digest(&format!("{run} --out out --resume")), desk.digest(&run));
}

#[test]
fn a_signal_to_any_one_rank_suspends_a_campaign() {
    // One rank gets no wave, and a signal to that one must count too.
    for rank in 0..3 {
        let desk = Desk::new();
        desk.write("c.toml", "steps = 1000000000\n[[runs]]\nmodel = 'circles'\nreplicates = 2");
        let arguments = "ensemble c.toml --every 20 --out out";
        let mut job = desk.mpirun(Network::SharedMemory, 3, FLAMBEAU, arguments);
        let job = job.stderr(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        wait_for(|| desk.files("out/agents/circle/step=20").len() == 2);
        signal(ranks_of(&job)[rank], "TERM");
        assert_eq!(job.wait_with_output().unwrap().status.code(), Some(143));
        let kept = desk.files("out/checkpoints");
        assert_eq!(kept.iter().filter(|file| file.ends_with("part-0.ckpt")).count(), 2, "{kept:?}");
    }
}

#[test]
fn a_campaign_on_ranks_gives_the_members_and_files_of_one_process() {
    let desk = Desk::new();
    desk.write("all.toml", campaign_of(&models::all()));
    let alone = desk.json("ensemble all.toml --json --out one");
    for (network, ranks, out) in [(Network::SharedMemory, 3, "--out three"), (Network::Tcp, 2, "")]
    {
        let spread = report(&mut desk.mpirun(
            network,
            ranks,
            FLAMBEAU,
            &format!("ensemble all.toml --json {out}"),
        ));
        assert_eq!(spread["members"], alone["members"]);
        assert_eq!(
            per_rank(&spread, "members_run").iter().sum::<u64>(),
            4 * models::all().len() as u64
        );
    }
    assert!(desk.results("three") == desk.results("one"));
}

#[test]
fn a_rank_that_is_free_takes_the_waves_of_one_that_is_not() {
    let desk = Desk::new();
    desk.write(
        "c.toml",
        "steps = 100\n[[runs]]\nmodel = 'faults'\nsweep = { late_left = [0, 9, 9, 9, 9, 9, 9, 9] }",
    );
    let mut counts = per_rank(
        &report(&mut desk.mpirun(
            Network::SharedMemory,
            2,
            crate::program(),
            "ensemble c.toml --json",
        )),
        "members_run",
    );
    counts.sort_unstable();
    assert!(counts[0] < 4 && counts[0] + counts[1] == 8, "{counts:?}");
}

#[test]
fn all_ranks_name_the_signal_that_one_of_them_got() {
    for (name, number) in [("HUP", 1), ("INT", 2)] {
        let desk = Desk::new();
        let endless = "run heatbugs --steps 1000000000 --out out";
        let mut job = desk.mpirun(Network::SharedMemory, 2, FLAMBEAU, endless);
        let job = job.stderr(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        wait_for(|| desk.path("out/log.csv").exists());
        signal(ranks_of(&job)[1], name);
        let output = job.wait_with_output().unwrap();
        assert_eq!(
            (output.status.code(), desk.files("out/checkpoints").len()),
            (Some(128 + number), 2)
        );
        assert!(String::from_utf8_lossy(&output.stderr).contains(&format!("by signal {number} ")));
    }
}
