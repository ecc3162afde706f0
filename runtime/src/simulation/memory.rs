//! Refuses a population that cannot fit, before the kernel ends the process without a word.

use flambeau_analyser::Agent;
use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, System};

use super::setup::Draft;
use super::sorting::RowSorter;
use crate::storage::Table;
use crate::{Error, Model};

/// Asking the system takes longer than setting up a run of this size.
const ALWAYS_FITS: f64 = 32e6;
/// Rows are numbered with 32 bits.
const MOST_ROWS: u64 = u32::MAX as u64;

pub(super) fn check(model: &Model, drafts: &[Draft]) -> Result<(), Error> {
    let agents = &model.description().agents;
    let row_bytes: Vec<f64> = agents.iter().map(|agent| row_bytes(agent) as f64).collect();
    let (mut needed, mut population) = (0.0, 0_u64);
    for draft in drafts {
        needed += draft
            .counts
            .iter()
            .zip(&row_bytes)
            .map(|(&count, bytes)| count as f64 * bytes)
            .sum::<f64>();
        population = draft.counts.iter().fold(population, |sum, &count| sum.saturating_add(count));
        for (index, board) in model.code.boards.iter().enumerate() {
            // A message is held once as staged and once as sorted.
            let message_bytes =
                2 * board.message.letter_bytes + size_of::<f32>() * board.message.dimensions;
            needed += draft.expected_messages(index) as f64 * message_bytes as f64;
            needed += (draft.grid(index).bins * size_of::<u32>()) as f64;
        }
    }
    if needed > ALWAYS_FITS
        && let Some(limit) = shortage(needed)
    {
        return Err(Error::Input(format!(
            "{population} agents of `{}` need about {} of memory, but {limit}; use fewer agents",
            model.name(),
            in_units(needed),
        )));
    }
    match drafts
        .iter()
        .flat_map(|draft| draft.counts.iter().zip(agents))
        .find(|(count, _)| **count > MOST_ROWS)
    {
        Some((count, agent)) => Err(Error::Input(format!(
            "there would be {count} agents of type `{}`, but a process holds at most {MOST_ROWS} of a type",
            agent.name
        ))),
        None => Ok(()),
    }
}

fn row_bytes(agent: &Agent) -> usize {
    let own: usize = Table::new(agent).columns().iter().map(|column| column.row_bytes()).sum();
    own + agent.sorted_by.map_or(0, |_| RowSorter::row_bytes(agent))
}

/// What stands in the way of taking `needed` bytes.
fn shortage(needed: f64) -> Option<String> {
    match available() {
        Some(free) if needed > free => Some(format!("only {} is available", in_units(free))),
        // Reserving touches no page, and finds a limit on the address space. Boards reserve more of
        // that than they fill.
        _ => Vec::<u8>::new()
            .try_reserve_exact((needed * 1.5) as usize)
            .err()
            .map(|_| "this process may not take that much".into()),
    }
}

fn available() -> Option<f64> {
    let mut system = System::new().ok()?;
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let own = sysinfo::get_current_pid().ok()?;
    system.refresh_processes_specifics(
        ProcessesToUpdate::Some(&[own]),
        false,
        ProcessRefreshKind::nothing(),
    );
    let group = system.process(own).and_then(|process| process.cgroup_limits());
    // A control group's file cache gives way, so only what its processes hold counts.
    let in_group = group.map_or(u64::MAX, |group| group.total_memory.saturating_sub(group.rss));
    (system.total_memory() > 0).then(|| system.available_memory().min(in_group) as f64)
}

fn in_units(bytes: f64) -> String {
    let (unit, size) = [("TB", 1e12), ("GB", 1e9)]
        .into_iter()
        .find(|(_, size)| bytes >= *size)
        .unwrap_or(("MB", 1e6));
    format!("{:.1} {unit}", bytes / size)
}
