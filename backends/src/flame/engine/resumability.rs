//! What a model's C keeps from step to step, and whether a checkpoint can hold that.

use flambeau_analyser::Origin;

use super::Program;
use super::plan::Delivery;
use crate::flame::CONSTANT_PREFIX;
use crate::flame::infer::{Contents, Thing};

pub(super) const WHY_NO_POINTERS: &str =
    "and a checkpoint cannot keep the memory or the open file behind it";

/// Something that a transition or a hook touches.
struct Touch<'p> {
    /// The transition's place in the serial order.
    place: Option<usize>,
    thing: &'p Thing,
    writes: bool,
    origin: &'p Option<Origin>,
}

impl Touch<'_> {
    /// Constants are in the tables.
    fn written_global(&self) -> Option<&str> {
        let Thing::Global(name) = self.thing else { return None };
        (self.writes && !self.thing.is_alias() && !name.starts_with(CONSTANT_PREFIX))
            .then_some(name)
    }
}

impl Program {
    fn touches(&self) -> impl Iterator<Item = Touch<'_>> {
        let transitions = self.plan.transitions.iter().enumerate();
        let own = transitions.map(|(place, it)| (Some(place), &self.inference.transitions[it.id]));
        let all = own.chain(self.inference.hooks.iter().map(|effects| (None, effects)));
        all.flat_map(|(place, effects)| {
            effects.iter().map(move |(thing, writes, origin)| Touch {
                place,
                thing,
                writes,
                origin,
            })
        })
    }

    /// Such as `` `Ant.walk` (ant.c:12) ``.
    fn doer(&self, touch: &Touch<'_>) -> String {
        let name = touch.place.map(|place| format!("`{}`", self.plan.transitions[place].name));
        let line = touch.origin.as_ref().map(|at| format!(" ({}:{})", at.file.display(), at.line));
        name.unwrap_or_else(|| "a hook".into()) + &line.unwrap_or_default()
    }

    /// Why no checkpoint can be resumed, as far as the code shows.
    pub fn foreseen_obstacle(&self) -> Option<String> {
        self.touches().find_map(|touch| {
            if let Thing::Unknown(what) = touch.thing {
                let doer = self.doer(&touch);
                return Some(format!("{doer} uses {what}, and a checkpoint cannot keep its state"));
            }
            let name = touch.written_global()?;
            let why = match self.inference.contents(name) {
                None => "which the model's C does not define".into(),
                Some(Contents::Pointers) => format!("which holds a pointer, {WHY_NO_POINTERS}"),
                Some(Contents::Opaque(ty)) => {
                    format!("whose `{ty}` may hold a pointer, {WHY_NO_POINTERS}")
                }
                Some(Contents::PerThread) => "of which each thread has its own".into(),
                Some(Contents::Numbers | Contents::Bytes) if self.built.symbols.is_none() => {
                    "which cannot be found, as --cflags or --libs strip the symbols".into()
                }
                Some(Contents::Numbers | Contents::Bytes) => return None,
            };
            Some(format!("{} may write the C global `{name}`, {why}", self.doer(&touch)))
        })
    }

    /// Any state that lasts from step to step, and that no table holds.
    pub fn state_beside_tables(&self) -> Option<String> {
        self.touches().find_map(|touch| match (touch.thing, touch.place) {
            (Thing::Unknown(what), _) => Some(format!("the state of {what}")),
            (&Thing::Post(board), Some(place))
                if self.plan.boards[board].delivery(place) == Delivery::NextStep =>
            {
                let name = &self.model().messages[board].name;
                Some(format!("the `{name}` that is posted after its last reader"))
            }
            _ => touch.written_global().map(|name| format!("the C global `{name}`")),
        })
    }

    /// The warning for a resumed model that reads or writes files itself.
    pub fn own_files(&self) -> Option<String> {
        let touch = self.touches().find(|touch| *touch.thing == Thing::Files)?;
        Some(format!(
            "{} may use files of its own, which are not set back to the checkpoint",
            self.doer(&touch)
        ))
    }
}
