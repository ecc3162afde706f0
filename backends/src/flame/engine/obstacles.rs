//! What makes the agents of a model take turns, and keeps them on one rank.

use std::collections::BTreeMap;
use std::fmt;

use flambeau_analyser::{Description, Origin};
use serde::Serialize;

use super::plan::orders_agents;
use crate::flame::CONSTANT_PREFIX;
use crate::flame::Rng;
use crate::flame::infer::{Inference, Thing};

/// Something that all agents share.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Obstacle {
    /// What is done, such as ``writes the C global `count` ``.
    pub cause: String,
    /// The functions that do it.
    pub functions: Vec<String>,
    /// Where the first of them does.
    pub origin: Option<Origin>,
    /// Whether `--rng per-agent` removes it.
    pub is_stream: bool,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` {}", self.functions[0], self.cause)?;
        self.origin.iter().try_for_each(|at| write!(f, " ({}:{})", at.file.display(), at.line))?;
        match self.functions.len() - 1 {
            0 => {}
            1 => write!(f, ", as does 1 more function")?,
            more => write!(f, ", as do {more} more functions")?,
        }
        f.write_str(if self.is_stream { ", which --rng per-agent mends" } else { "" })
    }
}

fn cause(thing: &Thing) -> String {
    match thing {
        Thing::Global(name) => match name.strip_prefix(CONSTANT_PREFIX) {
            Some(constant) => format!("assigns the constant `{constant}`"),
            None => format!("may write the C global `{name}`"),
        },
        Thing::Rand => "draws from `rand()` or shuffles messages".into(),
        Thing::Gsl => "draws from `FLAME_GSL_RNG`".into(),
        Thing::Unknown(what) => format!("uses {what}"),
        _ => "reads or writes files".into(),
    }
}

pub(in crate::flame) fn obstacles(
    model: &Description,
    inference: &Inference,
    rng: Rng,
) -> Vec<Obstacle> {
    let mut found: BTreeMap<&Thing, Obstacle> = BTreeMap::new();
    for (id, effects) in inference.transitions.iter().enumerate() {
        let ordering =
            effects.iter().filter(|&(thing, writes, _)| orders_agents(thing, writes, rng));
        for (thing, _, origin) in ordering.filter(|(thing, ..)| !thing.is_alias()) {
            let Obstacle { functions, .. } = found.entry(thing).or_insert_with(|| Obstacle {
                cause: cause(thing),
                functions: Vec::new(),
                origin: origin.clone(),
                is_stream: matches!(thing, Thing::Rand | Thing::Gsl),
            });
            let name = model.function_name(id);
            functions.extend((!functions.contains(&name)).then_some(name));
        }
    }
    let hooks = inference.hooks.as_ref().map(|_| Obstacle {
        cause: "runs between steps, and may see all agents".into(),
        functions: vec!["end_iteration".into()],
        origin: None,
        is_stream: false,
    });
    found.into_values().chain(hooks).collect()
}
