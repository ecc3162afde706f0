//! How far a member has come, and the global conditions that decide how it goes on.

use flambeau_analyser::Channel;

use crate::Failure;
use crate::channel::Moment;
use crate::model::{Bound, Test};
use crate::simulation::calls::Chunk;
use crate::simulation::{World, engine};

#[derive(Default)]
pub(crate) struct Progress {
    /// The last finished step.
    pub step: u64,
    pub first_step: u64,
    /// Whether it takes no further step.
    pub ended: bool,
    /// Whether a population has doubled.
    pub has_grown: bool,
    /// For each channel, whether numbers beyond its histogram have been warned of.
    pub has_overflowed: Vec<bool>,
    /// For each stage, how often it ran the last time.
    pub rounds: Vec<u64>,
}

impl World {
    fn holds(&self, test: &Test<Bound<bool>>, moment: Moment) -> Result<bool, Failure> {
        Chunk { world: self, rows: 0..1, moment }.holds(test)
    }

    /// Whether the functions of a stage run in this step.
    pub(crate) fn enters(&self, stage: usize, step: u64) -> Result<bool, Failure> {
        self.model.code.stages[stage]
            .when
            .as_ref()
            .map_or(Ok(true), |when| self.holds(when, Moment::of(step)))
    }

    /// Runs a stage on this thread. `round` is told whether its functions run.
    pub(crate) fn play(
        &mut self,
        stage: usize,
        step: u64,
        round: impl Fn(&Self, Moment, bool) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let (mut moment, enters) = (Moment::of(step), self.enters(stage, step)?);
        loop {
            self.update_directories(stage, step);
            round(self, moment, enters)?;
            if !self.end_round(stage, moment)? {
                return Ok(());
            }
            moment.round += 1;
        }
    }

    /// Takes in a round of a stage, and says whether another follows.
    pub(crate) fn end_round(&mut self, stage: usize, moment: Moment) -> Result<bool, Failure> {
        engine::count(self, moment.step);
        self.recount();
        self.check_histograms();
        self.progress.rounds[stage] = moment.round;
        let Some(repeat) = &self.model.code.stages[stage].repeat else { return Ok(false) };
        match (self.holds(&repeat.until, moment)?, moment.round < repeat.most_rounds) {
            (false, false) if repeat.must_end => Err(Failure::new(
                format!("repeat until {}", repeat.name),
                moment.step,
                format!(
                    "it has run {} rounds, which is its bound, and its condition does not hold",
                    moment.round
                ),
            )),
            (resolved, has_rounds) => Ok(!resolved && has_rounds),
        }
    }

    /// Drops the statistics of the start, which a run that has been resumed would not have.
    pub(crate) fn end_start(&mut self) {
        let channels = self.model.description().messages.iter().zip(&self.channels);
        let scene = self.scene(Moment::of(0));
        channels
            .filter(|(message, _)| message.channel == Channel::Statistic)
            .for_each(|(_, statistic)| statistic.begin(&scene));
    }

    /// Takes in a step, and says whether the model ends itself there.
    pub(crate) fn end_step(&mut self, step: u64) -> Result<bool, Failure> {
        self.progress.step = step;
        self.model
            .code
            .stops
            .iter()
            .try_fold(false, |stops, test| Ok(stops || self.holds(test, Moment::of(step))?))
    }
}
