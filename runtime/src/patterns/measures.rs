//! Statistics of a variable.

use std::ops::Range;

use flambeau_analyser::{Channel, Scalar, Type};

use crate::Number;
use crate::channel::{Bins, Statistic};
use crate::handles::traced::Tally;
use crate::model::{
    Binding, Call, DynamicBuilder, DynamicFunction, FromParameters, MakeChannel, ParameterValues,
    Role, Schema,
};
use crate::storage::{Scratch, with_scalar};

impl DynamicBuilder {
    /// Measures a variable of all agents or cells, as the statistic `<type>_<variable>`.
    #[track_caller]
    pub fn measure(&mut self, schema: &Schema, variable: &str) -> &mut Self {
        let agent = self.enter(schema);
        self.check_joined(agent, "measure");
        let Some(index) = self.variable(agent, variable) else { return self };
        let ty = self.description.agents[agent].variables[index].ty.clone();
        let kernel: fn(&Call<'_>, &[Binding], &mut [()]) = match ty {
            Type::Scalar(Scalar::Bool) => tally_truths,
            Type::Scalar(Scalar::F32 | Scalar::F64) => tally_floats,
            Type::Scalar(scalar) => with_scalar!(scalar, N => tally_wholes::<N>),
            _ => tally_floats,
        };
        let roles = vec![
            (variable.into(), Role::Read(ty)),
            (format!("{}_{variable}", schema.name), Role::Tally),
        ];
        let measure = DynamicFunction::new(&format!("measure_{variable}"), roles, Box::new(kernel));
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

fn tally_floats(call: &Call<'_>, bindings: &[Binding], _: &mut [()]) {
    let Some(statistic) = call.statistic(bindings[1]) else { return };
    let (column, mut values) = (&call.table.columns()[bindings[0].variable], Scratch::empty());
    column.append_floats(call.rows.clone(), call.active, &mut values);
    statistic.add(&values);
}

fn tally_wholes<N: Number>(call: &Call<'_>, bindings: &[Binding], _: &mut [()]) {
    let Some(statistic) = call.statistic(bindings[1]) else { return };
    let column = call.table.column::<N>(bindings[0].variable).read(call.rows.clone());
    if let [run] = call.active {
        return statistic.add_wholes(&column[run.clone()], call.scene.simd);
    }
    let mut values = Scratch::empty();
    call.active.iter().for_each(|run| values.extend_from_slice(&column[run.clone()]));
    statistic.add_wholes(&values, call.scene.simd);
}

fn tally_truths(call: &Call<'_>, bindings: &[Binding], _: &mut [()]) {
    let Some(statistic) = call.statistic(bindings[1]) else { return };
    let column = call.table.column::<bool>(bindings[0].variable).read(call.rows.clone());
    let (mut count, mut ones) = (0, 0);
    for run in call.active.iter().map(|run| &column[run.clone()]) {
        // Each lane is a byte, and so counts to 255.
        let (groups, rest) = run.as_chunks::<64>();
        for groups in groups.chunks(255) {
            let mut lanes = [0_u8; 64];
            for group in groups {
                lanes.iter_mut().zip(group).for_each(|(lane, &truth)| *lane += u8::from(truth));
            }
            ones += u64::from(lanes.into_iter().map(u32::from).sum::<u32>());
        }
        ones += u64::from(rest.iter().map(|&truth| u8::from(truth)).sum::<u8>());
        count += run.len() as u64;
    }
    statistic.add_truths(count, ones);
}
