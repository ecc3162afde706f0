//! A description that is known to be runnable.

use crate::branches::Branching;
use crate::order::StateGraph;
use crate::validate::validate;
use crate::{
    Branch, Channel, Description, Diagnostic, Diagnostics, FunctionId, Guard, Resource, TaskKind,
};

/// A valid model, with its serial order and its branches.
#[derive(Clone, Debug)]
pub struct Analysis {
    description: Description,
    warnings: Vec<Diagnostic>,
    order: Vec<FunctionId>,
    branching: Branching,
}

impl Analysis {
    /// Checks `description`, and reports every fault found.
    pub fn new(description: Description) -> Result<Self, Diagnostics> {
        Self::with_findings(description, Vec::new())
    }

    /// The same, for a description in whose making something has been found already.
    pub fn with_findings(
        description: Description,
        mut findings: Vec<Diagnostic>,
    ) -> Result<Self, Diagnostics> {
        findings.extend(validate(&description));
        let warnings = Diagnostics::check(findings)?;
        let order = match StateGraph::new(&description).serial_order() {
            Ok(order) => order,
            Err(cycle) => return Err(Diagnostics([warnings, vec![cycle]].concat())),
        };
        let branching = Branching::new(&description, &order);
        Ok(Self { description, warnings, order, branching })
    }

    /// That of tables without functions, in which there is nothing to check.
    pub fn of_tables(description: Description) -> Self {
        let description = Description { functions: Vec::new(), ..description };
        let branching = Branching::new(&description, &[]);
        Self { description, warnings: Vec::new(), order: Vec::new(), branching }
    }

    /// The same model with more known of what its functions touch. `refine` returns warnings, and
    /// must leave the states and messages as they are.
    #[must_use]
    pub fn refined(&self, refine: impl FnOnce(&mut Description) -> Vec<Diagnostic>) -> Self {
        let mut refined = self.clone();
        refined.warnings.extend(refine(&mut refined.description));
        refined
    }

    /// The same model, if the functions that declare no access touched no variable.
    pub(crate) fn with_least_access(&self) -> Self {
        let mut least = self.clone();
        least
            .description
            .functions
            .iter_mut()
            .for_each(|function| _ = function.access.get_or_insert_default());
        least
    }

    /// The model.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// What is doubtful about it.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The order that gives a step its meaning: any schedule must give this order's result.
    pub fn order(&self) -> &[FunctionId] {
        &self.order
    }

    /// The states at which conditions are tested.
    pub fn branches(&self) -> &[Branch] {
        &self.branching.branches
    }

    /// The agents that a function runs on.
    pub fn guard(&self, function: FunctionId) -> &Guard {
        &self.branching.guards[function]
    }

    /// What a task is called in graphs, traces and errors.
    pub fn task_name(&self, task: TaskKind) -> String {
        let model = &self.description;
        match task {
            TaskKind::Function(function) => model.function_name(function),
            TaskKind::Branch(branch) => {
                let branch = &self.branches()[branch];
                format!("branch {}.{}", model.agents[branch.agent].name, branch.state)
            }
            TaskKind::Sort(agent) => format!("sort {}", model.agents[agent].name),
            TaskKind::Send(board) => format!("send {}", model.messages[board].name),
            TaskKind::Receive(board) => format!("receive {}", model.messages[board].name),
            TaskKind::Sync(board) => format!("sync {}", model.messages[board].name),
            TaskKind::Resync(board) => format!("sync {} again", model.messages[board].name),
            TaskKind::Regather(board) => format!("index {} again", model.messages[board].name),
            TaskKind::Return(board) => format!("return {}", model.messages[board].name),
            TaskKind::Halo(function) => format!("halo for {}", model.function_name(function)),
            TaskKind::Gather(board) => {
                let message = &model.messages[board];
                let verb = match message.channel {
                    Channel::Board => "index",
                    Channel::Claims => "resolve",
                    Channel::Statistic => "reduce",
                    Channel::Deposits { .. } | Channel::Lifecycle(_) => "apply",
                    Channel::Buffer { .. } => "swap in",
                };
                format!("{verb} {}", message.name)
            }
            TaskKind::Barrier(stage) => {
                let stages = &model.stages[..=stage];
                let number =
                    stages.iter().filter(|other| other.phase == stages[stage].phase).count();
                stages[stage].title(number)
            }
            TaskKind::Output { agent, variable } => {
                format!("write {}", self.resource_name(Resource::Column { agent, variable }))
            }
        }
    }

    /// What a resource is called in explanations.
    pub fn resource_name(&self, resource: Resource) -> String {
        let name = self.bare_name(resource);
        match resource {
            Resource::Rows(_) => format!("the rows of {name}"),
            Resource::Column { agent, .. } => {
                format!("{}.{name}", self.description.agents[agent].name)
            }
            Resource::Choice(_) => format!("the choice at {name}"),
            Resource::Board(_) => format!("board {name}"),
            Resource::Shared(_) => name.into(),
            Resource::Stage => "the stage".into(),
        }
    }

    /// The name of the agent type, variable, state or message behind a resource.
    pub fn bare_name(&self, resource: Resource) -> &str {
        let model = &self.description;
        match resource {
            Resource::Rows(agent) => &model.agents[agent].name,
            Resource::Column { agent, variable } => &model.agents[agent].variables[variable].name,
            Resource::Choice(branch) => &self.branches()[branch].state,
            Resource::Board(board) => &model.messages[board].name,
            Resource::Shared(shared) => &model.shared[shared],
            Resource::Stage => "stage",
        }
    }
}
