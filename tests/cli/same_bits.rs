//! Model, parameters and seed decide the result, and nothing else does.

use flambeau::{Setup, models, run_serially};

use crate::Desk;

#[test]
fn threads_output_and_vector_instructions_change_no_bit() {
    for model in models::all() {
        let desk = Desk::new();
        let run = format!("{} --set agents=12000 --steps 20", model.name());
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
            let serial =
                run_serially(&model, Setup::new().seed(9).set("agents", agents), steps).unwrap();
            let run = format!(
                "{} --seed 9 --set agents={agents} --steps {steps} --threads 3",
                model.name()
            );
            assert_eq!(Desk::new().digest(&run), serial.digest(), "{run}");
        }
    }
}

#[test]
fn a_start_state_gives_the_same_bits_from_any_format_and_order_of_rows() {
    for model in models::all() {
        let (desk, agent) = (Desk::new(), &model.description().agents[0].name);
        let run = format!("{} --set agents=3000", model.name());
        let expected = desk.digest(&format!("{run} --steps 20"));
        desk.print(&format!("run {run} --steps 0 --out parquet"));
        desk.print(&format!("run {run} --steps 0 --out csv --format csv"));
        let table = desk.read(&format!("csv/agents/{agent}/step=0/part-0.csv"));
        let mut lines: Vec<&str> = table.lines().collect();
        lines[1..].sort_by_key(|line| {
            line.bytes().fold(0_u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(16_777_619))
        });
        desk.write(&format!("shuffled/{agent}.csv"), lines.join("\n"));
        for input in ["shuffled".into(), format!("parquet/agents/{agent}/step=0")] {
            assert_eq!(
                desk.digest(&format!("{} --steps 20 --input {input}", model.name())),
                expected,
                "{input}"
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
}
