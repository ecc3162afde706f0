//! A campaign's tidy tables: its members, their log, and the summary over replicates.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io::{self, Write};

use flambeau_runtime::{Error, LogRow};

use super::sealed::Record;
use crate::campaign::{Campaign, Outcome};

const QUANTILES: [(&str, f64); 7] = [
    ("min", 0.0),
    ("q05", 0.05),
    ("q25", 0.25),
    ("median", 0.5),
    ("q75", 0.75),
    ("q95", 0.95),
    ("max", 1.0),
];

/// The log of one stack: for each member a line for each step, with tabs between the figures.
pub(super) struct StackLog {
    names: Vec<String>,
    members: Vec<String>,
}

/// The first member of each stack and its log, in order.
pub(super) trait Logs: Iterator<Item = Result<(usize, StackLog), Error>> {}

impl<I: Iterator<Item = Result<(usize, StackLog), Error>>> Logs for I {}

impl StackLog {
    pub fn new(members: usize) -> Self {
        Self { names: Vec::new(), members: vec![String::new(); members] }
    }

    pub fn append(&mut self, names: &[String], rows: &[LogRow]) {
        self.names = names.into();
        for LogRow { member, figures, .. } in rows {
            let lines = &mut self.members[*member];
            figures.iter().for_each(|figure| _ = write!(lines, "{figure}\t"));
            lines.push('\n');
        }
    }

    /// The names, and then the first `steps` lines of each member.
    pub fn records(&self, steps: impl Iterator<Item = u64>) -> Vec<Record> {
        let lines = self.members.iter().zip(steps).map(|(lines, steps)| {
            lines.split_inclusive('\n').take(steps as usize).collect::<String>()
        });
        [self.names.join("\t")].into_iter().chain(lines).map(|text| vec![text.into()]).collect()
    }

    pub fn from_records(records: &[&[u8]]) -> Option<Self> {
        let mut texts = records.iter().map(|record| String::from_utf8(record.to_vec()).ok());
        Some(Self {
            names: texts.next()??.split_terminator('\t').map(String::from).collect(),
            members: texts.collect::<Option<_>>()?,
        })
    }
}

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
        for (member, lines) in (first..).zip(&log.members) {
            for (step, line) in (campaign.point_of(member).first_step + 1..).zip(lines.lines()) {
                let figures: Vec<&str> = line.split('\t').collect();
                [member.to_string(), step.to_string()]
                    .iter()
                    .try_for_each(|number| csv.write_field(number))?;
                csv.write_record(places.iter().map(|place| {
                    place.and_then(|place| figures.get(place).copied()).unwrap_or_default()
                }))?;
            }
        }
    }
    csv.flush()
}

/// For each step and statistic of one point, its values in the replicates.
type Samples = BTreeMap<(u64, usize), Vec<f64>>;

pub(super) fn summary(
    file: &mut (dyn Write + Send),
    campaign: &Campaign,
    outcomes: &[Outcome],
    logs: impl Logs,
) -> io::Result<()> {
    let (mut csv, mut samples) = (csv::Writer::from_writer(file), Samples::new());
    csv.write_record(
        ["point", "step", "statistic", "replicates", "mean"]
            .into_iter()
            .chain(QUANTILES.map(|(name, _)| name)),
    )?;
    for log in logs {
        let (first, log) = log.map_err(io::Error::other)?;
        for (member, lines) in (first..).zip(&log.members) {
            for (step, line) in (campaign.point_of(member).first_step + 1..)
                .zip(lines.lines())
                .filter(|_| outcomes[member].error.is_none())
            {
                let numbers = line
                    .split('\t')
                    .enumerate()
                    .filter_map(|(place, figure)| Some((place, figure.parse::<f64>().ok()?)));
                numbers.filter(|(_, number)| !number.is_nan()).for_each(|(place, number)| {
                    samples.entry((step, place)).or_default().push(number)
                });
            }
            let point = campaign.members[member].point;
            if campaign.members.get(member + 1).is_some_and(|next| next.point == point) {
                continue;
            }
            for ((step, place), mut values) in std::mem::take(&mut samples) {
                let mean = values.iter().sum::<f64>() / values.len() as f64;
                values.sort_by(f64::total_cmp);
                let numbers = [mean]
                    .into_iter()
                    .chain(QUANTILES.map(|(_, share)| quantile(&values, share)))
                    .map(|number| format!("{number:?}"));
                csv.write_record(
                    [
                        point.to_string(),
                        step.to_string(),
                        log.names[place].clone(),
                        values.len().to_string(),
                    ]
                    .into_iter()
                    .chain(numbers),
                )?;
            }
        }
    }
    csv.flush()
}

/// Interpolates between the two nearest, as NumPy and R do by default.
fn quantile(sorted: &[f64], share: f64) -> f64 {
    let place = share * (sorted.len() - 1) as f64;
    let (low, high) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
    if low == high { low } else { low + (high - low) * place.fract() }
}
