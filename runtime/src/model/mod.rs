//! Models as values: schemas, functions with their kernels, stages, and the builder that joins them.

mod assembly;
mod binding;
mod blueprint;
mod builder;
mod code;
mod condition;
pub mod engine;
mod function;
mod hosted;
mod kernel;
mod parameters;
mod roles;
mod schema;
mod stages;
mod topologies;

use std::collections::HashSet;
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, LazyLock, Mutex};

use flambeau_analyser::{Analysis, Description, Diagnostics, Phase};

pub use blueprint::DynamicBuilder;
pub(crate) use code::*;
pub use condition::DynamicCondition;
pub(crate) use condition::Test;
pub use function::DynamicFunction;
pub(crate) use kernel::{Call, Kernel, TracedKernel};
pub use parameters::{Limit, ParameterValues, Settings, parameter};
pub(crate) use roles::{Binding, Bindings, Declarations, GOAL, GOALS, IS_MOVING, Role, crowd_of};
pub use schema::{MessageSchema, Schema, Type};

use crate::locking::lock;

type Deferred<T> = LazyLock<T, Box<dyn FnOnce() -> T + Send>>;

/// A description with the code behind it. Clones are cheap.
#[derive(Clone)]
pub struct Model {
    description: Arc<Description>,
    /// Made when it is first needed, as a program runs one of its many models.
    analysis: Arc<Deferred<Result<Analysis, Diagnostics>>>,
    pub(crate) code: Arc<Code>,
    warnings: Arc<Mutex<HashSet<String>>>,
}

impl Model {
    fn new(
        description: Description,
        code: Code,
        analyse: impl FnOnce(Description) -> Result<Analysis, Diagnostics> + Send + 'static,
    ) -> Self {
        let description = Arc::new(description);
        let shared = description.clone();
        let analysis = Deferred::new(Box::new(move || analyse(Description::clone(&shared))));
        Self { description, analysis: analysis.into(), code: code.into(), warnings: Arc::default() }
    }

    /// Gives a warning that its members, waves and trial runs would otherwise repeat.
    #[doc(hidden)]
    pub fn warn_once(&self, warning: String) {
        if lock(&self.warnings).insert(warning.clone()) {
            tracing::warn!("{warning}");
        }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.description.name
    }

    /// What it declares, whether or not that can be run.
    #[doc(hidden)]
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// Whether the two are clones of one model.
    #[doc(hidden)]
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.code, &other.code)
    }

    /// The step at which a run should end unless the user names another, if it has one.
    pub fn steps(&self) -> Option<u64> {
        self.code.steps
    }

    /// Whether any function runs `at_end`.
    #[doc(hidden)]
    pub fn has_last_functions(&self) -> bool {
        !self.stages(Phase::End).is_empty()
    }

    /// The stages of one phase.
    pub(crate) fn stages(&self, phase: Phase) -> Range<usize> {
        let stages = &self.description.stages;
        stages.partition_point(|stage| stage.phase < phase)
            ..stages.partition_point(|stage| stage.phase <= phase)
    }

    /// Its order and branches, or why it cannot be run.
    #[doc(hidden)]
    pub fn analysis(&self) -> Result<&Analysis, Diagnostics> {
        LazyLock::force(&self.analysis).as_ref().map_err(Clone::clone)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("name", &self.name()).finish_non_exhaustive()
    }
}
