//! Reads queues and their slots from a TOML file.

use std::collections::BTreeMap;
use std::path::Path;

use flambeau_analyser::{Description, suggest};
use flambeau_runtime::Error;
use flambeau_runtime::scheduler::{CPU, Config, GPU, IO, MOST_SLOTS, Policy, SYNC};
use serde::Deserialize;
use toml::Spanned;

use crate::hardware::Machine;
use crate::peers::{Peers, Section};
use crate::toml_file::{self, Fault};

const BUILT_IN: [&str; 4] = [CPU, GPU, SYNC, IO];

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    queues: BTreeMap<Spanned<String>, Queue>,
    scheduler: Scheduler,
    coupling: Option<Spanned<Section>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table with `slots`")]
struct Queue {
    slots: Option<Spanned<i64>>,
    functions: Vec<Spanned<String>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table with `policy`")]
struct Scheduler {
    policy: PolicyName,
    pin: bool,
    fast_path: Option<bool>,
    inexact_gpu: bool,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum PolicyName {
    Fifo,
    Subtree,
    #[default]
    CriticalPath,
}

/// The names that a config may route for this model.
pub fn routable(model: &Description) -> Vec<String> {
    (0..model.functions.len()).map(|function| model.function_name(function)).collect()
}

/// The machine's defaults, changed by the file at `path`. `tasks` are the names that it may route.
pub fn read(path: &Path, machine: &Machine, tasks: &[String]) -> Result<Config, Error> {
    toml_file::read(path, "config", |file: File| match &file.coupling {
        Some(section) => Err((section.span(), "only a single run can be coupled".into())),
        None => file.apply(machine, tasks),
    })
}

/// The same for one run of `model`, with the peers that the file binds its boards to.
pub fn read_with_peers(
    path: &Path,
    machine: &Machine,
    model: &Description,
) -> Result<(Config, Peers), Error> {
    toml_file::read(path, "config", |mut file: File| {
        let folder = path.parent().unwrap_or(Path::new(""));
        let peers = file.coupling.take().map(|section| Peers::new(section, model, folder));
        Ok((file.apply(machine, &routable(model))?, peers.transpose()?.unwrap_or_default()))
    })
}

impl File {
    fn apply(self, machine: &Machine, tasks: &[String]) -> Result<Config, Fault> {
        let Scheduler { policy, pin, fast_path, inexact_gpu } = self.scheduler;
        let mut config = machine
            .default_config()
            .with_fast_path(fast_path.unwrap_or(true))
            .with_inexact_gpu(inexact_gpu)
            .with_policy(match policy {
                PolicyName::Fifo => Policy::Fifo,
                PolicyName::Subtree => Policy::Subtree,
                PolicyName::CriticalPath => Policy::CriticalPath,
            });
        let mut queues: Vec<_> = self.queues.into_iter().collect();
        queues.sort_by_key(|(name, _)| name.span().start);
        for (name, queue) in queues {
            config = queue.apply(&name, config, tasks)?;
        }
        Ok(if pin { machine.pin(config) } else { config })
    }
}

impl Queue {
    fn apply(
        self,
        heading: &Spanned<String>,
        mut config: Config,
        tasks: &[String],
    ) -> Result<Config, Fault> {
        let name = heading.get_ref().as_str();
        if !BUILT_IN.contains(&name) {
            if self.functions.is_empty() {
                let advice = suggest(name, BUILT_IN);
                return Err((
                    heading.span(),
                    format!(
                        "the queue `{name}` is not built in, and has no `functions` to run; {advice}"
                    ),
                ));
            }
            config = config.with_slots(name, 1);
        }
        if let Some(slots) = self.slots {
            let fitting = usize::try_from(*slots.get_ref())
                .ok()
                .filter(|slots| (1..=MOST_SLOTS).contains(slots));
            let unfit =
                || (slots.span(), format!("the queue `{name}` needs 1 to {MOST_SLOTS} slots"));
            config = config.with_slots(name, fitting.ok_or_else(unfit)?);
        }
        for function in self.functions {
            let refuse = |fault| Err((function.span(), fault));
            let written = function.get_ref().as_str();
            let spelt = |task: &'_ String| {
                task.rsplit_once('.')
                    .filter(|_| !written.contains('.'))
                    .map_or(task.as_str(), |(_, bare)| bare)
                    .to_owned()
            };
            let named: Vec<_> = tasks.iter().filter(|task| spelt(task) == written).collect();
            if name == GPU {
                return refuse(format!(
                    "`{written}` cannot be routed to `{GPU}`: mark it `gpu` in the model, and choose with `--device`"
                ));
            } else if named.is_empty() {
                return refuse(format!(
                    "the model has no function `{written}`; {}",
                    suggest(written, tasks.iter().map(spelt))
                ));
            }
            for task in named {
                if let Some(other) = config.route(task).filter(|other| *other != name) {
                    return refuse(format!("`{task}` is on the queue `{other}` already"));
                }
                config = config.with_route(task, name);
            }
        }
        Ok(config)
    }
}
