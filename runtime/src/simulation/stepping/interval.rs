//! A run between two steps, as a viewer sees and steers it.

use std::any::Any;
use std::ops::Range;

use crate::Error;
use crate::channel::Statistic;
use crate::scheduler::TaskProfile;
use crate::simulation::Change;
use crate::simulation::Figure;
use crate::simulation::World;
use crate::simulation::setup::effects;

/// A run between two steps, for [`Run::before_step`](crate::Run::before_step).
pub struct Interval<'i> {
    pub(crate) world: &'i mut World,
    pub(crate) gauge: &'i dyn Fn() -> Vec<TaskProfile>,
    pub(crate) steps_left: StepsLeft,
}

/// How far a run's attendant lets it go on.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum StepsLeft {
    All,
    One,
    None,
}

impl Interval<'_> {
    /// The number of the last finished step.
    pub fn step(&self) -> u64 {
        self.world.step()
    }

    /// The [statistics](World::figures) of that step. A change of a parameter clears them.
    pub fn figures(&self) -> Vec<(String, Figure)> {
        self.world.figures()
    }

    /// The range of the bins of a statistic, if it has a histogram.
    #[doc(hidden)]
    pub fn bins(&self, statistic: &str) -> Option<Range<f64>> {
        let channel: &dyn Any =
            &*self.world.channels[self.world.model.description().message(statistic)?];
        Some(channel.downcast_ref::<Statistic>()?.bins.as_ref()?.range.clone())
    }

    /// The state. What a GPU or a C model holds is copied for it.
    pub fn world(&mut self) -> &World {
        self.world.fetch(false);
        self.world
    }

    /// What each task has cost so far, as in a [`Profile`](crate::scheduler::Profile).
    #[doc(hidden)]
    pub fn tasks(&self) -> Vec<TaskProfile> {
        (self.gauge)()
    }

    /// The name of each parameter, with the value that it has now.
    pub fn parameters(&self) -> &[(String, String)] {
        &self.world.rules.settings
    }

    /// The changes so far.
    pub fn changes(&self) -> &[Change] {
        self.world.changes()
    }

    /// Changes a parameter, as [`Setup::set_after`](crate::Setup::set_after) this step would. If that
    /// is refused, the run can go on as it was.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), Error> {
        self.set_with_warning(name, value).map(drop)
    }

    /// The same, and the warning that a change without effect gets.
    #[doc(hidden)]
    pub fn set_with_warning(&mut self, name: &str, value: &str) -> Result<Option<String>, Error> {
        let change = Change { step: self.step(), name: name.into(), value: value.into() };
        let old = self.world.change(change.clone())?;
        let World { model, rules, .. } = &*self.world;
        let fault = effects::idle_change(model, [&old, rules], name);
        let warning = fault.map(|fault| format!("the change `{change}` {fault}"));
        Ok(warning.inspect(|warning| model.warn_once(warning.clone())))
    }

    /// Makes the next step the last.
    pub fn end_after_next(&mut self) {
        self.steps_left = StepsLeft::One;
    }

    /// Ends the run without another step.
    pub fn end(&mut self) {
        self.steps_left = StepsLeft::None;
    }
}
