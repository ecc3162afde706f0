//! Model, parameters and seed decide the result, and nothing else does.

use flambeau::{Setup, models, run_serially};
use flambeau_analyser::Kind;

use crate::{Desk, agents_for, sized};

#[test]
fn threads_output_and_vector_instructions_change_no_bit() {
    for model in models::all() {
        let desk = Desk::new();
        let run = format!("{} --steps 20", sized(&model, 12_000));
        let expected = desk.digest(&format!("{run} --threads 1"));
        for flags in [
            "--threads 2",
            "--threads 7",
            "--simd baseline",
            "--out parquet --every 3",
            "--out csv --format csv --picture last.png --threads 7",
        ] {
            assert_eq!(desk.digest(&format!("{run} {flags}")), expected, "{run} {flags}");
        }
        assert_ne!(desk.digest(&format!("{run} --seed 2")), expected);
    }
}

#[test]
fn every_model_gives_the_digest_of_the_serial_executor() {
    for model in models::all() {
        for (agents, steps) in [(0, 3), (1, 3), (2, 3), (400, 40), (5000, 2)] {
            let agents = agents_for(&model, agents);
            let serial =
                run_serially(&model, Setup::new().seed(9).set("agents", agents), steps).unwrap();
            for threads in [1, 2, 7] {
                let run = format!(
                    "{} --seed 9 --set agents={agents} --steps {steps} --threads {threads}",
                    model.name()
                );
                assert_eq!(Desk::new().digest(&run), serial.digest(), "{run}");
            }
        }
    }
}

#[test]
fn a_start_state_gives_the_same_bits_from_any_format_and_order_of_rows() {
    for model in models::all() {
        let (desk, run) = (Desk::new(), sized(&model, 3000));
        let expected = desk.digest(&format!("{run} --steps 20"));
        desk.print(&format!("run {run} --steps 0 --out as-parquet"));
        desk.print(&format!("run {run} --steps 0 --out as-csv --format csv"));
        let agents: Vec<_> = model.description().agents_of_kind(Kind::Agents).collect();
        for agent in agents.iter().map(|(_, agent)| &agent.name) {
            let table = desk.read(&format!("as-csv/agents/{agent}/step=0/part-0.csv"));
            let mut lines: Vec<&str> = table.lines().collect();
            lines[1..].sort_by_key(|line| {
                line.bytes()
                    .fold(0_u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(16_777_619))
            });
            desk.write(&format!("shuffled/{agent}.csv"), lines.join("\n"));
            let table = std::fs::read(
                desk.path(&format!("as-parquet/agents/{agent}/step=0/part-0.parquet")),
            );
            desk.write(&format!("parquet/{agent}.parquet"), table.unwrap());
        }
        let inputs: &[&str] = match agents[..] {
            [] => &[],
            [(_, only)] => &["shuffled", &format!("as-parquet/agents/{}/step=0", only.name)],
            _ => &["shuffled", "parquet"],
        };
        for input in inputs {
            assert_eq!(
                desk.digest(&format!("{} --steps 20 --input {input}", model.name())),
                expected,
                "{run} {input}"
            );
        }
    }
}

/// Changing one of these changes users' results. Do it only to correct a wrong one.
#[test]
fn digests_are_the_same_on_every_machine() {
    assert_eq!(Desk::new().digest("flockers --steps 100"), "e63d1a5e0da505ccb415a459c8e5907c");
    assert_eq!(Desk::new().digest("infection --steps 100"), "dc7e484ab91134e3dec3cfc7b8791e09");
    assert_eq!(Desk::new().digest("circles --steps 100"), "f90a817b5c6b7364f4039fdadb0656c5");
    for (model, digest) in [
        ("heatbugs", "e58d28e84b10e09e49ca6aff94ea43db"),
        ("marriage", "a22a4b2a948dd34a776ed4f68644e6df"),
        ("schelling", "aae83b724b7d64558d91d3bbc05b9774"),
        ("stupidmodel", "cb822cd5163b12afd4b28cddebd2eb18"),
        ("sugarscape", "bf425c0fe55ec0b3e816472b7dc3c3ec"),
        ("sugarscape-bids", "6468e3f8b0ae514e5bd605ab8c626098"),
        ("wolf-sheep", "1a17ce32ff2d91889ea849c6de61efba"),
    ] {
        assert_eq!(Desk::new().digest(&format!("{model} --steps 50")), digest, "{model}");
    }
}
