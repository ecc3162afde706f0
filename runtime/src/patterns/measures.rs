//! Statistics of a variable.

use std::ops::Range;

use flambeau_analyser::Channel;

use crate::channel::{Bins, Statistic};
use crate::handles::traced::Tally;
use crate::model::{
    Binding, Call, DynamicBuilder, DynamicFunction, FromParameters, MakeChannel, ParameterValues,
    Role, Schema,
};
use crate::storage::Scratch;

impl DynamicBuilder {
    /// Measures a variable of all agents or cells, as the statistic `<type>_<variable>`.
    #[track_caller]
    pub fn measure(&mut self, schema: &Schema, variable: &str) -> &mut Self {
        let agent = self.enter(schema);
        self.check_joined(agent, "measure");
        let Some(index) = self.variable(agent, variable) else { return self };
        let ty = self.description.agents[agent].variables[index].ty.clone();
        let roles = vec![
            (variable.into(), Role::Read(ty)),
            (format!("{}_{variable}", schema.name), Role::Tally),
        ];
        let measure =
            DynamicFunction::new(&format!("measure_{variable}"), roles, Box::new(tally_column));
        self.then(
            schema,
            measure.following(|opening| {
                let (variable, tally) = (opening.binding().variable, opening.take::<Tally>());
                opening.row.contents(variable).each(&mut |number| tally.add_any(number));
            }),
        )
    }

    /// Gives a statistic a histogram. `bins` gives the range and the number of its bins.
    #[track_caller]
    pub fn histogram(
        &mut self,
        statistic: &str,
        bins: impl Fn(&ParameterValues) -> (Range<f64>, usize) + Send + Sync + 'static,
    ) -> &mut Self {
        self.set_bins(statistic, Box::new(bins))
    }

    #[track_caller]
    fn set_bins(
        &mut self,
        statistic: &str,
        bins: FromParameters<(Range<f64>, usize)>,
    ) -> &mut Self {
        self.locate();
        let make: MakeChannel = Box::new(move |_, parameters| {
            let (range, count) = bins(parameters);
            let bins = Bins { range, count };
            bins.check().map_err(|fault| format!("a histogram that cannot be used: {fault}"))?;
            Ok(Box::new(Statistic::new(Some(bins))))
        });
        let known = self.description.messages.len();
        let channel = self.channel(statistic, Channel::Statistic, 0, make);
        self.code.histograms.push(channel);
        if channel < known {
            self.fault(format!("`{statistic}` is given a histogram twice"), "remove one");
        }
        self
    }
}

fn tally_column(call: &Call<'_>, bindings: &[Binding], _: &mut [()]) {
    let (column, mut values) = (&call.table.columns()[bindings[0].variable], Scratch::empty());
    column.append_floats(call.rows.clone(), call.active, &mut values);
    call.tally(bindings[1], &values);
}
