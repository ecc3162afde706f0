//! Files with a few random edits are read or refused by name, and never cause a panic.

#[path = "../../fuzz/src/lib.rs"]
mod readers;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{RngSeed, TestRunner};

use crate::Desk;

const PIECES: [&str; 22] = [
    "",
    "\n",
    "\r",
    "\"",
    ",",
    ";",
    "<",
    ">",
    "</",
    "&",
    "[",
    "]",
    "{",
    "=",
    "-",
    ".",
    "0",
    "e999",
    "nan",
    "é",
    "\0",
    "18446744073709551616",
];

fn survives_damage(read: fn(&[u8]) -> bool, sample: impl AsRef<[u8]>) {
    assert!(read(sample.as_ref()), "the sample itself is refused");
    let piece = prop_oneof![
        4 => select(&PIECES[..]).prop_map(|piece| piece.as_bytes().to_vec()),
        1 => prop::collection::vec(any::<u8>(), 1..3),
    ];
    let edits = prop::collection::vec((any::<Index>(), select(&[0, 0, 1, 3, 40][..]), piece), 1..4);
    let config = ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    let outcome = TestRunner::new(config).run(&edits, |edits| {
        let mut bytes = sample.as_ref().to_vec();
        for (place, cut, piece) in edits {
            let start = place.index(bytes.len() + 1);
            bytes.splice(start..bytes.len().min(start + cut), piece);
        }
        read(&bytes);
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn a_damaged_campaign() {
    let sample = "steps = 5\nmemory = '1 GB'\n[[runs]]\nmodel = 'flockers'\nreplicates = 2\nset = { agents = 20 }\n\
        sweep = { radius = [5.0, 9.0], noise = { from = 0.0, to = 0.1, step = 0.05 } }\n\
        [[runs]]\nmodel = 'flood'\nsample = { method = 'random', count = 2, ranges = { side = [10, 30] } }\n";
    survives_damage(readers::campaign, sample);
}

#[test]
fn a_damaged_config() {
    let queues = "[queues.own]\nslots = 2\nfunctions = ['flow']\n[scheduler]\npolicy = 'fifo'\n";
    survives_damage(readers::config, [queues, include_str!("../../configs/flood.toml")].concat());
}

#[test]
fn a_damaged_table() {
    survives_damage(readers::start_csv, "Birds\n# 2\nid;x;\"y\"\n0;1,5;-2\n\n7;3e2;4,25\n");
}

#[test]
fn a_damaged_start_state() {
    let sample = "<?xml version='1.0'?><states><itno>3</itno><environment><side>50</side></environment>\n\
        <!-- one --><xagent><name>bird</name><x>1.5</x><y>2</y></xagent></states>";
    survives_damage(readers::start_xml, sample);
}

#[test]
fn a_damaged_model() {
    survives_damage(readers::xmml, include_str!("../data/flame/boards/model.xml"));
}

#[test]
fn a_damaged_feed() {
    survives_damage(readers::feed, "step,x,y,depth\n1,4,30,0.5\n3,5,30,2e-1\n");
}

#[test]
fn a_damaged_message_from_a_broker() {
    let sample = r#"{"version":1,"tick":60,"step":3,"end":"step","messages":[{"x":4,"y":30,"depth":"NaN"}]}"#;
    survives_damage(readers::amqp, sample);
}

#[test]
fn a_damaged_checkpoint_with_the_right_hash() {
    let desk = Desk::new();
    desk.print("run marriage --set agents=4 --steps 1 --checkpoint-every 1 --out kept");
    let whole = std::fs::read(desk.path("kept/checkpoints/step=1/part-0.ckpt")).unwrap();
    survives_damage(readers::checkpoint, &whole[..whole.len() - size_of::<u128>()]);
}
