//! A run whose terminal hangs up, or sends it Ctrl-C.

use std::io::{self, Write};
use std::process::{Child, Command, Stdio};

use crate::desk::{signal, wait_for};
use crate::{Desk, assert_contains};

const FLAMBEAU: &str = env!("CARGO_BIN_EXE_flambeau");
const ENDLESS: &str = "run heatbugs --steps 1000000000 --out out";

impl Desk {
    /// `env` sets the signals, as the tests may have been started with some ignored.
    fn with_default_signals(&self) -> Command {
        let mut command = Command::new("env");
        command.arg("--default-signal").current_dir(self.path("")).stdout(Stdio::null());
        command
    }

    /// Runs `script` in a terminal of its own, whose keyboard is the child's standard input.
    fn in_terminal(&self, script: &str) -> Child {
        let mut command = self.with_default_signals();
        command.args(["script", "-qec", script, "/dev/null"]).env("SHELL", "/bin/sh");
        command.env("TERM", "xterm").stdin(Stdio::piped()).spawn().unwrap()
    }

    fn logged_steps(&self) -> usize {
        let log = std::fs::read_to_string(self.path("out/log.csv")).unwrap_or_default();
        log.lines().count().saturating_sub(1)
    }

    /// Steps are taken after this call, which a suspended run would not do.
    fn assert_goes_on(&self) {
        for _ in 0..3 {
            let before = self.logged_steps();
            wait_for(|| self.logged_steps() > before);
        }
        assert!(self.files("out/checkpoints").is_empty());
    }

    fn assert_resumes(&self) {
        let run = format!("heatbugs --steps {}", self.logged_steps() + 3);
        let resumed = self.json(&format!("run {run} --out out --resume --json"));
        assert_eq!(resumed["resumed_from"], self.logged_steps() - 3);
        assert_eq!(resumed["digest"], self.digest(&run));
    }

    /// What a script has written to a file, once the line is whole.
    fn line_in(&self, file: &str) -> String {
        wait_for(|| self.path(file).exists() && self.read(file).ends_with('\n'));
        self.read(file).trim().into()
    }
}

#[test]
fn sighup_suspends_a_run_and_a_campaign() {
    let campaign = "ensemble c.toml --steps 1000000000 --every 50 --out out";
    for (command, sign_of_life) in [(ENDLESS, "out/log.csv"), (campaign, "out/agents")] {
        let desk = Desk::new();
        desk.write("c.toml", "[[runs]]\nmodel = 'heatbugs'\nreplicates = 2");
        let mut start = desk.with_default_signals();
        let child =
            start.arg(FLAMBEAU).args(command.split(' ')).stderr(Stdio::piped()).spawn().unwrap();
        wait_for(|| !desk.files(sign_of_life).is_empty());
        signal(child.id(), "HUP");
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(129));
        assert_contains(&String::from_utf8_lossy(&output.stderr), &["signal 1 ", "--resume"]);
        assert!(desk.files("out/checkpoints").iter().any(|file| file.ends_with("part-0.ckpt")));
        if command == ENDLESS {
            desk.assert_resumes();
        }
    }
}

#[test]
fn under_nohup_it_is_ignored() {
    let desk = Desk::new();
    let mut start = desk.with_default_signals();
    start.args(["nohup", FLAMBEAU]).args(ENDLESS.split(' ')).stderr(Stdio::null());
    let mut child = start.spawn().unwrap();
    desk.assert_goes_on();
    signal(child.id(), "HUP");
    desk.assert_goes_on();
    signal(child.id(), "TERM");
    assert_eq!(child.wait().unwrap().code(), Some(143));
}

#[test]
fn a_terminal_that_is_closed_leaves_a_checkpoint() {
    let desk = Desk::new();
    // The shell that leads the session ends, and the system then hangs up on the others.
    let job = format!("trap : HUP; '{FLAMBEAU}' {ENDLESS} -vv; echo $? > status");
    let mut terminal = desk.in_terminal(&format!("stty cols 80 rows 24; ({job}); :"));
    desk.assert_goes_on();
    terminal.kill().unwrap();
    terminal.wait().unwrap();
    assert_eq!(desk.line_in("status"), "129");
    desk.assert_resumes();
}

#[test]
fn logs_that_nobody_reads_do_not_end_a_run() {
    let (desk, (reader, writer)) = (Desk::new(), io::pipe().unwrap());
    drop(reader);
    let output = desk.command("run heatbugs --steps 3 -vv --json").stderr(writer).output().unwrap();
    assert!(output.status.success(), "{:?}", output.status);
    assert_contains(
        &String::from_utf8_lossy(&output.stdout),
        &[&desk.digest("heatbugs --steps 3")],
    );
}

#[test]
fn ctrl_c_suspends_the_run_in_the_foreground() {
    let desk = Desk::new();
    let mut terminal = desk.in_terminal(&format!("exec '{FLAMBEAU}' {ENDLESS}"));
    desk.assert_goes_on();
    let mut keyboard = terminal.stdin.take().unwrap();
    keyboard.write_all(b"\x03").unwrap();
    assert_eq!(terminal.wait().unwrap().code(), Some(130));
    desk.assert_resumes();
}

#[test]
fn a_job_in_the_background_of_a_script_ignores_ctrl_c_but_not_kill() {
    let desk = Desk::new();
    let mut terminal = desk.in_terminal(&format!(
        "trap 'echo yes > pressed' INT; '{FLAMBEAU}' {ENDLESS} & echo $! > job; wait $!; wait $!"
    ));
    desk.assert_goes_on();
    let mut keyboard = terminal.stdin.take().unwrap();
    keyboard.write_all(b"\x03").unwrap();
    desk.line_in("pressed");
    desk.assert_goes_on();
    signal(desk.line_in("job").parse().unwrap(), "INT");
    assert_eq!(terminal.wait().unwrap().code(), Some(130));
    desk.assert_resumes();
}
