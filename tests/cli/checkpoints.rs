//! Checkpoints, signals and `--resume`.

use std::fs;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Instant;

use flambeau::{Random, models};

use crate::desk::{signal, wait_for};
use crate::{Desk, assert_contains, sized};

#[test]
fn every_model_goes_on_from_a_checkpoint_as_if_it_had_never_stopped() {
    for model in models::all() {
        let (desk, run) = (Desk::new(), format!("{} --every 7", sized(&model, 300)));
        let expected = desk.digest(&format!("{run} --steps 30 --out whole"));
        desk.print(&format!("run {run} --steps 14 --out parts --checkpoint-every 5 --threads 1"));
        assert_eq!(desk.files("parts/checkpoints"), ["step=10/part-0.ckpt", "step=14/part-0.ckpt"]);
        let resumed =
            desk.json(&format!("run {run} --steps 30 --out parts --resume --threads 3 --json"));
        assert_eq!(
            (resumed["resumed_from"].as_u64(), resumed["digest"].as_str()),
            (Some(14), Some(&*expected))
        );
        assert!(desk.results("parts") == desk.results("whole"), "{run}");
    }
}

/// Kills `command` at random moments, some of them twice, and resumes it each time.
fn survives_kills(desk: &Desk, command: &str, kills: usize, figure: &str) {
    let began = Instant::now();
    let expected = desk.json(&format!("{command} --json --out whole"));
    let (time, mut random, mut cut_short) = (began.elapsed(), Random::new(1, "kills"), 0);
    for kill in 0.. {
        for _ in 0..1 + kill % 2 {
            let mut child = desk
                .command(&format!("{command} --out out --resume"))
                .stdout(Stdio::null())
                .spawn()
                .unwrap();
            thread::sleep(time.mul_f64(random.unit() * random.unit().sqrt()));
            child.kill().unwrap();
            cut_short += usize::from(!child.wait().unwrap().success());
        }
        assert_eq!(
            desk.json(&format!("{command} --json --out out --resume"))[figure],
            expected[figure],
            "kill {kill}"
        );
        assert!(
            desk.results("out") == desk.results("whole"),
            "kill {kill}: {:?}",
            desk.files("out")
        );
        fs::remove_dir_all(desk.path("out")).unwrap();
        if cut_short >= kills {
            return;
        }
    }
}

#[test]
fn a_run_survives_fifty_kills() {
    let desk = Desk::new();
    // A checkpoint in every step makes the writing of them most of the run.
    desk.write("queues.toml", "[queues.io]\nslots = 3");
    survives_kills(
        &desk,
        "run wolf-sheep --set agents=600 --steps 40 --every 3 --checkpoint-every 1 --config queues.toml",
        50,
        "digest",
    );
}

#[test]
fn a_campaign_survives_kills() {
    let desk = Desk::new();
    desk.write("c.toml", "steps = 20\nmemory = '200 kB'\n[[runs]]\nmodel = 'wolf-sheep'\nreplicates = 5\n[[runs]]\nmodel = 'marriage'\nreplicates = 6\nset = { agents = 9 }");
    survives_kills(&desk, "ensemble c.toml --every 8 --checkpoint-every 2", 20, "members");
}

#[test]
fn a_campaign_does_not_run_finished_members_again() {
    let (desk, command) = (Desk::new(), "ensemble c.toml --out out --resume --json --memory 1kB");
    desk.write("c.toml", "steps = 5\n[[runs]]\nmodel = 'circles'\nreplicates = 4");
    let (first, files) = (desk.json(command), desk.results("out"));
    desk.write("out/checkpoints/members=2-2.ckpt", "damaged");
    let second = desk.json(command);
    assert_eq!(
        (&first["per_rank"][0]["members_run"], &second["per_rank"][0]["members_run"]),
        (&4.into(), &1.into())
    );
    assert!(second["members"] == first["members"] && desk.results("out") == files);
    desk.assert_refused(&format!("{command} --seed 2"), &["a campaign with other members"]);
    desk.assert_refused("run circles --out out --resume", &["it holds a campaign"]);
}

#[test]
fn signals_take_a_checkpoint_and_two_of_them_end_the_run() {
    let desk = Desk::new();
    desk.write("c.toml", "[[runs]]\nmodel = 'schelling'\nreplicates = 2");
    for (command, name, status) in [
        ("run schelling", "TERM", 143),
        ("run schelling", "INT", 130),
        ("ensemble c.toml", "TERM", 143),
    ] {
        let out = format!("out-{}-{name}", &command[..3]);
        let child = desk
            .command(&format!("{command} --steps 1000000000 --every 50 --out {out}"))
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let checkpoints = || {
            desk.files(&out)
                .into_iter()
                .filter(|file| file.ends_with("part-0.ckpt"))
                .collect::<Vec<_>>()
        };
        let snapshots = || desk.files(&format!("{out}/agents")).len();
        wait_for(|| snapshots() > 0);
        signal(child.id(), "USR1");
        wait_for(|| checkpoints().len() == 1);
        let before = snapshots();
        wait_for(|| snapshots() > before + 2);
        signal(child.id(), name);
        let output = child.wait_with_output().unwrap();
        assert_eq!(
            (
                output.status.code(),
                checkpoints().len(),
                desk.path(&format!("{out}/report.json")).exists()
            ),
            (Some(status), 2, false)
        );
        let message = String::from_utf8(output.stderr).unwrap();
        assert_contains(&message, &["stopped by signal", "--resume"]);
        if let Some((_, rest)) = message.split_once("at step ") {
            let run = format!(
                "schelling --every 50 --steps {}",
                rest.split(';').next().unwrap().parse::<u64>().unwrap() + 5
            );
            assert_eq!(
                desk.digest(&format!("{run} --out {out} --resume")),
                desk.digest(&format!("{run} --out whole --force"))
            );
            assert!(desk.results(&out) == desk.results("whole"));
        }
    }
}

#[test]
fn a_damaged_checkpoint_gives_way_to_the_one_before() {
    let damages: [fn(&mut Vec<u8>); 5] = [
        |bytes| bytes.clear(),
        |bytes| bytes.truncate(900),
        |bytes| bytes[8] ^= 2,
        |bytes| bytes[2000] ^= 1,
        |bytes| bytes.push(0),
    ];
    for (number, damage) in damages.into_iter().enumerate() {
        let (desk, run) = (Desk::new(), "sugarscape --every 1 --steps");
        desk.print(&format!("run {run} 10 --checkpoint-every 5 --out out"));
        for step in &[10, 5][..1 + number / 4] {
            let name = format!("out/checkpoints/step={step}/part-0.ckpt");
            let mut bytes = fs::read(desk.path(&name)).unwrap();
            damage(&mut bytes);
            desk.write(&name, bytes);
        }
        let output = desk.output(&format!("run {run} 12 --out out --resume --json"));
        let from = format!("\"resumed_from\": {}", if number < 4 { 5 } else { 0 });
        assert_contains(
            &String::from_utf8_lossy(&[output.stderr, output.stdout].concat()),
            &[
                "step=10/part-0.ckpt is cut short or altered",
                &from,
                &desk.digest(&format!("{run} 12 --out whole")),
            ],
        );
        assert!(desk.results("out") == desk.results("whole"));
    }
}

#[test]
fn a_checkpoint_of_something_else_is_refused_and_left_alone() {
    let desk = Desk::new();
    desk.print("run flockers --steps 10 --checkpoint-every 5 --out out");
    desk.print("run flockers --steps 10 --out plain");
    let before = desk.files("");
    desk.assert_refused(
        "run circles --out out --resume",
        &["the model `flockers`, but this run has `circles`"],
    );
    desk.assert_refused(
        "run flockers --seed 2 --out out --resume",
        &["the seed 1, but this run has 2"],
    );
    desk.assert_refused(
        "run flockers --set radius=3 --out out --resume",
        &["the parameters radius=10.0, but this run has radius=3.0"],
    );
    desk.assert_refused(
        "run flockers --steps 9 --out out --resume",
        &["at step 10", "raise --steps"],
    );
    desk.assert_refused("run flockers --format csv --out out --resume", &["`--format parquet`"]);
    desk.assert_refused("run circles --out plain --resume", &["a finished run of another model"]);
    assert_eq!(desk.files(""), before);
}

#[test]
fn a_resume_is_refused_in_a_folder_that_holds_something_else() {
    let desk = Desk::new();
    desk.print("run flockers --steps 10 --every 5 --out finished");
    desk.write("mine/log.csv", "mine");
    desk.print("run flockers --steps 2 --format xml --checkpoint-every 1 --out xml");
    let before = desk.files("");
    desk.assert_refused("run flockers --steps 5 --out finished --resume", &["of more steps"]);
    desk.assert_refused("run flockers --out mine --resume", &["not of this model", "--force"]);
    desk.assert_refused("run flockers --out xml --resume", &["`--format xml`"]);
    assert_eq!(desk.files(""), before);
}

#[test]
fn a_campaign_is_not_resumed_with_start_states_from_another_folder() {
    let desk = Desk::new();
    ["p", "q"].iter().for_each(|folder| desk.write(&format!("{folder}/bird.csv"), "x\n1\n"));
    let campaign = "steps = 1\n[[runs]]\nmodel = 'flockers'\ninput = 'p/bird.csv'";
    desk.write("c.toml", campaign);
    desk.print("ensemble c.toml --out out");
    desk.print("ensemble ./c.toml --out out --resume");
    desk.write("c.toml", campaign.replace("p/", "q/"));
    desk.assert_refused("ensemble c.toml --out out --resume", &["other members"]);
}

#[test]
fn a_disk_that_takes_no_more_leaves_the_last_checkpoint_whole() {
    let (desk, run) =
        (Desk::new(), "flockers --set agents=5000 --checkpoint-every 5 --out out --resume --steps");
    desk.print(&format!("run {run} 10"));
    let script = format!("trap '' XFSZ; ulimit -f 64; exec \"$0\" run {run} 100");
    let output = Command::new("sh")
        .args(["-c", &script, env!("CARGO_BIN_EXE_flambeau")])
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_contains(
        &String::from_utf8_lossy(&output.stderr),
        &["cannot write out/checkpoints/step=15/part-0.ckpt", "File too large"],
    );
    assert_eq!(desk.files("out/checkpoints"), ["step=10/part-0.ckpt", "step=5/part-0.ckpt"]);
    assert_eq!(
        desk.digest(&format!("{run} 30")),
        desk.digest("flockers --set agents=5000 --steps 30")
    );
}

/// Users keep these. Never write them anew: a new version of the format gets files of its own.
#[test]
fn checkpoints_of_version_1_open() {
    let desk = Desk::new();
    let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/checkpoints-v1/.");
    assert!(Command::new("cp").args(["-R", stored]).arg(desk.path("")).status().unwrap().success());
    let run = "sugarscape --set agents=12 --steps 30";
    let resumed = desk.json(&format!("run {run} --out run --resume --json"));
    assert_eq!(
        (resumed["resumed_from"].as_u64(), resumed["digest"].as_str()),
        (Some(8), Some(&*desk.digest(run)))
    );

    let resumed = desk.json("ensemble campaign.toml --out campaign --resume --json");
    assert_eq!(
        (&resumed["members"], &resumed["per_rank"][0]["members_run"]),
        (&desk.json("ensemble campaign.toml --out whole --json")["members"], &2.into())
    );
    assert_eq!(desk.read("campaign/log.csv"), desk.read("whole/log.csv"));
}
