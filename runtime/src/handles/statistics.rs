//! What an agent function holds to add to a statistic, and to read one.

use super::Argument;
use crate::Number;
use crate::channel::{Statistic, Summary};
use crate::model::{Binding, Bindings, Call, Declarations, Role};
use crate::storage::{Reading, Scratch};

/// Adds numbers to the statistic that the parameter is named after.
pub struct Tally<'a>(&'a mut Vec<f64>);

impl Tally<'_> {
    /// Adds one number. An agent may add any count of them.
    #[inline(always)]
    pub fn add(&mut self, value: impl Number) {
        self.0.push(value.to_f64());
    }
}

impl Argument for Tally<'static> {
    type Open<'c> = (Binding, Scratch<f64>);
    type Cursor<'o> = &'o mut Vec<f64>;
    type Item<'a> = Tally<'a>;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Tally);
    }

    #[inline(never)]
    fn open<'c>(_: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        (bindings.take(), Scratch::empty())
    }

    #[inline(always)]
    fn cursor<'o>((_, values): &'o mut Self::Open<'_>, _: usize) -> Self::Cursor<'o> {
        values
    }

    #[inline(always)]
    fn item<'a>(values: &'a mut Self::Cursor<'_>, _: usize, _: u64) -> Tally<'a> {
        Tally(values)
    }

    #[inline(never)]
    fn close((statistic, values): Self::Open<'_>, call: &Call<'_>) {
        call.tally(statistic, &values);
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
    fn item<'a>(summary: &'a mut Self::Cursor<'_>, _: usize, _: u64) -> Summary<'a> {
        *summary
    }
}
