//! Every row of `digests.txt`.

use std::collections::BTreeSet;
use std::iter;

use serde_json::Value;

use crate::{DATA, Desk};

/// The arguments and the digest of each row.
fn rows() -> impl Iterator<Item = (&'static str, &'static str)> {
    let lines = include_str!("../data/release-0.1.0/digests.txt").lines();
    let rows = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
    rows.map(|row| row.split_once(" => ").unwrap())
}

fn is_flame(arguments: &str) -> bool {
    arguments.starts_with("flame/")
}

/// The digests of the run and its partners, or why there are none.
fn outcome(desk: &Desk, arguments: &str) -> String {
    let output = desk.command(&format!("run {arguments} --json")).current_dir(DATA).output();
    let output = output.unwrap();
    if !output.status.success() {
        return String::from_utf8_lossy(&output.stderr).into();
    }
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let sides = iter::once(&report).chain(report["partners"].as_array().unwrap());
    sides.map(|side| side["digest"].as_str().unwrap()).collect::<Vec<_>>().join("+")
}

/// Names all rows that differ, as their pattern points to the cause. Returns the number of models.
fn check(is_chosen: impl Fn(&str) -> bool) -> usize {
    let (desk, mut models, mut differing) = (Desk::new(), BTreeSet::new(), Vec::new());
    for (arguments, released) in rows().filter(|(arguments, _)| is_chosen(arguments)) {
        models.insert(arguments.split(' ').next());
        let found = outcome(&desk, arguments);
        if found != released {
            differing.push(format!("{arguments}\n  released: {released}\n  found:    {found}"));
        }
    }
    assert!(differing.is_empty(), "{}", differing.join("\n"));
    models.len()
}

#[test]
fn the_bundled_models_give_the_released_digests() {
    assert_eq!(check(|arguments| !is_flame(arguments)), 19);
}

#[test]
fn flame_models_give_the_released_digests() {
    assert_eq!(check(is_flame), 8);
}
