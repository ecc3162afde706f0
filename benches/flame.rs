//! A FLAME model beside FLAME-I's own program for it, which you build yourself:
//!
//! `cargo bench --bench flame -- MODEL.xml START.xml MAIN STEPS [ROUNDS]`
//!
//! With a number in place of `START.xml`, it starts from that many discs. All times are those of
//! whole processes, and the time of an iteration is what `STEPS` more add to a run of one.

mod common;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;
use std::{env, fs};

use common::{in_turns, output};
use flambeau::Random;

const SNAPSHOTS: u64 = 20;

/// As dense as those of `tests/data/flame/discs`.
fn discs(count: u32) -> String {
    let (mut random, side) = (Random::new(1, "discs"), (f64::from(count) * 16.0).sqrt());
    let disc = |id| {
        let [x, y] = [(); 2].map(|()| random.uniform(0.0..side));
        format!(
            "<xagent><name>Disc</name><id>{id}</id><x>{x:.3}</x><y>{y:.3}</y><radius>2</radius><reach>4</reach></xagent>\n"
        )
    };
    let agents: String = (0..count).map(disc).collect();
    format!(
        "<states>\n<itno>0</itno>\n<environment><stiffness>0.1</stiffness></environment>\n{agents}</states>\n"
    )
}

fn seconds(program: impl AsRef<Path>, folder: &Path, arguments: &str) -> f64 {
    let (mut command, began) = (Command::new(program.as_ref()), Instant::now());
    output(command.args(arguments.split(' ')).current_dir(folder).env("GSL_RNG_SEED", "1"));
    began.elapsed().as_secs_f64()
}

fn main() {
    let arguments: Vec<String> = env::args().skip(1).filter(|it| it != "--bench").collect();
    let [model, start, flame, steps, rest @ ..] = &arguments[..] else {
        return eprintln!(
            "give MODEL.xml, START.xml or a number of discs, FLAME-I's program, and STEPS"
        );
    };
    let [model, flame] = [model, flame].map(|path| fs::canonicalize(path).unwrap());
    let (steps, rounds): (u64, usize) =
        (steps.parse().unwrap(), rest.first().map_or(5, |it| it.parse().unwrap()));
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("flame");
    fs::create_dir_all(&folder).unwrap();
    let content =
        start.parse().map_or_else(|_| fs::read(start).unwrap(), |count| discs(count).into());
    fs::write(folder.join("0.xml"), content).unwrap();

    let theirs =
        |steps: u64, every: u64| seconds(&flame, &folder, &format!("{steps} ./0.xml -f {every}"));
    let ours = |steps: u64, flags: &str| {
        let run =
            format!("run {} --input 0.xml --steps {steps} --threads 2 {flags}", model.display());
        seconds(env!("CARGO_BIN_EXE_flambeau"), &folder, run.trim_end())
    };
    let each = |run: &dyn Fn(u64) -> f64| (run(steps + 1) - run(1)) / steps as f64;
    let never = i32::MAX as u64;
    ours(0, "");

    let [flame, shared, keyed] = in_turns(
        rounds,
        [&|| each(&|steps| theirs(steps, never)), &|| each(&|steps| ours(steps, "")), &|| {
            each(&|steps| ours(steps, "--rng per-agent"))
        }],
    );
    println!(
        "an iteration: {:.2} ms, FLAME-I {:.2} ms",
        1e3 * shared.median(),
        1e3 * flame.median()
    );
    println!(
        "times as fast: {}; with --rng per-agent: {}",
        flame.ratio_to(&shared),
        flame.ratio_to(&keyed)
    );
    if start.parse::<u32>().is_err() {
        let [flame, own] = in_turns(rounds, [&|| theirs(1, never), &|| ours(1, "")]);
        println!(
            "loading, and one iteration: {:.3} s; times as fast: {}",
            own.median(),
            flame.ratio_to(&own)
        );
        let writing = "--format xml --every 1 --out out --force";
        let [flame, own] =
            in_turns(rounds, [&|| theirs(SNAPSHOTS, 1), &|| ours(SNAPSHOTS, writing)]);
        println!(
            "{SNAPSHOTS} iterations with snapshots: {:.2} s; times as fast: {}",
            own.median(),
            flame.ratio_to(&own)
        );
    }
}
