//! The flags that set queues and slots, and `flambeau hardware`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::builder::RangedU64ValueParser;
use flambeau_backends::config;
use flambeau_backends::hardware::Machine;
use flambeau_backends::peers::Peers;
use flambeau_backends::ranks::Launch;
use flambeau_backends::vulkan::{self, Gpu};
use flambeau_runtime::device::Adapter;
use flambeau_runtime::scheduler::{CPU, Config, MOST_SLOTS};
use flambeau_runtime::{Error, Model, Simd, Team};

use super::{counted, print};

#[derive(clap::Args)]
pub(super) struct Queues {
    /// Queues, slots, the policy and peers, as TOML; `flambeau hardware` prints the defaults
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The slots of the cpu queue, whatever the config says [default: one for each usable core]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=MOST_SLOTS as u64))]
    threads: Option<usize>,
}

/// What a process is given to run on.
pub(super) struct Resources {
    pub config: Config,
    /// The ranks on this node, and this one's place among them.
    pub ranks: usize,
    pub turn: usize,
}

impl Queues {
    /// `tasks` are the names that the config may route.
    pub fn resources(&self, tasks: &[String], team: Option<&Team>) -> Result<Resources, Error> {
        self.with(team, |path, machine| config::read(path, machine, tasks))
    }

    /// The same for a single run, which may have peers.
    pub fn for_run(&self, model: &Model, team: Option<&Team>) -> Result<(Resources, Peers), Error> {
        let mut peers = Peers::default();
        let resources = self.with(team, |path, machine| {
            let config;
            (config, peers) = config::read_with_peers(path, machine, model.declared())?;
            Ok(config)
        })?;
        Ok((resources, peers))
    }

    fn with(
        &self,
        team: Option<&Team>,
        read: impl FnOnce(&Path, &Machine) -> Result<Config, Error>,
    ) -> Result<Resources, Error> {
        let machine = Machine::detect();
        let allowed = machine.pinning_order().len();
        let machine = team.map_or(Ok(machine.clone()), |team| machine.shared_in(team))?;
        let config = match &self.config {
            Some(path) => read(path, &machine)?,
            None => machine.default_config(),
        };
        let config =
            self.threads.into_iter().fold(config, |config, slots| config.with_slots(CPU, slots));
        if let (Some(_), slots) = (Launch::detect(), config.cpu_slots())
            && slots > allowed
        {
            tracing::warn!(
                "a rank is pinned to {}, but has {slots} cpu slots; give `mpirun` `--bind-to none` or `--map-by slot:PE={slots}`, or `srun` `--cpus-per-task={slots}`",
                counted(allowed, "CPU")
            );
        }
        Ok(Resources { config, ranks: machine.ranks, turn: machine.turn })
    }
}

pub(super) fn hardware() -> Result<(), Error> {
    let machine = Machine::detect();
    let (cpus, nodes) = (
        machine.pinning_order(),
        machine.cores.iter().map(|core| core.node).collect::<BTreeSet<_>>(),
    );
    let mut found = vec![match machine.by_hwloc {
        true => {
            let (cores, threads) =
                (counted(machine.cores.len(), "core"), counted(cpus.len(), "hardware thread"));
            format!(
                "Usable, by hwloc: {cores} with {threads}, on {}",
                counted(nodes.len(), "NUMA node")
            )
        }
        false => format!(
            "Usable: {}. The feature `hwloc` also finds cores and NUMA nodes",
            counted(cpus.len(), "hardware thread")
        ),
    }];
    found.extend(
        machine
            .limits
            .iter()
            .map(|limit| format!("Limit: {}, by {}", counted(limit.cpus, "CPU"), limit.source)),
    );
    found.push(format!(
        "Pinning order: {}",
        cpus.iter().map(usize::to_string).collect::<Vec<_>>().join(" ")
    ));
    found.push(format!("Vector instructions: {}", Simd::best().name()));
    found.push(match vulkan::may_have_hardware().then(|| Gpu::open(0).ok()).flatten() {
        Some(gpu) if !gpu.facts().is_software => format!("GPU: {}", gpu.facts().name),
        _ => "GPU: none".into(),
    });
    let comments: String = found.iter().map(|line| format!("# {line}\n")).collect();
    let queues: String = machine
        .default_config()
        .queues()
        .map(|(name, slots)| format!("\n[queues.{name}]\nslots = {slots}\n"))
        .collect();
    print(&format!("{comments}{queues}\n[scheduler]\npolicy = \"critical-path\"\npin = false"))
}
