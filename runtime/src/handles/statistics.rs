//! What an agent function holds to add to a statistic, and to read one.

use flambeau_analyser::Scalar;

use super::{Argument, Row};
use crate::Number;
use crate::channel::{Statistic, Summary};
use crate::model::{Binding, Bindings, Call, Declarations, Role};
use crate::storage::{Reading, Scratch};

/// Adds numbers to the statistic that the parameter is named after.
pub struct Tally<'a> {
    values: &'a mut Vec<f64>,
    /// How many `bool`s it has been given, and how many of those are true.
    truths: &'a mut [u64; 2],
}

impl Tally<'_> {
    /// Adds one number. An agent may add any count of them.
    #[inline(always)]
    pub fn add(&mut self, value: impl Number) {
        self.add_number(value);
    }

    #[inline(always)]
    fn add_number<N: Number>(&mut self, value: N) {
        if matches!(N::SCALAR, Scalar::Bool) {
            *self.truths = [self.truths[0] + 1, self.truths[1] + value.bits()];
        } else {
            self.values.push(value.to_f64());
        }
    }
}

impl Argument for Tally<'static> {
    type Open<'c> = (Binding, Scratch<f64>, [u64; 2]);
    type Cursor<'o> = (&'o mut Vec<f64>, [u64; 2], &'o mut [u64; 2]);
    type Item<'a> = Tally<'a>;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Tally);
    }

    #[inline(never)]
    fn open<'c>(_: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        (bindings.take(), Scratch::empty(), [0; 2])
    }

    #[inline(always)]
    fn cursor<'o>((_, values, truths): &'o mut Self::Open<'_>, _: usize) -> Self::Cursor<'o> {
        (values, [0; 2], truths)
    }

    #[inline(always)]
    fn item<'a>((values, truths, _): &'a mut Self::Cursor<'_>, _: Row) -> Tally<'a> {
        Tally { values, truths }
    }

    #[inline(always)]
    fn flush((_, counted, truths): Self::Cursor<'_>) {
        *truths = counted;
    }

    #[inline(never)]
    fn close((binding, values, [count, ones]): Self::Open<'_>, call: &Call<'_>) {
        if let Some(statistic) = call.statistic(binding) {
            statistic.add(&values);
            statistic.add_truths(count, ones);
        }
    }
}

impl Argument for Summary<'static> {
    type Open<'c> = (Summary<'static>, Reading<'c, u64>);
    type Cursor<'o> = Summary<'o>;
    type Item<'a> = Summary<'a>;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Summary);
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        call.channel::<Statistic>(bindings.take()).read()
    }

    #[inline(always)]
    fn cursor<'o>((summary, histogram): &'o mut Self::Open<'_>, _: usize) -> Self::Cursor<'o> {
        Summary { histogram, ..*summary }
    }

    #[inline(always)]
    fn item<'a>(summary: &'a mut Self::Cursor<'_>, _: Row) -> Summary<'a> {
        *summary
    }
}
