//! What the benchmarks share. A machine's speed drifts, so rivals take turns, and a ratio is the
//! median of the ratios within each round.

#![allow(dead_code, reason = "each benchmark uses a part")]

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use serde_json::Value;

/// The standard output of a command that must succeed.
pub fn output(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim().into()
}

/// A path in the folder for scratch files.
pub fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// `flambeau ARGUMENTS --json`, in that folder.
pub fn flambeau(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_flambeau"));
    command.args(arguments.split(' ')).arg("--json").current_dir(scratch(""));
    command
}

/// What that prints.
pub fn report(arguments: &str) -> Value {
    output(&mut flambeau(arguments)).parse().unwrap()
}

/// The wall time of `work`.
pub fn seconds(work: impl FnOnce()) -> f64 {
    let began = Instant::now();
    work();
    began.elapsed().as_secs_f64()
}

/// One number of a [`report`].
pub fn figure(arguments: &str, key: &str) -> f64 {
    report(arguments)[key].as_f64().unwrap()
}

/// The milliseconds per step of a run, without the first step, which the peers leave out too.
pub fn after_the_first(run: &str, steps: u64) -> f64 {
    let total =
        |steps: u64| figure(&format!("{run} --steps {steps}"), "ms_per_step") * steps as f64;
    (total(steps + 1) - total(1)) / steps as f64
}

/// Builds a peer's crate with these flags for the compiler, and gives the path of its program.
pub fn build_peer(folder: &str, program: &str, flags: &str) -> PathBuf {
    let (built, mut build) = (scratch(program), Command::new(env!("CARGO")));
    build.args("build --release --locked --target-dir".split(' ')).arg(&built);
    output(build.current_dir(folder).env("RUSTFLAGS", flags));
    built.join("release").join(program)
}

/// Builds a peer's crate for this very CPU. The result runs it, and gives what it prints.
pub fn rust_peer(folder: &str, program: &str) -> impl Fn(&str) -> Value + use<> {
    let program = build_peer(folder, program, "-C target-cpu=native");
    move |arguments| output(Command::new(&program).args(arguments.split(' '))).parse().unwrap()
}

/// The yardstick's milliseconds per step.
pub fn yardstick() -> impl Fn(&str) -> f64 {
    let run = rust_peer("benches/yardstick", "yardstick");
    move |arguments| run(arguments).as_f64().unwrap()
}

/// One figure from each round.
#[derive(Clone, Default)]
pub struct Series(Vec<f64>);

impl Series {
    pub fn median(&self) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        sorted[sorted.len() / 2]
    }

    /// Both medians, and the ratio.
    pub fn against(&self, other: &Self) -> String {
        format!(
            "{:.1} against {:.1}, ratio {}",
            self.median(),
            other.median(),
            self.ratio_to(other)
        )
    }

    /// The ratio to `other` in each round.
    pub fn ratios(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(own, other)| own / other).collect())
    }

    /// The median ratio to `other`, with the least and the greatest.
    pub fn ratio_to(&self, other: &Self) -> String {
        let ratios = self.ratios(other);
        let (least, greatest) =
            ratios.0.iter().fold((f64::MAX, 0.0), |(low, high), &r| (r.min(low), r.max(high)));
        format!("{:.2} ({least:.2} to {greatest:.2})", ratios.median())
    }
}

/// Measures each of `rivals` once in each round.
pub fn in_turns<const N: usize>(rounds: usize, rivals: [&dyn Fn() -> f64; N]) -> [Series; N] {
    let mut all = [(); N].map(|()| Series::default());
    for _ in 0..rounds {
        all.iter_mut().zip(rivals).for_each(|(series, rival)| series.0.push(rival()));
    }
    all
}
