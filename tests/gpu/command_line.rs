//! `--device`, with reports, files, checkpoints and campaigns.

use crate::desk::{Desk, assert_contains};

#[test]
fn the_report_says_what_ran_where() {
    let desk = Desk::new();
    let report = desk.json("run evap --steps 3 --device gpu --json");
    assert_eq!(report["gpu"]["tasks"][0], "ground.survey");
    assert!(report["queues"]["gpu"]["tasks"].as_u64() > Some(0));
    assert_eq!(report["digest"], desk.json("run evap --steps 3 --device cpu --json")["digest"]);
    assert!(desk.json("run evap --steps 3 --json")["gpu"].is_null());
}

#[test]
fn snapshots_the_log_and_checkpoints_are_the_cpus() {
    let (desk, run) = (Desk::new(), "run life --set agents=400 --every 2 --format csv");
    desk.print(&format!("{run} --steps 9 --device cpu --out cpu"));
    assert_contains(
        &desk.print(&format!("{run} --steps 4 --device gpu --out gpu --checkpoint-every 3")),
        &["gpu  ", "cell.live"],
    );
    assert_eq!(
        desk.json(&format!("{run} --steps 9 --device gpu --out gpu --resume --json"))["resumed_from"],
        4
    );
    assert_eq!(desk.results("gpu"), desk.results("cpu"));
}

#[test]
fn a_campaign_runs_on_the_device() {
    let desk = Desk::new();
    desk.write("all.toml", "steps = 5\n[[runs]]\nmodel = 'fire'\nreplicates = 3\nset = { agents = 100 }\n[[runs]]\nmodel = 'wolf-sheep'");
    let [cpu, gpu] = ["cpu", "gpu"]
        .map(|device| desk.json(&format!("ensemble all.toml --device {device} --json")));
    assert_eq!(gpu["members"], cpu["members"]);
    assert_eq!(gpu["gpu"]["tasks"][0], "forest.spread");
}

#[test]
fn without_an_adapter_gpu_is_refused_and_auto_runs() {
    let desk = Desk::new();
    let [gpu, auto] = ["gpu", "auto"].map(|device| {
        let mut command = desk.command(&format!("run life --steps 1 --device {device}"));
        command
            .env("VK_ICD_FILENAMES", desk.path("none.json"))
            .env("VK_DRIVER_FILES", desk.path("none.json"))
            .output()
            .unwrap()
    });
    assert_eq!((gpu.status.code(), auto.status.code()), (Some(2), Some(0)));
    assert_contains(
        &String::from_utf8_lossy(&gpu.stderr),
        &["there is no GPU to run on", "--device cpu"],
    );
}
