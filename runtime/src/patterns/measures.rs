//! Statistics of a variable.

use std::ops::Range;

use flambeau_analyser::Channel;

use crate::channel::{Bins, Statistic};
use crate::device::traced::Tally;
use crate::model::{Binding, Call, Kernel, MakeChannel, Role, typed};
use crate::storage::Scratch;
use crate::{Entity, Function, ModelBuilder, Parameters};

impl<P: Parameters> ModelBuilder<P> {
    /// Measures a variable of all agents or cells, at this point of the step. The statistic is
    /// named `<type>_<variable>`, in the log and for a [`Summary`](crate::Summary).
    #[track_caller]
    pub fn measure<A: Entity>(mut self, variable: &str) -> Self {
        let agent = self.entity::<A>();
        self.blueprint.check_joined(agent, "measure");
        let Some(index) = self.blueprint.variable(agent, variable) else { return self };
        let ty = self.blueprint.description.agents[agent].variables[index].ty.clone();
        let roles = vec![
            (variable.into(), Role::Read(ty)),
            (format!("{}_{variable}", A::NAME), Role::Tally),
        ];
        let measure =
            Function::<A>::of_kernel(&format!("measure_{variable}"), roles, Box::new(Measure));
        self.then(measure.following(|opening| {
            let (variable, tally) = (opening.binding().variable, opening.take::<Tally>());
            opening.row.contents(variable).each(&mut |number| tally.add_any(number));
        }))
    }

    /// Gives the statistic with this name a histogram. `bins` gives the range and the number of
    /// its bins. A number beyond the range counts in the first or the last, with a warning.
    #[track_caller]
    pub fn histogram(
        mut self,
        statistic: &str,
        bins: impl Fn(&P) -> (Range<f64>, usize) + Send + Sync + 'static,
    ) -> Self {
        self.blueprint.locate();
        let make: MakeChannel = Box::new(move |spec| {
            let (range, count) = bins(typed(spec.parameters));
            let bins = Bins { range, count };
            bins.check().map_err(|fault| format!("a histogram that cannot be used: {fault}"))?;
            Ok(Box::new(Statistic::new(Some(bins))))
        });
        let known = self.blueprint.description.messages.len();
        let channel = self.blueprint.channel(statistic, Channel::Statistic, 0, make);
        self.blueprint.code.histograms.push(channel);
        if channel < known {
            self.blueprint.fault(format!("`{statistic}` is given a histogram twice"), "remove one");
        }
        self
    }
}

struct Measure;

impl Kernel<()> for Measure {
    fn run(&self, call: &Call<'_>, bindings: &[Binding], _: &mut [()]) {
        let mut values = Scratch::empty();
        call.table.columns()[bindings[0].variable].append_floats(
            call.rows.clone(),
            call.active,
            &mut values,
        );
        call.channel::<Statistic>(bindings[1]).add(call, &values);
    }
}
