//! The functions and conditions that branches are made of.

use flambeau_analyser::{Scalar, Type};

use crate::handles::traced::Val;
use crate::model::{
    Binding, Call, DynamicBuilder, DynamicCondition, DynamicFunction, Role, Schema,
};

impl DynamicFunction {
    /// The function that does nothing, for a branch that only changes the state.
    pub fn idle() -> Self {
        let nothing = |_: &Call<'_>, _: &[Binding], _: &mut [()]| ();
        Self::new("idle", Vec::new(), Box::new(nothing)).following(|_| ())
    }
}

impl DynamicCondition {
    /// Holds where a `bool` variable is true.
    pub fn is(variable: &str) -> Self {
        let copy = |call: &Call<'_>, bindings: &[Binding], holds: &mut [bool]| {
            let flags = call.table.column(bindings[0].variable).read(call.rows.clone());
            call.active
                .iter()
                .for_each(|run| holds[run.clone()].copy_from_slice(&flags[run.clone()]));
        };
        let roles = vec![(variable.into(), Role::Read(Type::Scalar(Scalar::Bool)))];
        let is = DynamicFunction::new(variable, roles, Box::new(copy));
        is.following(|opening| opening.take::<Val<bool>>()).into()
    }

    /// Holds when no agent of a type is left.
    pub fn extinct(agent: &Schema) -> Self {
        let test = |call: &Call<'_>, bindings: &[Binding], holds: &mut [bool]| {
            let is_extinct = call.scene.populations[bindings[0].table] == 0;
            call.active.iter().for_each(|run| holds[run.clone()].fill(is_extinct));
        };
        let roles = vec![(String::new(), Role::Count(Some(agent.clone())))];
        DynamicFunction::new(&format!("no_{}", agent.name), roles, Box::new(test)).into()
    }
}

impl DynamicBuilder {
    /// [`then`](Self::then), for the agents that meet `condition`.
    #[track_caller]
    pub fn then_if(
        &mut self,
        agent: &Schema,
        condition: DynamicCondition,
        function: DynamicFunction,
    ) -> &mut Self {
        self.then_either(agent, condition, [function, DynamicFunction::idle()])
    }
}
