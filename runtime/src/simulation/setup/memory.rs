//! Refuses a population that cannot fit, before the kernel ends the process without a word.

use flambeau_analyser::Kind;
use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, System};

use crate::simulation::World;
use crate::simulation::world::sorting::RowSorter;
use crate::storage::MOST_ROWS;
use crate::{Error, Failure};

/// Asking the system takes longer than setting up a run of this size.
const ALWAYS_FITS: f64 = 32e6;

/// A limit on the address space is quick to find, and may be near.
const ALWAYS_RESERVED: f64 = 1e6;
/// In every error for a lack of memory. Stored outcomes are text, so this is how they tell.
const SHORT_OF_MEMORY: &str = "of memory, but";

/// Whether an error with this text may go away on a machine with more memory.
pub fn is_lack_of_memory(error: &str) -> bool {
    error.contains(SHORT_OF_MEMORY)
}

/// For members whose tables are still empty.
pub(crate) fn check<'w>(members: impl Iterator<Item = &'w World> + Clone) -> Result<(), Error> {
    let needed = members.clone().map(needed).sum();
    if let (Some(limit), Some(any)) = (shortage(needed), members.clone().next()) {
        let population =
            members.clone().fold(0, |sum: u64, world| sum.saturating_add(population(world)));
        let (cells, advice) = match any.lattice() {
            Some(lattice) => (format!(" on {} cells", lattice.cells()), " or cells"),
            None => Default::default(),
        };
        return Err(Error::Input(format!(
            "{population} agents of `{}`{cells} need about {} {SHORT_OF_MEMORY} {limit}; use fewer agents{advice}",
            any.model.name(),
            in_units(needed),
        )));
    }
    let mut counts = members.flat_map(|world| {
        world
            .model
            .description()
            .agents
            .iter()
            .enumerate()
            .map(|(index, agent)| (world.share_of(index), agent))
    });
    match counts.find(|(count, _)| *count > MOST_ROWS) {
        Some((count, agent)) => Err(Error::Input(format!(
            "there would be {count} agents of type `{}`, but a process holds at most {MOST_ROWS} of a type",
            agent.name
        ))),
        None => Ok(()),
    }
}

/// For a population that has doubled: stops it while there is still room to say why.
pub(crate) fn check_growth(world: &World) -> Result<(), Error> {
    shortage(needed(world)).map_or(Ok(()), |limit| {
        let cause = format!(
            "there are {} agents now, and as many again would need about {} {SHORT_OF_MEMORY} {limit}",
            population(world),
            in_units(needed(world))
        );
        Err(Failure::new("births", world.step(), cause).into())
    })
}

/// The bytes of a copy of the tables of some members, and those by which they may grow meanwhile.
pub(crate) struct Footprint {
    copy: f64,
    growth: f64,
}

impl Footprint {
    pub fn of<'w>(members: impl Iterator<Item = &'w World>) -> Self {
        let (mut copy, mut growth) = (0.0, 0.0);
        for world in members {
            let tables = world.tables.iter();
            copy += tables.map(|it| it.own_rows().len() as f64 * it.row_bytes()).sum::<f64>();
            growth += if world.progress.has_grown { needed(world) } else { 0.0 };
        }
        Self { copy, growth }
    }

    pub fn leaves_room(&self) -> bool {
        shortage(self.copy + self.growth).is_none()
    }

    /// Refuses the copy for `what` if even that alone would not fit.
    pub fn check(&self, what: &str, step: u64) -> Result<(), Error> {
        shortage(self.copy).map_or(Ok(()), |limit| {
            Err(Error::Output(format!(
                "the {what} of step {step} would need about {} {SHORT_OF_MEMORY} {limit}",
                in_units(self.copy)
            )))
        })
    }
}

fn population(world: &World) -> u64 {
    world
        .model
        .description()
        .agents_of_kind(Kind::Agents)
        .fold(0, |sum, (agent, _)| sum.saturating_add(world.populations[agent]))
}

pub(crate) fn needed(world: &World) -> f64 {
    let agents = world
        .model
        .description()
        .agents
        .iter()
        .zip(&world.tables)
        .zip((0..).map(|agent| world.share_of(agent)));
    let rows = agents.map(|((agent, table), count)| {
        count as f64
            * (table.row_bytes()
                + if agent.sorted { RowSorter::row_bytes(agent) as f64 } else { 0.0 })
    });
    let channels = world.model.code.channels.iter().enumerate().map(|(index, channel)| {
        world.expected_entries(index) as f64 * channel.entry_bytes as f64
            + (world.grid(index).bins * size_of::<u32>()) as f64
    });
    rows.chain(channels).sum()
}

/// What stands in the way of taking `needed` bytes.
fn shortage(needed: f64) -> Option<String> {
    match (needed > ALWAYS_FITS).then(available_memory).flatten() {
        Some(free) if needed > free => Some(format!("only {} is available", in_units(free))),
        _ if needed <= ALWAYS_RESERVED => None,
        // Reserving touches no page, and finds a limit on the address space. Boards reserve more of
        // that than they fill.
        _ => Vec::<u8>::new()
            .try_reserve_exact((needed * 1.5) as usize)
            .err()
            .map(|_| "this process may not take that much".into()),
    }
}

/// The bytes that this process can still take, where the system tells.
pub fn available_memory() -> Option<f64> {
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
