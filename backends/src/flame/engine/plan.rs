//! The lists, boards and transitions of a model, numbered, and the jobs that a step is made of.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use flambeau_analyser::{Analysis, Description, Filter, FunctionId, Mode};
use flambeau_runtime::engine::EngineTask;

use crate::flame::Rng;
use crate::flame::generate::equality;
use crate::flame::infer::{Effects, Inference, Thing};

/// The states of an agent type, each of which is a list.
pub(super) struct States {
    /// The start state first.
    pub names: Vec<String>,
    /// The number of the start state's list. The others follow.
    pub first: usize,
    /// The lists that no transition leaves, in the order of their first mention.
    pub ends: Vec<usize>,
}

pub(super) struct Transition {
    pub id: FunctionId,
    pub name: Arc<str>,
    /// Tells its keyed random numbers from those of every other.
    pub stream: String,
    pub agent: usize,
    pub from: usize,
    pub to: usize,
    pub inputs: Vec<Input>,
    /// Whether it is `idle` for all, and so only turns a list round.
    pub is_trivial: bool,
    /// Whether its agents share something, and so must take turns.
    pub is_serial: bool,
    pub uses_rand: bool,
    pub defers_text: bool,
}

pub(super) struct Input {
    pub board: usize,
    /// Which of the board's indexes it uses.
    pub index: usize,
    pub box_dimensions: Option<usize>,
    pub is_random: bool,
}

/// Who declares that they use a board. Transitions are told by their place in the serial order.
#[derive(Default)]
pub(super) struct Traffic {
    pub writers: BTreeSet<usize>,
    pub readers: BTreeSet<usize>,
    pub indexes: Vec<String>,
}

#[derive(PartialEq)]
pub(super) enum Delivery {
    Now,
    NextStep,
    /// FLAME-I locks a board between its last writer and its first reader.
    Lost,
}

impl Traffic {
    pub fn delivery(&self, poster: usize) -> Delivery {
        match (self.writers.last(), self.readers.first().zip(self.readers.last())) {
            (Some(&last), _) if poster <= last => Delivery::Now,
            (_, Some((_, &last))) if poster > last => Delivery::NextStep,
            (_, Some((&first, _))) if poster >= first => Delivery::Now,
            _ => Delivery::Lost,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Duty {
    Begin,
    /// Runs a transition's agents.
    Walk(usize),
    /// Moves them on, and lets what they have done take effect.
    Settle(usize),
    End,
}

#[derive(PartialEq, Eq, Hash)]
enum Shared {
    Step,
    Ranks,
    List(usize),
    Journal(usize),
    Board(usize),
    Thing(Thing),
}

pub(super) struct Plan {
    pub states: Vec<States>,
    /// In the serial order.
    pub transitions: Vec<Transition>,
    pub boards: Vec<Traffic>,
}

/// Whether agents that touch it must take turns.
pub(super) fn orders_agents(thing: &Thing, writes: bool, rng: Rng) -> bool {
    match thing {
        Thing::Rand | Thing::Gsl => rng == Rng::Shared,
        Thing::Global(_) | Thing::Files | Thing::Unknown(_) => writes,
        _ => false,
    }
}

fn states(model: &Description, agent: usize, first: usize) -> States {
    let own = || model.functions_of(agent).map(|(_, function)| function);
    let mut seen = BTreeSet::new();
    let mentioned = own().flat_map(|function| [&function.from, &function.to]);
    let mut names: Vec<String> = mentioned.filter(|name| seen.insert(*name)).cloned().collect();
    names.sort_by_key(|name| own().any(|function| function.to == *name));
    let is_end = |state: &usize| own().all(|function| function.from != names[*state]);
    let ends = (0..names.len()).filter(is_end).map(|state| first + state).collect();
    States { names, first, ends }
}

impl Plan {
    pub fn new(analysis: &Analysis, inference: &Inference, rng: Rng) -> Self {
        let model = analysis.description();
        let boards = model.messages.iter().map(|_| Traffic::default()).collect();
        let mut plan = Self { states: Vec::new(), transitions: Vec::new(), boards };
        for agent in 0..model.agents.len() {
            plan.states.push(states(model, agent, plan.lists()));
        }
        for &id in analysis.order() {
            plan.add(model, id, &inference.transitions[id], rng);
        }
        plan
    }

    pub fn lists(&self) -> usize {
        self.states.last().map_or(0, |last| last.first + last.names.len())
    }

    fn add(&mut self, model: &Description, id: FunctionId, effects: &Effects, rng: Rng) {
        let (function, place) = (&model.functions[id], self.transitions.len());
        for board in function.outputs.iter().filter_map(|name| model.message(name)) {
            self.boards[board].writers.insert(place);
        }
        let inputs = function.inputs.iter().map(|input| {
            let board = model.message(&input.message).expect("the analysis has checked it");
            let (key, box_dimensions) = match &input.filter {
                Some(Filter::Where(filter)) => (equality(filter), None),
                Some(Filter::Box { dimensions, .. }) => (None, Some(*dimensions)),
                None => (None, None),
            };
            // The type of the agent's side decides how a key is converted.
            let key = key.map(|key| (key, function.agent));
            let sort = input.sort.as_ref().map(|sort| (sort, input.random));
            let (traffic, recipe) =
                (&mut self.boards[board], format!("{key:?} {sort:?} {box_dimensions:?}"));
            let index = traffic.indexes.iter().position(|known| *known == recipe);
            traffic.indexes.extend(index.is_none().then_some(recipe));
            traffic.readers.insert(place);
            let index = index.unwrap_or(traffic.indexes.len() - 1);
            Input { board, index, box_dimensions, is_random: input.random }
        });
        let (inputs, states): (Vec<_>, _) = (inputs.collect(), &self.states[function.agent]);
        let [from, to] = [&function.from, &function.to].map(|state| {
            states.first + states.names.iter().position(|name| name == state).expect("it is one")
        });
        self.transitions.push(Transition {
            id,
            name: model.function_name(id).into(),
            stream: format!("{} {} {}", model.function_name(id), function.from, function.to),
            agent: function.agent,
            from,
            to,
            is_trivial: function.name == "idle"
                && function.condition.is_none()
                && inputs.is_empty(),
            inputs,
            is_serial: effects.iter().any(|(thing, writes, _)| orders_agents(thing, writes, rng)),
            uses_rand: effects.has(&Thing::Rand) || effects.is_unknown(),
            defers_text: !effects.has(&Thing::Files) && !effects.is_unknown(),
        });
    }

    pub fn duty(&self, job: usize) -> Duty {
        match job.checked_sub(1).map(|job| (job / 2, job % 2)) {
            None => Duty::Begin,
            Some((transition, _)) if transition == self.transitions.len() => Duty::End,
            Some((transition, 0)) => Duty::Walk(transition),
            Some((transition, _)) => Duty::Settle(transition),
        }
    }

    /// An agent is in one list, so jobs that hold different lists never touch the same memory.
    pub fn jobs(&self, inference: &Inference, rng: Rng, has_ranks: bool) -> Vec<EngineTask> {
        let mut numbers = HashMap::new();
        let mut job = |name: String, is_divisible, uses: Vec<(Shared, Mode)>| {
            let number = |(shared, mode): (Shared, _)| {
                let next = numbers.len();
                (*numbers.entry(shared).or_insert(next), mode)
            };
            EngineTask { name, uses: uses.into_iter().map(number).collect(), is_divisible }
        };
        let mut jobs = vec![job("begin the step".into(), false, vec![(Shared::Step, Mode::Write)])];
        for (place, transition) in self.transitions.iter().enumerate() {
            let effects = &inference.transitions[transition.id];
            let [walk, mut settle] = self.uses(place, effects, rng);
            // Ranks must meet at their exchanges in one order.
            settle.extend(has_ranks.then_some((Shared::Ranks, Mode::Write)));
            jobs.push(job(transition.name.to_string(), !transition.is_serial, walk));
            jobs.push(job(format!("settle {}", transition.name), false, settle));
        }
        jobs.push(job("end the step".into(), false, vec![(Shared::Step, Mode::Write)]));
        jobs
    }

    fn uses(&self, place: usize, effects: &Effects, rng: Rng) -> [Vec<(Shared, Mode)>; 2] {
        let Transition { from, to, inputs, .. } = &self.transitions[place];
        let common = || {
            let step = if effects.is_unknown() { Mode::Write } else { Mode::Read };
            vec![(Shared::Step, step), (Shared::Journal(place), Mode::Write)]
        };
        let (mut walk, mut settle) = (common(), common());
        walk.push((Shared::List(*from), Mode::Read));
        walk.extend(inputs.iter().map(|input| (Shared::Board(input.board), Mode::Read)));
        settle.extend([*from, *to].map(|list| (Shared::List(list), Mode::Write)));
        for (thing, writes, _) in effects.iter() {
            let (uses, shared) = match thing {
                Thing::Post(board) => (&mut settle, Shared::Board(*board)),
                Thing::Birth(agent) => (&mut settle, Shared::List(self.states[*agent].first)),
                Thing::Print => (&mut settle, Shared::Thing(Thing::Files)),
                Thing::Rand | Thing::Gsl if rng == Rng::PerAgent => continue,
                Thing::Rand | Thing::Gsl | Thing::Files | Thing::Global(_) => {
                    (&mut walk, Shared::Thing(thing.clone()))
                }
                _ => continue,
            };
            uses.push((shared, if writes { Mode::Write } else { Mode::Read }));
        }
        [walk, settle]
    }
}
