//! What starting, snapshots and a viewer cost.

use std::cell::RefCell;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::common::{figure, flambeau, in_turns, report, seconds};
use crate::flockers::{MILLION, flock, milliseconds};

pub fn start() {
    let whole = |steps| 1e3 * seconds(|| _ = report(&flock(200, steps, 2)));
    let [none, usual] = in_turns(51, [&|| whole(0), &|| whole(100)]);
    println!(
        "200 birds, from the start of the process to its end: {:.1} ms for 100 steps, {:.1} ms for none",
        usual.median(),
        none.median()
    );
}

pub fn snapshots() {
    let writing = format!("{} --every 10 --out last --force", flock(MILLION, 30, 2));
    let [with, without] =
        in_turns(5, [&|| figure(&writing, "ms_per_step"), &|| milliseconds(MILLION, 30, 2)]);
    println!(
        "1M birds, ms per step with Parquet every 10 steps and without: {}",
        with.against(&without)
    );
}

/// The browser shares the two cores with the run.
pub fn viewer() {
    const STEPS: u64 = 60;
    let mut browser = Command::new("target/venv/bin/python");
    browser.arg("benches/speed/watch.py").env("PYTHONPATH", "tests/python");
    let mut browser = browser
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("scripts/setup has run");
    let talk = RefCell::new((
        browser.stdin.take().unwrap(),
        BufReader::new(browser.stdout.take().unwrap()).lines(),
    ));
    // It answers with the number of frames that the page before has fetched.
    let open = |link: &str| {
        let (orders, answers) = &mut *talk.borrow_mut();
        writeln!(orders, "{link}").unwrap();
        answers.next().unwrap().unwrap().parse::<f64>().unwrap()
    };
    let watched = || {
        let mut run = flambeau(&format!("{} --serve 0", flock(MILLION, STEPS, 2)));
        let mut run = run.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let line = BufReader::new(run.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap();
        open(line.trim_start_matches("viewer: "));
        let report: Value =
            serde_json::from_slice(&run.wait_with_output().unwrap().stdout).unwrap();
        report["ms_per_step"].as_f64().unwrap()
    };
    open("about:blank");
    let [with, frames, without] =
        in_turns(5, [&watched, &|| open("about:blank"), &|| milliseconds(MILLION, STEPS, 2)]);
    println!(
        "1M birds, ms per step with a page open and without: {}; {} frames in {STEPS} steps",
        with.against(&without),
        frames.median()
    );
    drop(talk);
    browser.wait().unwrap();
}
