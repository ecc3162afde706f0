//! A campaign's tidy tables of its members and their log.

use std::io::{self, Write};

use flambeau_runtime::Error;

use super::stack_log::StackLog;
use crate::campaign::{Campaign, Outcome};

/// The first member of each stack and its log, in order.
pub(super) trait Logs: Iterator<Item = Result<(usize, StackLog), Error>> {}

impl<I: Iterator<Item = Result<(usize, StackLog), Error>>> Logs for I {}

/// Puts `'` before what a spreadsheet would take for a formula, at whichever mark it splits cells.
fn as_text(text: &str) -> String {
    let defuse = |cell: &str| {
        let is_formula =
            cell.trim_start().starts_with(['=', '+', '-', '@']) || cell.starts_with(['\t', '\r']);
        format!("{}{cell}", if is_formula { "'" } else { "" })
    };
    text.split_inclusive([';', '\t', '\r', '\n']).map(defuse).collect()
}

fn add_new<'n>(all: &mut Vec<String>, names: impl Iterator<Item = &'n String>) {
    for name in names {
        if !all.contains(name) {
            all.push(name.clone());
        }
    }
}

pub(super) fn members(
    file: &mut (dyn Write + Send),
    campaign: &Campaign,
    outcomes: &[Outcome],
) -> io::Result<()> {
    const OWN: [&str; 10] = [
        "member",
        "point",
        "replicate",
        "model",
        "seed",
        "input",
        "status",
        "steps",
        "digest",
        "error",
    ];
    let (mut csv, mut names) = (csv::Writer::from_writer(file), Vec::new());
    campaign
        .points
        .iter()
        .for_each(|point| add_new(&mut names, point.parameters.iter().map(|(name, _)| name)));
    let headings = names.iter().map(|name| {
        if OWN.contains(&name.as_str()) { format!("param_{name}") } else { as_text(name) }
    });
    csv.write_record(OWN.map(String::from).into_iter().chain(headings))?;
    for (number, (member, outcome)) in campaign.members.iter().zip(outcomes).enumerate() {
        let point = &campaign.points[member.point];
        let input = point
            .input
            .as_ref()
            .map(|input| as_text(&input.display().to_string()))
            .unwrap_or_default();
        let (digest, error) = (
            outcome.digest.clone().unwrap_or_default(),
            as_text(outcome.error.as_deref().unwrap_or_default()),
        );
        let own = [
            number.to_string(),
            member.point.to_string(),
            member.replicate.to_string(),
            as_text(point.model.name()),
            member.seed.to_string(),
            input,
            outcome.status().into(),
            outcome.steps.to_string(),
            digest,
            error,
        ];
        let value = |name: &String| {
            point
                .parameters
                .iter()
                .find(|(known, _)| known == name)
                .map(|(_, value)| value.clone())
                .unwrap_or_default()
        };
        csv.write_record(own.into_iter().chain(names.iter().map(value)))?;
    }
    csv.flush()
}

/// The columns of all models, each once.
pub(super) fn all_names(logs: impl Logs) -> Result<Vec<String>, Error> {
    let mut names = Vec::new();
    for log in logs {
        add_new(&mut names, log?.1.names.iter());
    }
    Ok(names)
}

pub(super) fn log(
    file: &mut (dyn Write + Send),
    campaign: &Campaign,
    names: &[String],
    logs: impl Logs,
) -> io::Result<()> {
    let mut csv = csv::Writer::from_writer(file);
    csv.write_record(["member", "step"].into_iter().chain(names.iter().map(String::as_str)))?;
    for log in logs {
        let (first, log) = log.map_err(io::Error::other)?;
        let places: Vec<Option<usize>> =
            names.iter().map(|name| log.names.iter().position(|known| known == name)).collect();
        let (mut figures, mut step_text) = (Vec::new(), itoa::Buffer::new());
        for (member, lines) in (first..).zip(&log.members) {
            let number = member.to_string();
            for (step, line) in (campaign.point_of(member).first_step + 1..).zip(lines.lines()) {
                figures.clear();
                figures.extend(line.split('\t'));
                let cell = |place: &Option<usize>| place.and_then(|at| figures.get(at).copied());
                let cells = places.iter().map(|place| cell(place).unwrap_or_default());
                csv.write_record([&*number, step_text.format(step)].into_iter().chain(cells))?;
            }
        }
    }
    csv.flush()
}
