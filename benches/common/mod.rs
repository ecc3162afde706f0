//! What the benchmarks share. A machine's speed drifts, so rivals take turns, and a ratio is the
//! median of the ratios within each round.

#![allow(dead_code, reason = "each benchmark uses a part")]

use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// The standard output of a command that must succeed.
pub fn output(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim().into()
}

/// What `flambeau ARGUMENTS --json` prints, in a folder for scratch files.
pub fn report(arguments: &str) -> Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_flambeau"));
    command.args(arguments.split(' ')).arg("--json").current_dir(env!("CARGO_TARGET_TMPDIR"));
    output(&mut command).parse().unwrap()
}

/// One number of a [`report`].
pub fn figure(arguments: &str, key: &str) -> f64 {
    report(arguments)[key].as_f64().unwrap()
}

/// Builds the yardstick for this very CPU. The result runs it, and gives its milliseconds per step.
pub fn yardstick() -> impl Fn(&str) -> f64 {
    let built = Path::new(env!("CARGO_TARGET_TMPDIR")).join("yardstick");
    let mut build = Command::new(env!("CARGO"));
    build.args(
        "build --release --locked --manifest-path benches/yardstick/Cargo.toml --target-dir"
            .split(' '),
    );
    output(build.arg(&built).env("RUSTFLAGS", "-C target-cpu=native"));
    move |arguments| {
        output(Command::new(built.join("release/yardstick")).args(arguments.split(' ')))
            .parse()
            .unwrap()
    }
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

    /// The median ratio to `other`, with the least and the greatest.
    pub fn ratio_to(&self, other: &Self) -> String {
        let ratios = Self(self.0.iter().zip(&other.0).map(|(own, other)| own / other).collect());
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
