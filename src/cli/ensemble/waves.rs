//! Runs the waves of a campaign that fall to this process.

use std::collections::BTreeMap;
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
    /// How many of them it ran itself.
    pub members_run: usize,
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
}

struct Stack<'r> {
    members: Range<usize>,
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
        let runs = stacks.iter_mut().map(|Stack { members, simulation, output }| {
            let run = Run::until(self.campaign.point_of(members.start).steps).detail(detail);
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

        for Stack { members, simulation, output } in
            stacks.iter().filter(|stack| !stack.simulation.is_suspended())
        {
            let outcomes =
                self.scheduler.install(|| simulation.members().iter().map(Outcome::of).collect());
            self.finish(members.clone(), output.as_ref(), outcomes)?;
        }
        Ok(!self.signals.is_some_and(Signals::want_an_end))
    }

    /// None if there is nothing to run.
    fn set_up(&mut self, members: Range<usize>) -> Result<Option<Stack<'r>>, Error> {
        if let Some(outcomes) =
            self.folder.map(|folder| folder.outcomes(&members)).transpose()?.flatten()
        {
            self.record(members, outcomes);
            return Ok(None);
        }
        let point = self.campaign.point_of(members.start);
        let model = &point.model;
        let (output, states) =
            self.folder.map(|folder| folder.stack(point, members.clone())).transpose()?.unzip();
        let is_resumed = matches!(states, Some(Some(_)));
        match Simulation::stacked(
            model,
            self.scheduler,
            self.setups(members.clone(), states.flatten())?,
        ) {
            Ok(simulation) => Ok(Some(Stack { members, simulation, output })),
            // In a larger stack it would have failed alone too.
            Err(error) if members.len() == 1 && !is_resumed => self
                .finish(members, output.as_ref(), vec![Outcome::stillborn(&error)])
                .map(|()| None),
            Err(error) => Err(error),
        }
    }

    fn setups(
        &self,
        members: Range<usize>,
        states: Option<Vec<State>>,
    ) -> Result<Vec<Setup>, Error> {
        let (mut setups, mut states) = (Vec::new(), states.into_iter().flatten());
        for replicates in self.campaign.members[members].chunk_by(|a, b| a.point == b.point) {
            let common = self.campaign.points[replicates[0].point]
                .setup()?
                .simd(self.results.simd())
                .device(self.device.clone());
            let own = replicates.iter().map(|member| common.clone().seed(member.seed));
            setups.extend(own.map(|setup| {
                states.next().into_iter().fold(setup, |setup, state| setup.resume(vec![state]))
            }));
        }
        Ok(setups)
    }

    fn finish(
        &mut self,
        members: Range<usize>,
        output: Option<&StackOutput<'_>>,
        outcomes: Vec<Outcome>,
    ) -> Result<(), Error> {
        output.map(|output| output.finish(&outcomes)).transpose()?;
        self.work.members_run += members.len();
        self.record(members, outcomes);
        Ok(())
    }

    fn record(&mut self, members: Range<usize>, outcomes: Vec<Outcome>) {
        self.bar.iter().for_each(|bar| bar.inc(members.len() as u64));
        self.work.outcomes.extend(members.zip(outcomes));
    }
}
