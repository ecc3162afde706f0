//! The program as it is built for other systems than Linux.

use std::process::Stdio;

use flambeau::{Setup, models, run_serially};

use crate::desk::{signal, wait_for};
use crate::{Desk, agents_for, assert_contains, sized};

#[test]
fn every_model_gives_the_serial_digest_and_writes_its_files() {
    for model in models::all() {
        let (desk, setup) = (Desk::new(), Setup::new().set("agents", agents_for(&model, 200)));
        let run = format!("run {} --steps 5 --threads 2 --out out --json", sized(&model, 200));
        let report = desk.json(&run);
        assert_eq!(report["digest"], run_serially(&model, setup, 5).unwrap().digest(), "{run}");
        assert!(report["peak_memory_bytes"].is_null(), "{report}");
        assert!(desk.files("out").iter().any(|file| file.ends_with(".parquet")), "{run}");
    }
}

#[test]
fn a_c_model_is_checked_and_graphed_but_not_run() {
    let desk = Desk::with_case("discs");
    desk.write("c.toml", "[[runs]]\nmodel = 'model/model.xml'\ninput = 'model/0.xml'");
    for command in ["run model/model.xml --input model/0.xml", "ensemble c.toml"] {
        desk.assert_refused(&format!("{command} --out out"), &["model.xml", "only on Linux"]);
    }
    assert!(!desk.path("out").exists());
    desk.print("check model/model.xml");
    assert_contains(&desk.print("graph model/model.xml"), &["move"]);
}

#[test]
fn without_vulkan_a_gpu_is_refused_and_auto_takes_the_cpu() {
    let desk = Desk::new();
    desk.assert_refused("run circles --device gpu", &["no Vulkan", "--device cpu"]);
    assert_eq!(desk.digest("circles --steps 3 --device auto"), desk.digest("circles --steps 3"));
    assert_contains(&desk.print("hardware"), &["GPU: none", "[queues.cpu]"]);
}

#[test]
fn slots_run_unpinned_with_a_warning() {
    let desk = Desk::new();
    desk.write("pin.toml", "[scheduler]\npin = true");
    let output = desk.output("run flockers --steps 2 --threads 2 --config pin.toml");
    assert!(output.status.success());
    assert_contains(&String::from_utf8_lossy(&output.stderr), &["run unpinned", "needs Linux"]);
}

#[test]
fn the_signals_of_standard_c_suspend_a_run() {
    for (name, status) in [("INT", 130), ("TERM", 143)] {
        let desk = Desk::new();
        let mut command = desk.command("run heatbugs --steps 1000000000 --out out");
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        wait_for(|| desk.path("out/log.csv").exists());
        signal(child.id(), name);
        assert_eq!(child.wait().unwrap().code(), Some(status));
        let run = format!("heatbugs --steps {}", desk.read("out/log.csv").lines().count() + 2);
        let resumed = desk.json(&format!("run {run} --out out --resume --json"));
        assert!(resumed["resumed_from"].as_u64() > Some(0));
        assert_eq!(resumed["digest"], desk.digest(&run));
    }
}
