//! What follows from a run's parameters, and how that changes when one is set between two steps.

use std::collections::VecDeque;
use std::str::FromStr;
use std::{fmt, mem};

use flambeau_analyser::{Description, suggest};

use crate::model::{BoardCode, Derived, ParameterValues, Settings};
use crate::simulation::World;
use crate::simulation::setup::effects;
use crate::simulation::setup::guarded;
use crate::storage::{Length, MOST_ROWS};
use crate::{Error, Lattice, Model, Space};

/// A parameter that takes a new value between two steps. As text it is `name=value@step`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The last step with the old value.
    pub step: u64,
    /// The parameter.
    pub name: String,
    /// Its new value.
    pub value: String,
}

impl Change {
    /// The first step after which a change is still to come, for a run that has made these changes
    /// and finished `step`. A viewer can make some after the last step.
    #[doc(hidden)]
    pub fn horizon(made: &[Self], step: u64) -> u64 {
        made.last().map_or(step, |last| step.max(last.step + 1))
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}@{}", self.name, self.value, self.step)
    }
}

impl FromStr for Change {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text.split_once('=').and_then(|(name, rest)| {
            let (value, step) = rest.split_once('@')?;
            Some(Self {
                step: step.trim().parse().ok()?,
                name: name.trim().into(),
                value: value.into(),
            })
        });
        parts.ok_or("write a change as NAME=VALUE@STEP, such as noise=0.5@100")
    }
}

#[derive(Default)]
pub(crate) struct Changes {
    pub made: Vec<Change>,
    /// In the order of their steps.
    pub planned: VecDeque<Change>,
}

pub(crate) struct Rules {
    pub parameters: ParameterValues,
    /// Each parameter, with its value as text.
    pub settings: Vec<(String, String)>,
    pub derived: Vec<Derived>,
    /// One cell, if the model has none.
    pub lattice: Lattice,
    /// For each channel.
    pub spaces: Vec<Option<Space>>,
    /// For each table, its arrays.
    pub lengths: Vec<Vec<Length>>,
    pub tick: u64,
}

pub(crate) fn unusable(name: &str) -> impl Fn(String) -> Error {
    move |fault| Error::Input(format!("the parameters give `{name}` {fault}"))
}

pub(crate) fn check_parameter(model: &Description, name: &str) -> Result<(), Error> {
    let known = || model.parameters.iter().map(|parameter| &parameter.name);
    let fault = || {
        Error::Input(format!(
            "`{}` has no parameter `{name}`; {}",
            model.name,
            suggest(name, known())
        ))
    };
    known().any(|known| known == name).then_some(()).ok_or_else(fault)
}

fn lattice(model: &Model, parameters: &ParameterValues) -> Result<Lattice, Error> {
    let Some(lattice) = &model.code.lattice else { return Ok(Lattice::bounded([1, 1])) };
    let lattice = guarded("lattice", || lattice(parameters))?;
    let checked =
        lattice.check(MOST_ROWS).map_err(|fault| format!("a lattice that cannot be used: {fault}"));
    checked.map(|()| lattice).map_err(unusable(model.name()))
}

fn space(board: &BoardCode, parameters: &ParameterValues) -> Result<Option<Space>, Error> {
    let (Some(space), name) = (&board.space, &board.message.name) else { return Ok(None) };
    let space = guarded(&format!("space {name}"), || space(parameters))?;
    let checked = space
        .check(board.format.axes.len())
        .map_err(|fault| format!("a space that cannot be used: {fault}"));
    checked.map(|()| Some(space)).map_err(unusable(name))
}

fn lengths(model: &Model, parameters: &ParameterValues) -> Result<Vec<Vec<Length>>, Error> {
    let agents = model.code.agents.iter().zip(&model.description().agents);
    let all = agents.map(|(agent, described)| {
        let lengths = agent.lengths.iter().map(|&(variable, ref length)| {
            let name = described.variables[variable].name.clone();
            let task = format!("length of {}.{name}", described.name);
            Ok(Length { variable, name, length: guarded(&task, || length(parameters))? as usize })
        });
        lengths.collect()
    });
    all.collect()
}

impl Rules {
    /// Of several values for a parameter, the last counts.
    pub fn new(model: &Model, given: Vec<(String, String)>) -> Result<Self, Error> {
        let (code, mut settings) = (&model.code, Settings::of(given));
        let parameters = guarded("parameters", || code.read_parameters(&mut settings))??;
        let lattice = lattice(model, &parameters)?;
        let spaces = code.channels.iter().map(|channel| {
            channel.board.as_ref().map_or(Ok(None), |board| space(board, &parameters))
        });
        let derived = code.derived.iter().map(|(name, derive)| {
            guarded(name, || derive(&parameters, &lattice))?.map_err(unusable(name))
        });
        let tick =
            code.tick.as_ref().map_or(Ok(1), |tick| guarded("tick", || tick(&parameters)))?;
        if tick == 0 {
            return Err(unusable(model.name())(
                "a tick of 0, but a step must take some time".into(),
            ));
        }
        Ok(Self {
            settings: settings.taken,
            lengths: lengths(model, &parameters)?,
            spaces: spaces.collect::<Result<_, _>>()?,
            derived: derived.collect::<Result<_, _>>()?,
            parameters,
            lattice,
            tick,
        })
    }

    /// The other parameters keep their values, also those whose defaults follow from this one.
    pub fn after(&self, model: &Model, Change { name, value, .. }: &Change) -> Result<Self, Error> {
        check_parameter(model.description(), name)?;
        let refuse = |reason: &str| {
            Err(Error::Input(format!("`{name}` cannot change during a run: {reason}")))
        };
        if let Some(reason) = model.code.fixed_parameters {
            return refuse(reason);
        }
        let new = Self::new(
            model,
            self.settings.iter().cloned().chain([(name.clone(), value.clone())]).collect(),
        )?;
        if new.lattice != self.lattice {
            refuse("it shapes the lattice")
        } else if new.lengths != self.lengths {
            refuse("it fixes the length of an array")
        } else if new.tick != self.tick {
            refuse("it fixes the tick")
        } else {
            Ok(new)
        }
    }

    /// The value of a parameter that the model has.
    pub fn value(&self, name: &str) -> &str {
        self.settings.iter().find(|(known, _)| known == name).map_or("", |(_, value)| value)
    }

    /// Finds now the changes that would be refused later. Returns each once, with its value as
    /// reports write it.
    pub fn rehearse(&self, model: &Model, changes: &[Change]) -> Result<Vec<Change>, Error> {
        let (mut last, mut planned) = (None, Vec::<Change>::new());
        for change in changes {
            let old = last.as_ref().unwrap_or(self);
            let new = old.after(model, change)?;
            let change = Change { value: new.value(&change.name).into(), ..change.clone() };
            let first = planned.partition_point(|earlier| earlier.step < change.step);
            match planned[first..].iter().position(|earlier| *earlier == change) {
                Some(place) => _ = planned.remove(first + place),
                None => effects::check_change(model, [old, &new], &change, &planned[first..]),
            }
            planned.push(change);
            last = Some(new);
        }
        Ok(planned)
    }
}

impl World {
    /// The changes that have been made to its [`parameters`](Self::parameters), in their order.
    pub fn changes(&self) -> &[Change] {
        &self.changes.made
    }

    /// Those that are still to come.
    #[doc(hidden)]
    pub fn planned_changes(&self) -> impl Iterator<Item = &Change> {
        self.changes.planned.iter()
    }

    /// Makes the planned changes that come before `step`.
    pub(crate) fn make_changes(&mut self, step: u64) -> Result<(), Error> {
        while let Some(change) = self.changes.planned.pop_front_if(|change| change.step < step) {
            self.change(change)?;
        }
        Ok(())
    }

    /// The same for a world that has no rows and no channels yet.
    pub(crate) fn replay_changes(&mut self, step: u64) -> Result<(), Error> {
        while let Some(change) = self.changes.planned.pop_front_if(|change| change.step < step) {
            self.rules = self.rules.after(&self.model, &change)?;
            self.changes.made.push(change);
        }
        Ok(())
    }

    /// Returns the rules before it. If it is refused, all stays as it was.
    pub(crate) fn change(&mut self, change: Change) -> Result<Rules, Error> {
        let new = self.rules.after(&self.model, &change)?;
        self.fetch(true);
        let old = mem::replace(&mut self.rules, new);
        if let Err(error) = self.allocate() {
            self.rules = old;
            return Err(error);
        }
        self.offload.forget_parameters();
        self.changes.made.push(Change { value: self.rules.value(&change.name).into(), ..change });
        Ok(old)
    }
}
