//! The builder's words for the ready-made groups of functions.

use std::ops::Range;

use crate::model::Schema;
use crate::{Agent, Entity, Field, IntoCondition, IntoFunction, ModelBuilder, Parameters, Weights};

impl<P: Parameters> ModelBuilder<P> {
    /// Measures a variable of all agents or cells, at this point of the step. The statistic is
    /// named `<type>_<variable>`, in the log and for a [`Summary`](crate::Summary).
    #[track_caller]
    pub fn measure<A: Entity>(mut self, variable: &str) -> Self {
        self.dynamic.measure(&Schema::of::<A>(), variable);
        self
    }

    /// Gives the statistic with this name a histogram. `bins` gives the range and the number of
    /// its bins. A number beyond the range counts in the first or the last, with a warning.
    #[track_caller]
    pub fn histogram(
        mut self,
        statistic: &str,
        bins: impl Fn(&P) -> (Range<f64>, usize) + Send + Sync + 'static,
    ) -> Self {
        self.dynamic.histogram(statistic, move |p| bins(p.typed()));
        self
    }

    /// Replaces a float variable of a field, in every cell at once, by a weighted sum of the block
    /// around the cell.
    #[track_caller]
    pub fn convolve<F: Field>(
        mut self,
        variable: &str,
        weights: impl Fn(&P) -> Weights + Send + Sync + 'static,
    ) -> Self {
        self.dynamic.convolve(&Schema::of::<F>(), variable, move |p| weights(p.typed()));
        self
    }

    /// Has each cell give a share of a float variable to its eight neighbours, in equal parts.
    #[track_caller]
    pub fn diffuse<F: Field>(
        mut self,
        variable: &str,
        share: impl Fn(&P) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.dynamic.diffuse(&Schema::of::<F>(), variable, move |p| share(p.typed()));
        self
    }

    /// Has each cell lose a share of a float variable.
    #[track_caller]
    pub fn evaporate<F: Field>(
        mut self,
        variable: &str,
        share: impl Fn(&P) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.dynamic.evaporate(&Schema::of::<F>(), variable, move |p| share(p.typed()));
        self
    }

    /// Counts the agents of a type in each cell, for later functions that take a [`Crowd`](crate::Crowd).
    #[track_caller]
    pub fn count_crowd<A: Agent>(mut self) -> Self {
        self.dynamic.count_crowd(&Schema::of::<A>());
        self
    }

    /// Lets each agent of a type move to a cell that holds no other. `choose` takes a [`Move`](crate::Move), and
    /// runs again for those who lose, up to `most_rounds` times. It makes stages of its own.
    #[track_caller]
    pub fn move_in_rounds<A: Agent>(
        mut self,
        choose: impl IntoFunction<A>,
        most_rounds: u64,
    ) -> Self {
        self.dynamic.move_in_rounds(
            &Schema::of::<A>(),
            None,
            choose.into_function().0,
            most_rounds,
        );
        self
    }

    /// [`move_in_rounds`](Self::move_in_rounds), for the agents that meet `condition`.
    #[track_caller]
    pub fn move_in_rounds_if<A: Agent>(
        mut self,
        condition: impl IntoCondition<A>,
        choose: impl IntoFunction<A>,
        most_rounds: u64,
    ) -> Self {
        self.dynamic.move_in_rounds(
            &Schema::of::<A>(),
            Some(condition.into_condition().0),
            choose.into_function().0,
            most_rounds,
        );
        self
    }

    /// Moves each agent that meets `condition` to a free cell anywhere, drawn at random. One that
    /// finds none in 1,000 draws stays.
    #[track_caller]
    pub fn scatter_if<A: Agent>(mut self, condition: impl IntoCondition<A>) -> Self {
        self.dynamic.scatter_if(&Schema::of::<A>(), condition.into_condition().0);
        self
    }

    /// Gives each gravid agent an empty slot for its child, in a pool whose size never changes.
    ///
    /// The agents are the slots, with ids from 0 on, and need the variables `alive`, `gravid` and
    /// `born` of type `bool`, and `parent: u64`. In each of up to `passes` rounds, all gravid ones
    /// ask the slot that is one random distance ahead. If that is not alive, it becomes `alive`
    /// and `born` and notes its `parent`, which is no longer `gravid`. With a share `s` of the
    /// slots alive, about `1 - s^passes` of the parents succeed. It makes a stage of its own.
    ///
    /// A model can use it once, and can then have no message named `Courtship` or `Delivery`.
    #[track_caller]
    pub fn allocate_stochastically<A: Agent>(mut self, passes: u64) -> Self {
        self.dynamic.allocate_stochastically(&Schema::of::<A>(), passes);
        self
    }

    /// One round of Gale and Shapley's matching: each single `A` proposes to the best `B` that has
    /// not refused him, and each `B` holds the best so far. Once the statistic `proposing` has the
    /// count 0, the matching is stable, and the best of all stable ones for `A`.
    ///
    /// Both types need the variables `number: i32`, which is unique on its side and not negative;
    /// `preferences: Vec<i32>`, the numbers that it would accept, best first; `partner: i32`, at
    /// first -1; and `rank: i32`, at first 0, which becomes the partner's place in the preferences.
    ///
    /// A model can use it once, and can then have no message named `Proposal` or `Answer`.
    #[track_caller]
    pub fn match_sides<A: Agent, B: Agent>(mut self) -> Self {
        self.dynamic.match_sides(&Schema::of::<A>(), &Schema::of::<B>());
        self
    }
}
