//! Finds what each function of a model reads and writes, from its C after the preprocessor.
//!
//! When in doubt it is a write, and code that cannot be followed may touch anything.

mod apply;
mod contents;
mod names;
mod parse;
mod path;
mod source;
mod unit;

use std::collections::{BTreeMap, BTreeSet};

use flambeau_analyser::{Description, Origin};
use serde::{Deserialize, Serialize};

use self::names::Names;
use self::unit::Unit;
use super::generate::HOOKS;
pub(super) use apply::{access, apply};
pub(super) use contents::Contents;
pub(super) use source::Source;

/// Stands for every global that a pointer may lead to.
const BEHIND_POINTERS: &str = "what global pointers lead to";

/// Something that C code can touch.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) enum Thing {
    /// Without a type, it is that of whichever agent is running.
    Variable {
        agent: Option<usize>,
        name: String,
    },
    /// Any variable of the agent.
    Memory,
    /// A C global or static variable, or a constant.
    Global(String),
    Rand,
    Gsl,
    /// Standard output or error, by a call whose text the runtime can put in order.
    Print,
    /// Any other input or output.
    Files,
    Post(usize),
    Fetch(usize),
    Birth(usize),
    Death,
    /// A pointer to this may be kept.
    Escape(Box<Thing>),
    Unknown(String),
}

impl Thing {
    fn overlaps(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Variable { name, .. }, Self::Variable { name: other, .. }) => name == other,
            (Self::Memory, Self::Variable { .. }) | (Self::Variable { .. }, Self::Memory) => true,
            _ => self == other,
        }
    }

    /// Whether it only stands for other things.
    pub fn is_alias(&self) -> bool {
        matches!(self, Self::Global(name) if name == BEHIND_POINTERS)
    }
}

/// What some code touches, with whether it writes that, and the first place where it does.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Effect>", into = "Vec<Effect>")]
pub(super) struct Effects(BTreeMap<Thing, (bool, Option<Origin>)>);

type Effect = (Thing, (bool, Option<Origin>));

impl From<Vec<Effect>> for Effects {
    fn from(all: Vec<Effect>) -> Self {
        Self(all.into_iter().collect())
    }
}

impl From<Effects> for Vec<Effect> {
    fn from(all: Effects) -> Self {
        all.0.into_iter().collect()
    }
}

impl Effects {
    fn add(&mut self, thing: Thing, writes: bool, origin: Option<Origin>) {
        if self.0.get(&thing).is_none_or(|(known, _)| writes && !known) {
            self.0.insert(thing, (writes, origin));
        }
    }

    fn add_aliases(&mut self, exposed: &[Thing]) {
        for (thing, (writes, origin)) in self.0.clone() {
            if exposed.iter().any(|other| other.overlaps(&thing)) {
                self.add(Thing::Global(BEHIND_POINTERS.into()), writes, origin);
            }
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Thing, bool, &Option<Origin>)> {
        self.0.iter().map(|(thing, (writes, origin))| (thing, *writes, origin))
    }

    pub fn has(&self, thing: &Thing) -> bool {
        self.0.contains_key(thing)
    }

    pub fn is_unknown(&self) -> bool {
        self.0.keys().any(|thing| matches!(thing, Thing::Unknown(_)))
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Inference {
    /// For each transition, with its condition and filters. Globals that none writes are left out.
    pub transitions: Vec<Effects>,
    /// Those of the code that runs between steps, if the model has any.
    pub hooks: Option<Effects>,
    /// What each global holds, by its name in effects.
    globals: BTreeMap<String, Contents>,
    /// The names in the C of those that cannot hold an address which is ever used.
    pub never_addresses: BTreeSet<String>,
}

impl Inference {
    /// `None` for a global that the model only declares.
    pub fn contents(&self, global: &str) -> Option<&Contents> {
        self.globals.get(global)
    }
}

/// Analyses the files of one model, each by itself.
pub(super) struct Analyser<'m>(Names<'m>);

impl<'m> Analyser<'m> {
    pub fn new(model: &'m Description) -> Self {
        Self(Names::new(model))
    }

    pub fn unit(&self, source: &mut Source, file: &str) -> Unit {
        Unit::new(source, file, &self.0)
    }

    /// Follows the calls between them. The first holds the model's rules.
    pub fn link(&self, units: &[Unit]) -> Inference {
        let (linker, model) = (Linker { names: &self.0, units }, self.0.model);
        let transition = |(id, function): (usize, &flambeau_analyser::Function)| {
            let inputs = (0..function.inputs.len()).flat_map(|input| {
                ["filter", "box"].map(|rule| format!("flame_{rule}_{id}_{input}"))
            });
            let rules = inputs.chain([format!("flame_condition_{id}")]);
            let mut roots: Vec<String> =
                rules.filter(|rule| units[0].bodies.contains_key(rule)).collect();
            roots.extend((function.name != "idle").then(|| function.name.clone()));
            let mut effects = linker.reach(&roots);
            if linker
                .find(0, &function.name)
                .is_some_and(|(unit, name)| units[unit].bodies[name].may_kill)
            {
                effects.add(Thing::Death, true, None);
            }
            if function.inputs.iter().any(|input| input.random) {
                effects.add(Thing::Rand, true, function.origin.clone());
            }
            effects
        };
        let mut transitions: Vec<Effects> =
            model.functions.iter().enumerate().map(transition).collect();
        let hooks = HOOKS.map(|hook| format!("flame_own_{hook}"));
        let calls = |hook| units[0].bodies.get(hook).is_none_or(|body| !body.uses.is_empty());
        let has_hooks = !model.inline_code.after_step.is_empty() || hooks.iter().any(calls);
        let hooks = has_hooks.then(|| linker.reach(&hooks));
        let exposed = linker.exposed(transitions.iter().chain(&hooks));
        transitions.iter_mut().for_each(|effects| effects.add_aliases(&exposed));
        let all = transitions.iter().flat_map(Effects::iter);
        let written: BTreeSet<Thing> =
            all.filter(|effect| effect.1).map(|effect| effect.0.clone()).collect();
        for Effects(effects) in &mut transitions {
            effects
                .retain(|thing, _| !matches!(thing, Thing::Global(_)) || written.contains(thing));
        }
        let globals = linker.globals();
        let never_addresses = linker.never_addresses(&globals);
        Inference { transitions, hooks, globals, never_addresses }
    }
}

struct Linker<'l> {
    names: &'l Names<'l>,
    units: &'l [Unit],
}

impl<'l> Linker<'l> {
    /// The function that `name` means in one file.
    fn find(&self, from: usize, name: &str) -> Option<(usize, &'l String)> {
        let others = (0..self.units.len()).filter(|&unit| !self.units[unit].private.contains(name));
        let mut candidates = [from].into_iter().chain(others);
        candidates.find_map(|unit| Some((unit, self.units[unit].bodies.get_key_value(name)?.0)))
    }

    /// All that these functions touch, through any calls.
    fn reach(&self, roots: &[String]) -> Effects {
        let mut pending: Vec<(usize, &str, &Option<Origin>)> =
            roots.iter().map(|root| (0, root.as_str(), &None)).collect();
        let (mut effects, mut seen, mut has_pointers) =
            (Effects::default(), BTreeSet::new(), false);
        while let Some((from, name, origin)) = pending.pop() {
            let Some((unit, name)) = self.find(from, name) else {
                let touches = match self.names.meaning(name) {
                    Some(meaning) => meaning.touches,
                    None => {
                        Some((Thing::Unknown(format!("`{name}`, whose code is not at hand")), true))
                    }
                };
                touches
                    .into_iter()
                    .for_each(|(thing, writes)| effects.add(thing, writes, origin.clone()));
                continue;
            };
            if !seen.insert((unit, name)) {
                continue;
            }
            let body = &self.units[unit].bodies[name];
            for (thing, writes, origin) in
                body.effects.iter().filter(|effect| self.matters(effect.0))
            {
                effects.add(thing.clone(), writes, origin.clone());
            }
            pending.extend(body.uses.iter().map(|(name, origin)| (unit, name.as_str(), origin)));
            let is_function = |name: &&String| {
                self.find(unit, name).is_some() || self.names.meaning(name).is_some()
            };
            pending.extend(
                body.casts.iter().filter(is_function).map(|name| (unit, name.as_str(), origin)),
            );
            if body.calls_pointer && !std::mem::replace(&mut has_pointers, true) {
                // The rules name every agent function, to call it.
                for (unit, Unit { addressed, .. }) in self.units.iter().enumerate().skip(1) {
                    pending.extend(addressed.iter().map(|name| (unit, name.as_str(), origin)));
                }
            }
        }
        effects
    }

    /// A counter that nothing reads cannot change a result, in whatever order it is counted.
    fn matters(&self, thing: &Thing) -> bool {
        let Thing::Global(name) = thing else { return true };
        self.names.globals.iter().any(|(known, _)| known == name)
            || name == unit::GSL_STREAM
            || self.units.iter().any(|unit| unit.observed.contains(name))
    }

    /// Those that FLAME or any file defines. Namesakes count as the most doubtful of them.
    fn globals(&self) -> BTreeMap<String, Contents> {
        let ours = self.names.globals.iter().map(|(name, _)| name.as_str()).chain([names::DRAND48]);
        let mut all: Vec<_> = ours.map(|name| (name.to_owned(), Contents::Bytes)).collect();
        all.push((unit::GSL_STREAM.into(), Contents::Pointers));
        all.extend(self.units.iter().flat_map(|unit| unit.contents.iter().cloned()));
        all.sort();
        all.into_iter().collect()
    }

    fn never_addresses(&self, globals: &BTreeMap<String, Contents>) -> BTreeSet<String> {
        let mut is_harmless = BTreeMap::new();
        for (name, contents) in globals {
            let in_source = name.split(' ').next().unwrap_or_default();
            *is_harmless.entry(in_source).or_insert(true) &=
                *contents == Contents::Numbers || !self.matters(&Thing::Global(name.clone()));
        }
        is_harmless.into_iter().filter(|(_, is_so)| *is_so).map(|(name, _)| name.into()).collect()
    }

    /// What a global pointer may lead to: other globals, and what escapes where one is written.
    fn exposed<'e>(&self, all: impl Iterator<Item = &'e Effects>) -> Vec<Thing> {
        if self.units.iter().all(|unit| unit.pointers.is_empty()) {
            return Vec::new();
        }
        let sets_pointer = |(thing, writes, _): (&Thing, bool, _)| matches!(thing, Thing::Global(name) if writes && self.units.iter().any(|unit| unit.pointers.contains(name)));
        let kept = all.filter(|effects| effects.iter().any(sets_pointer)).flat_map(Effects::iter);
        let kept = kept.filter_map(|(thing, ..)| match thing {
            Thing::Escape(thing) => Some(Thing::clone(thing)),
            // `get_` gives the address of an array or a struct.
            Thing::Variable { agent: None, name } if self.names.is_compound(name) => {
                Some(thing.clone())
            }
            _ => None,
        });
        let globals =
            self.units.iter().flat_map(|unit| unit.exposed.iter().cloned().map(Thing::Global));
        globals.chain(kept).collect::<BTreeSet<_>>().into_iter().collect()
    }
}
