//! Configs, and the defaults that come from the machine.

use std::fs;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

use crate::{Desk, assert_contains};

fn slots(report: &Value) -> Value {
    report["queues"]
        .as_object()
        .unwrap()
        .iter()
        .map(|(name, queue)| (name, queue["slots"].clone()))
        .collect()
}

#[test]
fn every_example_config_gives_the_same_bits() {
    let (desk, run) = (Desk::new(), "infection --set agents=3000 --steps 20");
    let expected = desk.digest(&format!("{run} --threads 1"));
    let examples: Vec<_> = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/configs"))
        .unwrap()
        .map(|file| file.unwrap().file_name().into_string().unwrap())
        .filter(|name| name.ends_with(".toml") && !name.starts_with("campaign-"))
        .map(|name| {
            fs::read_to_string(format!("{}/configs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
        })
        // Those are for other models, and the tests with a broker use them.
        .filter(|config| !config.contains("[coupling]"))
        .collect();
    assert!(examples.len() >= 4);
    let others =
        ["[scheduler]\npolicy = 'fifo'\nfast_path = false", "[queues.cpu]\nslots = 64", ""];
    for config in examples.into_iter().chain(others.map(String::from)) {
        desk.write("queues.toml", config);
        assert_eq!(
            desk.digest(&format!("{run} --config queues.toml --out out --force --every 5")),
            expected
        );
    }
}

#[test]
fn a_config_sets_slots_and_threads_wins() {
    let desk = Desk::new();
    desk.write(
        "node.toml",
        format!("\u{feff}{}", include_str!("../../configs/node-8-core.toml").replace('\n', "\r\n")),
    );
    assert_eq!(
        slots(&desk.json("run circles --config node.toml --json")),
        json!({ "cpu": 7, "gpu": 1, "sync": 3, "io": 1 })
    );
    assert_eq!(
        slots(&desk.json("run circles --config node.toml --threads 2 --json")),
        json!({ "cpu": 2, "gpu": 1, "sync": 3, "io": 1 })
    );
}

#[test]
fn routed_functions_run_on_their_queue() {
    let desk = Desk::new();
    desk.write("routed.toml", include_str!("../../configs/infection-routed.toml"));
    let forces =
        &desk.json("run infection --steps 50 --config routed.toml --json")["queues"]["forces"];
    assert_eq!((&forces["slots"], &forces["tasks"]), (&json!(2), &json!(100)));
}

#[test]
fn a_faulty_config_is_refused_with_its_line() {
    let desk = Desk::new();
    for (config, line, expected) in [
        ("# mine\n[queues.cpu]\nslot = 2", 3, "unknown field `slot`, expected `slots`"),
        ("[queues.io]\n\nslots = 0", 3, "the queue `io` needs 1 to 1024 slots"),
        ("[queues.cpu]\nslots = -1", 2, "1 to 1024"),
        ("[queues.cpu]\nslots = 100000", 2, "1 to 1024"),
        ("[queues.cpu]\nslots = 'two'", 2, "invalid type"),
        ("[queues]\ncpu = 2", 2, "a table with `slots`"),
        ("\n[queue.cpu]\nslots = 2", 2, "unknown field `queue`, expected one of `queues`"),
        ("\n[queues.cpus]\nslots = 2", 2, "did you mean `cpu`?"),
        ("[scheduler]\npolicy = 'lifo'", 2, "`fifo`, `subtree`, `critical-path`"),
        ("[queues.cpu]\nslots = 2\nslots = 3", 3, "duplicate key"),
        ("[queues.cpu\nslots = 2", 1, "`]`"),
        (
            "[queues.own]\nfunctions = [\n'post',\n'psuh']",
            4,
            "no function `psuh`; did you mean `push`?",
        ),
        (
            "[queues.z]\nfunctions = ['push']\n[queues.a]\nfunctions = ['circle.push']",
            4,
            "on the queue `z` already",
        ),
        ("[queues.gpu]\nfunctions = ['push']", 2, "mark it `gpu`"),
    ] {
        desk.write("queues.toml", config);
        desk.assert_refused(
            "run circles --config queues.toml",
            &[&format!("queues.toml: line {line} "), expected],
        );
    }
    desk.assert_refused("run circles --config gone.toml", &["cannot read the config gone.toml"]);
}

#[test]
fn hardware_prints_the_defaults_as_a_config() {
    let desk = Desk::new();
    desk.write("machine.toml", desk.print("hardware"));
    assert_eq!(
        slots(&desk.json("run circles --config machine.toml --json")),
        slots(&desk.json("run circles --json"))
    );
    assert_contains(&desk.read("machine.toml"), &["# Usable", "[queues.cpu]", "critical-path"]);
}

/// The CPUs that a process or thread may use, as the kernel lists them.
fn allowed(status: &str) -> String {
    status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap().trim().into()
}

fn printed(command: &mut Command) -> String {
    String::from_utf8(command.output().unwrap().stdout).unwrap()
}

#[test]
fn an_affinity_mask_and_slurm_bound_the_slots() {
    let own = allowed(&fs::read_to_string("/proc/self/status").unwrap());
    let last = own.rsplit([',', '-']).next().unwrap();
    let masked = printed(Command::new("taskset").args([
        "-c",
        last,
        env!("CARGO_BIN_EXE_flambeau"),
        "hardware",
    ]));
    assert_contains(&masked, &["[queues.cpu]\nslots = 1\n", &format!("Pinning order: {last}\n")]);
    for variable in ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"] {
        let granted = printed(Desk::new().command("hardware").env(variable, "1"));
        assert_contains(
            &granted,
            &["[queues.cpu]\nslots = 1\n", &format!("Limit: 1 CPU, by {variable}")],
        );
    }
    let report: Value =
        printed(Desk::new().command("run circles --json").env("SLURM_CPUS_PER_TASK", "1"))
            .parse()
            .unwrap();
    assert_eq!(report["queues"]["cpu"]["slots"], 1);
}

#[cfg(feature = "hwloc")]
#[test]
fn hwloc_gives_a_slot_to_each_core_and_pins_siblings_last() {
    let desk = Desk::new();
    let text =
        printed(desk.command("hardware").env("HWLOC_SYNTHETIC", "pack:2 numa:1 core:2 pu:2"));
    assert_contains(
        &text,
        &["4 cores with 8 hardware threads, on 2 NUMA nodes", "Pinning order: 0 2 4 6 1 3 5 7"],
    );
    let limits = text
        .lines()
        .filter_map(|line| line.strip_prefix("# Limit: ")?.split(' ').next()?.parse().ok());
    assert_contains(&text, &[&format!("[queues.cpu]\nslots = {}\n", limits.fold(4, usize::min))]);
}

#[test]
fn pinning_binds_each_cpu_slot_and_no_other_thread() {
    let desk = Desk::new();
    let machine = desk.print("hardware");
    let order: Vec<&str> = machine
        .lines()
        .find_map(|line| line.strip_prefix("# Pinning order: "))
        .unwrap()
        .split(' ')
        .collect();
    desk.write("pinned.toml", "[queues.cpu]\nslots = 3\n[scheduler]\npin = true");
    let mut run =
        desk.command("run flockers --steps 1000000000 --config pinned.toml --out out --every 200");
    let mut child = run.stdout(Stdio::null()).spawn().unwrap();
    while desk.files("out/agents").is_empty() && child.try_wait().unwrap().is_none() {
        thread::sleep(Duration::from_millis(5));
    }
    let threads = fs::read_dir(format!("/proc/{}/task", child.id())).unwrap();
    let statuses: Vec<String> = threads
        .map(|thread| fs::read_to_string(thread.unwrap().path().join("status")).unwrap())
        .collect();
    child.kill().unwrap();
    child.wait().unwrap();
    let of = |name: &str| {
        allowed(
            statuses.iter().find(|status| status.starts_with(&format!("Name:\t{name}\n"))).unwrap(),
        )
    };
    (0..3).for_each(|slot| assert_eq!(of(&format!("cpu {slot}")), order[slot % order.len()]));
    assert_eq!(of("io 0"), allowed(&fs::read_to_string("/proc/self/status").unwrap()));
    assert_eq!(statuses.len(), 5, "the main thread, three cpu slots and one io slot");
}
