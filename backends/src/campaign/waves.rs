//! Cuts a campaign into waves that fit the memory.

use super::{Campaign, Plan};

/// What a member takes beyond its agents, and for each step of its log.
const MEMBER_BYTES: f64 = 30e3;
const LOG_ROW_BYTES: f64 = 100.0;
/// A run that ends itself is taken to be no longer than this.
const MOST_LOG_ROWS: u64 = 100_000;
/// Several waves for each rank let one that is done early take more.
const WAVES_PER_RANK: usize = 4;

/// Reads a size such as `500 MB` or `1.5GiB`.
pub fn parse_bytes(text: &str) -> Result<f64, String> {
    let (number, unit) = text.trim().split_at(text.trim().find(char::is_alphabetic).unwrap_or(0));
    let units = [
        ("kb", 1e3),
        ("mb", 1e6),
        ("gb", 1e9),
        ("tb", 1e12),
        ("kib", 1024.0),
        ("mib", 1024f64.powi(2)),
        ("gib", 1024f64.powi(3)),
        ("tib", 1024f64.powi(4)),
    ];
    let size =
        units.into_iter().find(|(name, _)| unit.eq_ignore_ascii_case(name)).map(|(_, size)| size);
    let bytes = size.zip(number.trim().parse::<f64>().ok()).map(|(size, number)| size * number);
    bytes
        .filter(|bytes| *bytes > 0.0)
        .ok_or_else(|| format!("`{text}` is no size; write it as `500 MB` or `4 GB`"))
}

impl Campaign {
    /// Each wave takes at most `budget` bytes, unless it has only one member.
    pub fn plan(&self, budget: f64, ranks: usize, keeps_log: bool) -> Plan {
        let most_members = if ranks > 1 {
            self.members.len().div_ceil(WAVES_PER_RANK * ranks)
        } else {
            usize::MAX
        };
        let (mut waves, mut bytes, mut members) = (Plan::new(), f64::INFINITY, 0);
        for member in 0..self.members.len() {
            let point = self.point_of(member);
            let log =
                if keeps_log { LOG_ROW_BYTES * point.steps.min(MOST_LOG_ROWS) as f64 } else { 0.0 };
            let own = point.bytes + MEMBER_BYTES + log;
            if waves.is_empty() || bytes + own > budget || members == most_members {
                waves.push(Vec::new());
                (bytes, members) = (0.0, 0);
            }
            (bytes, members) = (bytes + own, members + 1);
            let wave = waves.last_mut().expect("there is one now");
            let is_alike = |first: usize| {
                let other = self.point_of(first);
                other.model.is(&point.model)
                    && (other.first_step, other.steps) == (point.first_step, point.steps)
            };
            match wave.last_mut() {
                Some(stack) if is_alike(stack.start) => stack.end += 1,
                _ => wave.push(member..member + 1),
            }
        }
        waves
    }
}
