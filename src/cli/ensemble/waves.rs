//! Runs the waves of a campaign that fall to this process.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::time::Instant;

use flambeau_backends::campaign::{Campaign, Outcome};
use flambeau_backends::files::{CampaignFolder, StackOutput};
use flambeau_backends::signals::Signals;
use flambeau_backends::trace::Trace;
use flambeau_runtime::GpuUsage;
use flambeau_runtime::scheduler::{Detail, Profile, QueueProfile, Scheduler};
use flambeau_runtime::{Device, Error, Run, Setup, Simulation, State, World};
use indicatif::ProgressBar;
use serde::{Deserialize, Serialize};

use crate::cli::report::joint_usage;
use crate::cli::results::Results;

/// What one rank has done.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Work {
    /// By member, with those that an earlier job has finished.
    pub outcomes: BTreeMap<usize, Outcome>,
    /// Those of them that it ran itself.
    pub members_run: BTreeSet<usize>,
    pub setup_seconds: f64,
    pub run_seconds: f64,
    pub queues: Vec<QueueProfile>,
    pub gpu: Option<GpuUsage>,
    pub peak_memory_bytes: Option<u64>,
}

impl Work {
    fn add(&mut self, profile: &Profile) {
        self.run_seconds += profile.seconds;
        for (all, own) in self.queues.iter_mut().zip(&profile.queues) {
            (all.tasks, all.busy_seconds) =
                (all.tasks + own.tasks, all.busy_seconds + own.busy_seconds);
        }
        self.queues.extend(profile.queues.iter().skip(self.queues.len()).cloned());
    }
}

pub(super) struct Runner<'r> {
    pub campaign: &'r Campaign,
    pub scheduler: &'r Scheduler,
    pub results: &'r Results,
    pub device: Device,
    pub folder: Option<&'r CampaignFolder>,
    pub signals: Option<&'r Signals>,
    pub began: Instant,
    pub bar: Option<ProgressBar>,
    pub trace: Trace,
    pub work: Work,
    /// Whether all members run again that an earlier job has left failed, whatever the cause.
    pub retries_failed: bool,
}

struct Stack<'r> {
    all: Range<usize>,
    /// Those that run: all, or those of a finished stack that run again.
    members: Vec<usize>,
    /// Whether one had failed before its checkpoint, in an earlier job.
    has_old_failure: bool,
    simulation: Simulation,
    output: Option<StackOutput<'r>>,
}

impl<'r> Runner<'r> {
    /// Returns whether to go on with another wave.
    pub fn run(&mut self, wave: &[Range<usize>]) -> Result<bool, Error> {
        let began = Instant::now();
        let mut stacks = Vec::new();
        for members in wave {
            stacks.extend(self.set_up(members.clone())?);
        }
        self.work.setup_seconds += began.elapsed().as_secs_f64();

        let (offset, first) =
            (self.began.elapsed(), stacks.iter().map(|stack| stack.simulation.step()).max());
        let detail = if self.results.trace.is_some() { Detail::Spans } else { Detail::Queues };
        let runs = stacks.iter_mut().map(|Stack { all, simulation, output, .. }| {
            let run = Run::until(self.campaign.point_of(all.start).steps).detail(detail);
            (
                simulation,
                self.results.apply(run, output.as_ref().map(|output| output as _), self.signals),
            )
        });
        let (profile, endings) = Simulation::run_together(runs.collect())?;
        self.work.add(&profile);
        let usages =
            stacks.iter().flat_map(|stack| stack.simulation.members()).filter_map(World::gpu_usage);
        self.work.gpu = joint_usage(self.work.gpu.take().into_iter().chain(usages));
        first
            .filter(|_| detail == Detail::Spans)
            .iter()
            .for_each(|first| self.trace.add(&profile, first + 1, offset));
        // Members that fail have outcomes like the others. Any other error is the campaign's.
        endings
            .into_iter()
            .filter(|ending| !matches!(ending, Err(Error::Failure(_))))
            .collect::<Result<(), _>>()?;

        let mut again = Vec::new();
        for stack in stacks.into_iter().filter(|stack| !stack.simulation.is_suspended()) {
            let worlds = stack.simulation.members();
            let outcomes = self.scheduler.install(|| worlds.iter().map(Outcome::of).collect());
            self.finish(&stack.members, stack.output, outcomes)?;
            again.extend(stack.has_old_failure.then_some(stack.all));
        }
        match self.signals.is_some_and(Signals::want_an_end) {
            false if !again.is_empty() => self.run(&again),
            wants_an_end => Ok(!wants_an_end),
        }
    }

    /// None if there is nothing to run.
    fn set_up(&mut self, all: Range<usize>) -> Result<Option<Stack<'r>>, Error> {
        let mut members: Vec<usize> = all.clone().collect();
        if let Some(earlier) = self.folder.map(|it| it.outcomes(&all)).transpose()?.flatten() {
            let runs_again = |outcome: &Outcome| {
                outcome.lacked_memory() || self.retries_failed && outcome.error.is_some()
            };
            let (again, done): (Vec<_>, Vec<_>) =
                all.clone().zip(earlier).partition(|(_, outcome)| runs_again(outcome));
            members = again.into_iter().map(|(member, _)| member).collect();
            members.iter().for_each(|member| _ = self.work.outcomes.remove(member));
            self.record(done);
        }
        if members.is_empty() {
            return Ok(None);
        }
        let point = self.campaign.point_of(all.start);
        let opened = self.folder.map(|folder| folder.stack(point, all.clone(), members.clone()));
        let (output, states) = opened.transpose()?.unzip();
        let states = states.flatten();
        let (is_resumed, has_old_failure) =
            (states.is_some(), states.iter().flatten().any(State::has_failed));
        match Simulation::stacked(&point.model, self.scheduler, self.setups(&members, states)?) {
            Ok(simulation) => Ok(Some(Stack { all, members, has_old_failure, simulation, output })),
            // In a larger stack it would have failed alone too.
            Err(error) if members.len() == 1 && !is_resumed => {
                self.finish(&members, output, vec![Outcome::stillborn(&error)]).map(|()| None)
            }
            Err(error) => Err(error),
        }
    }

    fn setups(&self, members: &[usize], states: Option<Vec<State>>) -> Result<Vec<Setup>, Error> {
        let (mut setups, mut states) = (Vec::new(), states.into_iter().flatten());
        let described = &self.campaign.members;
        for replicates in members.chunk_by(|&a, &b| described[a].point == described[b].point) {
            let common = self.campaign.point_of(replicates[0]).setup()?;
            let common = common.simd(self.results.simd()).device(self.device.clone());
            let own = replicates.iter().map(|&member| common.clone().seed(described[member].seed));
            setups.extend(own.map(|setup| {
                states.next().into_iter().fold(setup, |setup, state| setup.resume(vec![state]))
            }));
        }
        Ok(setups)
    }

    fn finish(
        &mut self,
        members: &[usize],
        output: Option<StackOutput<'_>>,
        outcomes: Vec<Outcome>,
    ) -> Result<(), Error> {
        output.map(|output| output.finish(&outcomes)).transpose()?;
        self.work.members_run.extend(members);
        self.record(members.iter().copied().zip(outcomes));
        Ok(())
    }

    fn record(&mut self, outcomes: impl IntoIterator<Item = (usize, Outcome)>) {
        self.work.outcomes.extend(outcomes);
        self.bar.iter().for_each(|bar| bar.set_position(self.work.outcomes.len() as u64));
    }
}
