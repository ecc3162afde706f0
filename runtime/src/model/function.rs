//! A function of agents, cells or globals, before it is part of a model.

use super::{GOALS, IS_MOVING, Kernel, Role, TracedKernel};
use crate::geometry::AXES;

/// A kernel with what it declares. It returns `R` for each row: nothing, `bool` for a condition, or
/// `f64` for a reach.
#[must_use]
pub struct DynamicFunction<R = ()> {
    pub(crate) name: String,
    pub(super) roles: Vec<(String, Role)>,
    pub(super) kernel: Box<dyn Kernel<R>>,
    pub(crate) traced: Option<TracedKernel>,
    /// The variables that say where on the lattice it runs.
    pub(super) centre: [&'static str; 2],
    pub(super) reach: Option<Box<DynamicFunction<f64>>>,
    /// The variable without which an agent is passed over.
    pub(super) only: Option<&'static str>,
}

impl<R> DynamicFunction<R> {
    pub(crate) fn new(name: &str, roles: Vec<(String, Role)>, kernel: Box<dyn Kernel<R>>) -> Self {
        let (name, centre) = (name.into(), [AXES[0], AXES[1]]);
        Self { name, roles, kernel, traced: None, centre, reach: None, only: None }
    }

    pub(crate) fn takes_a_move(&self) -> bool {
        self.roles.iter().any(|(name, _)| name == GOALS)
    }

    /// Whether it takes a `Move`, but is not in rounds that would act on its choice.
    pub(super) fn is_stray_move(&self) -> bool {
        self.takes_a_move() && self.only != Some(IS_MOVING)
    }

    /// Costs next to nothing where few agents have the `bool` variable set, unlike a branch.
    pub(crate) fn only_where(self, variable: &'static str) -> Self {
        Self { only: Some(variable), ..self }
    }

    pub(crate) fn centred_on(self, centre: [&'static str; 2]) -> Self {
        Self { centre, ..self }
    }
}

impl DynamicFunction {
    /// The function with searches that go as far as `reach` says for each agent, instead of as far
    /// as the space's radius.
    pub fn within(self, reach: DynamicFunction<f64>) -> Self {
        Self { reach: Some(reach.into()), ..self }
    }
}
