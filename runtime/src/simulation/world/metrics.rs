//! The statistics of a step, as the log has them.

use std::any::Any;
use std::collections::HashSet;
use std::fmt;

use flambeau_analyser::{Channel, Kind, Phase, Scalar};

use crate::channel::Statistic;
use crate::simulation::World;
use crate::{Error, Number, Values, with_numbers};

/// One statistic of one step. As text, it reads back to the same value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Figure {
    /// A count or another integer; 0 or 1 for a `bool`.
    Whole(i128),
    /// A float.
    Real(f64),
    /// A histogram, or a global that is a list.
    List(Vec<Figure>),
}

impl Figure {
    fn of<N: Number>(number: N) -> Self {
        match N::SCALAR {
            Scalar::F32 | Scalar::F64 => Self::Real(number.to_f64()),
            Scalar::U64 => Self::Whole(number.bits().into()),
            _ => Self::Whole((number.bits() as i64).into()),
        }
    }

    fn of_global(values: &Values) -> Self {
        let mut all: Vec<Self> = with_numbers!(&values.numbers, numbers => numbers.iter().copied().map(Self::of).collect());
        // A member that failed in its set-up may have no row.
        if values.ends.is_some() {
            Self::List(all)
        } else {
            all.pop().unwrap_or(Self::Real(f64::NAN))
        }
    }

    /// The nearest float; NaN for a list.
    pub fn to_f64(&self) -> f64 {
        match *self {
            Self::Whole(whole) => whole as f64,
            Self::Real(real) => real,
            Self::List(_) => f64::NAN,
        }
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(whole) => write!(f, "{whole}"),
            Self::Real(real) => write!(f, "{real:?}"),
            Self::List(all) => {
                write!(f, "[")?;
                all.iter().enumerate().try_for_each(|(place, one)| {
                    write!(f, "{}{one}", if place == 0 { "" } else { "," })
                })?;
                write!(f, "]")
            }
        }
    }
}

/// The statistics of one member after one step.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LogRow {
    /// The index of the member.
    pub member: usize,
    /// The step.
    pub step: u64,
    /// In the order of [`World::figures`].
    pub figures: Vec<Figure>,
}

impl World {
    /// The statistics of the last step by name: populations, globals, summaries and the rounds of
    /// each loop.
    pub fn figures(&self) -> Vec<(String, Figure)> {
        let mut all = Vec::new();
        self.each_metric(|name, figure| all.push((name.to_string(), figure)));
        all
    }

    /// One of the [`figures`](Self::figures).
    pub fn figure(&self, name: &str) -> Option<Figure> {
        self.figures().into_iter().find_map(|(known, figure)| (known == name).then_some(figure))
    }

    /// Refuses a model whose log would have two columns of one name.
    pub(crate) fn check_metric_names(&self) -> Result<(), Error> {
        let mut names = HashSet::from(["step".to_owned(), "member".to_owned()]);
        self.figures().into_iter().find(|(name, _)| !names.insert(name.clone())).map_or(Ok(()), |(name, _)| {
            Err(Error::Input(format!("the log of `{}` would have two columns `{name}`; rename the global or the agent type", self.model.name())))
        })
    }

    /// Warns of numbers beyond the range of a histogram, which its outer bins then misstate.
    pub(crate) fn check_histograms(&mut self) {
        for &index in &self.model.code.histograms {
            let channel: &dyn Any = &*self.channels[index];
            if !self.progress.has_overflowed[index]
                && channel.downcast_ref::<Statistic>().is_some_and(Statistic::overflows)
            {
                self.progress.has_overflowed[index] = true;
                self.model.warn_once(format!(
                    "`{}` has values beyond the range of its histogram, which count in its first or last bin",
                    self.model.description().messages[index].name
                ));
            }
        }
    }

    pub(crate) fn each_metric(&self, mut visit: impl FnMut(fmt::Arguments<'_>, Figure)) {
        let model = self.model.description();
        self.counts()
            .for_each(|(name, count)| visit(format_args!("{name}"), Figure::of(count as u64)));
        for (index, globals) in model
            .agents_of_kind(Kind::Globals)
            .filter(|(index, _)| self.model.code.agents[*index].is_logged)
        {
            for (variable, column) in
                globals.lasting().iter().zip(self.tables[index].columns()).skip(1)
            {
                visit(
                    format_args!("{}", variable.name),
                    Figure::of_global(&column.export(self.tables[index].own_rows())),
                );
            }
        }
        let first_step = self.model.stages(Phase::Step).start;
        let later = || model.functions.iter().filter(|function| function.stage >= first_step);
        // A pattern's own statistics have a space in their names.
        let logged = model.messages.iter().zip(&self.channels).filter(|(message, _)| {
            message.channel == Channel::Statistic
                && !message.name.contains(' ')
                && later().any(|function| function.outputs.contains(&message.name))
        });
        for (name, channel) in
            logged.map(|(message, channel)| (&message.name, &**channel as &dyn Any))
        {
            let (summary, histogram) =
                channel.downcast_ref::<Statistic>().expect("it is one").read();
            visit(format_args!("{name}_count"), Figure::of(summary.count));
            for (part, value) in [
                ("sum", summary.sum),
                ("mean", summary.mean),
                ("min", summary.min),
                ("max", summary.max),
                ("deviation", summary.deviation),
            ] {
                visit(format_args!("{name}_{part}"), Figure::Real(value));
            }
            if !histogram.is_empty() {
                visit(
                    format_args!("{name}_histogram"),
                    Figure::List(histogram.iter().copied().map(Figure::of).collect()),
                );
            }
        }
        for (stage, &rounds) in
            self.model.code.stages.iter().zip(&self.progress.rounds).skip(first_step)
        {
            stage.repeat.iter().for_each(|repeat| {
                visit(format_args!("{}_rounds", repeat.name), Figure::of(rounds))
            });
        }
    }
}
