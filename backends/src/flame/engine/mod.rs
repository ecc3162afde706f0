//! Runs a compiled model in FLAME-I's orders, and in parallel wherever no order can show.
//!
//! Each state is a list of agents. A transition walks its list, in chunks on any slots unless its
//! agents share something, and writes what they do to journals. These are then settled in order.

mod board;
mod boxes;
mod call;
mod instance;
mod journal;
mod obstacles;
mod plan;
mod rand;
mod resumability;
mod saving;
mod settling;
mod transfer;
mod walking;

use std::path::PathBuf;
use std::sync::{Arc, Once, OnceLock};

use flambeau_analyser::{Analysis, Description};
use flambeau_runtime::Error;
use flambeau_runtime::engine::{Engine, EngineTask, Instance, Start};

use self::instance::Member;
use self::plan::Plan;
use super::build::Built;
use super::infer::Inference;
use super::layout::Layout;
use super::{Options, Rng};
pub(super) use call::Call;
pub use obstacles::Obstacle;
pub(super) use obstacles::obstacles;

/// What all members of a model have in common.
struct Program {
    analysis: Analysis,
    inference: Inference,
    layout: Layout,
    plan: Plan,
    built: Built,
    options: Options,
    /// Why it cannot be resumed, if only a checkpoint has shown that.
    found_obstacle: OnceLock<String>,
    file_warning: Once,
}

pub(super) struct Flame(Arc<Program>);

impl Flame {
    pub fn new(
        analysis: Analysis,
        inference: Inference,
        layout: Layout,
        built: Built,
        options: Options,
    ) -> Self {
        let plan = Plan::new(&analysis, &inference, options.rng);
        let (found_obstacle, file_warning) = (OnceLock::new(), Once::new());
        Self(Arc::new(Program {
            analysis,
            inference,
            layout,
            plan,
            built,
            options,
            found_obstacle,
            file_warning,
        }))
    }
}

impl Program {
    fn model(&self) -> &Description {
        self.analysis.description()
    }
}

impl Engine for Flame {
    fn declared(&self) -> &Description {
        self.0.model()
    }

    fn switches(&self) -> Vec<(String, String)> {
        let is_keyed = self.0.options.rng == Rng::PerAgent;
        is_keyed.then(|| ("flambeau_rng".into(), "per-agent".into())).into_iter().collect()
    }

    fn jobs(&self, has_ranks: bool) -> Vec<EngineTask> {
        self.0.plan.jobs(&self.0.inference, self.0.options.rng, has_ranks)
    }

    fn needs_one_rank(&self) -> Option<String> {
        let first =
            obstacles(self.0.model(), &self.0.inference, self.0.options.rng).into_iter().next()?;
        Some(format!("{first}; `flambeau check` lists all that stands in the way"))
    }

    fn cannot_resume(&self) -> Option<String> {
        self.0.foreseen_obstacle().or_else(|| self.0.found_obstacle.get().cloned())
    }

    fn sources(&self) -> Vec<PathBuf> {
        // In an order that does not depend on how the command spells the model's path.
        let xmml = &self.0.model().files;
        let code = self.0.built.sources.keys().filter(|file| !xmml.contains(file));
        xmml.iter().chain(code).cloned().collect()
    }

    fn start(&self, start: Start<'_>) -> Result<Box<dyn Instance>, Error> {
        Ok(Box::new(Member::new(Arc::clone(&self.0), start)?))
    }
}
