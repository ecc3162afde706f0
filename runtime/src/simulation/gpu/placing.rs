//! Decides which functions of a simulation run on a GPU.

use std::sync::Arc;

use flambeau_analyser::Graph;

use super::offload::host;
use crate::channel::Moment;
use crate::device::{Adapter, Fitness, Placement, Residence, Wish};
use crate::simulation::Run;
use crate::simulation::Setup;
use crate::simulation::Simulation;
use crate::simulation::World;
use crate::simulation::setup::memory;
use crate::{Device, Error};

/// A run with less state than this takes less time for a step than a submission does.
const WORTH_A_TRIAL: f64 = 1e6;
/// Of a trial. One more comes first, which compiles the kernels and sends the columns.
const TRIAL_STEPS: u64 = 3;
/// A placement must save this share of the time to count as faster.
const CLEAR_GAIN: f64 = 0.05;

/// The tasks that may run on an adapter.
struct Candidates {
    adapter: Arc<dyn Adapter>,
    marked: Vec<bool>,
    /// Those that go where their data is.
    follow: Vec<bool>,
}

impl Candidates {
    /// Also returns why a marked function is none, if one is not.
    fn new(
        world: &World,
        adapter: Arc<dyn Adapter>,
        allows_inexact: bool,
    ) -> Result<(Self, Option<String>), Error> {
        let (analysis, config) = (world.model.analysis()?, world.scheduler.config());
        let fitness = Fitness::of_all(&host(world, Moment::of(0)), analysis, adapter.facts());
        let (mut marked, mut follow, mut refusal) = (Vec::new(), Vec::new(), None);
        for (task, fitness) in Graph::of_tasks(analysis).tasks().iter().zip(fitness) {
            let name = analysis.task_name(task.kind);
            let is_marked = match fitness {
                _ if config.route(&name).is_some() => None,
                Fitness::Fit { is_marked, is_exact } => {
                    (is_exact || allows_inexact).then_some(is_marked)
                }
                Fitness::Refused(cause) => {
                    let adapter = &adapter.facts().name;
                    refusal.get_or_insert(format!("`{name}` cannot run on `{adapter}`: {cause}; route it to the `cpu` queue in a config"));
                    None
                }
                Fitness::Foreign => None,
            };
            marked.push(is_marked == Some(true));
            follow.push(is_marked == Some(false));
        }
        Ok((Self { adapter, marked, follow }, refusal))
    }

    fn attach(&self, members: &mut [World], chosen: &[bool]) -> Result<(), Error> {
        let first = &members[0];
        let (host, analysis) = (host(first, Moment::of(0)), first.model.analysis()?);
        let placement = Arc::new(Placement::new(
            &host,
            analysis,
            chosen.into(),
            &self.follow,
            first.share.is_some(),
        ));
        for world in members {
            let residence =
                chosen.contains(&true).then(|| Residence::new(&*self.adapter, placement.clone()));
            world.offload.0 = residence.transpose().map_err(Error::Input)?.map(Into::into);
        }
        Ok(())
    }

    /// Times a copy of the run with none and with all of the marked functions on the adapter, and
    /// then with each on the other side. So a function pays for the transfers that it causes.
    fn fastest(&self, mut trial: Simulation) -> Vec<bool> {
        let mut time = |chosen: &[bool]| {
            let advance = |trial: &mut Simulation, steps| {
                let goal = trial.step() + steps;
                let profile = trial.run(Run::until(goal).and_pause()).ok()?;
                (trial.step() == goal).then_some(profile.seconds)
            };
            let timed = self
                .attach(&mut trial.members, chosen)
                .ok()
                .and_then(|()| advance(&mut trial, 1))
                .and_then(|_| advance(&mut trial, TRIAL_STEPS));
            tracing::debug!(
                "a trial with {:?} on the GPU took {timed:?} s",
                trial.world().gpu_usage().unwrap_or_default().tasks
            );
            timed.unwrap_or(f64::INFINITY)
        };
        let mut best = vec![false; self.marked.len()];
        let mut least = time(&best);
        let toggles = (0..best.len()).filter(|&task| self.marked[task]).map(Some);
        for toggle in [None].into_iter().chain(toggles) {
            let mut chosen = if toggle.is_some() { best.clone() } else { self.marked.clone() };
            toggle.iter().for_each(|&task| chosen[task] ^= true);
            let seconds = time(&chosen);
            if seconds < (1.0 - CLEAR_GAIN) * least {
                (best, least) = (chosen, seconds);
            }
        }
        best
    }
}

/// `first` is the set-up of the first member, where trials may need it.
pub(crate) fn place(
    members: &mut [World],
    device: Device,
    first: Option<Setup>,
) -> Result<(), Error> {
    let world = &members[0];
    let has_marked = world.model.code.transitions.iter().any(|transition| transition.is_marked());
    match (device.0, first) {
        (Wish::Gpu(_), _) if !has_marked => {
            let name = world.model.name();
            tracing::warn!("`{name}` has no function that is marked `gpu`, so it runs on the CPU");
            Ok(())
        }
        (Wish::Gpu(adapter), _) => match Candidates::new(world, adapter, true)? {
            (_, Some(refusal)) => Err(Error::Input(refusal)),
            (candidates, None) => candidates.attach(members, &candidates.marked),
        },
        (Wish::Auto(adapter), Some(first))
            if has_marked && memory::needed(world) >= WORTH_A_TRIAL =>
        {
            let Some(adapter) =
                Option::clone(&adapter).filter(|adapter| !adapter.facts().is_software)
            else {
                return Ok(());
            };
            let (candidates, _) =
                Candidates::new(world, adapter, world.scheduler.config().allows_inexact)?;
            let trial = candidates.marked.contains(&true).then(|| {
                Simulation::new(&world.model, &world.scheduler, first.device(Device::default()))
            });
            // Without room for a copy, the run stays on the CPU.
            trial
                .and_then(Result::ok)
                .map_or(Ok(()), |trial| candidates.attach(members, &candidates.fastest(trial)))
        }
        _ => Ok(()),
    }
}
