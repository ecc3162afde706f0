//! What an agent function holds to see crowds, and to move in rounds.

use std::marker::PhantomData;
use std::ops::Deref;

use super::{Argument, Arguments, Read, Row, Write};
use crate::model::{Bindings, Call, Declarations, GOAL, GOALS, IS_MOVING, crowd_of};
use crate::panics::fail;
use crate::{Agent, Claim, Here, View};

/// A [`View`] of how many agents of type `A` are in each cell, as last counted or moved in rounds.
pub struct Crowd<'a, A>(View<'a, u32>, PhantomData<fn(A)>);

impl<'a, A> Deref for Crowd<'a, A> {
    type Target = View<'a, u32>;

    #[inline(always)]
    fn deref(&self) -> &View<'a, u32> {
        &self.0
    }
}

impl<A: Agent> Argument for Crowd<'static, A> {
    type Open<'c> = <View<'static, u32> as Argument>::Open<'c>;
    type Cursor<'o> = <View<'static, u32> as Argument>::Cursor<'o>;
    type Item<'a> = Crowd<'a, A>;
    const ASKS_WHERE: bool = true;

    fn declare(_: &str, all: &mut Declarations) {
        View::<u32>::declare(&crowd_of(A::NAME), all);
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        View::open(call, bindings)
    }

    #[inline(always)]
    fn cursor<'o>(open: &'o mut Self::Open<'_>, rows: usize) -> Self::Cursor<'o> {
        View::<u32>::cursor(open, rows)
    }

    #[inline(always)]
    fn item<'a>(cursor: &'a mut Self::Cursor<'_>, row: Row) -> Crowd<'a, A> {
        Crowd(View::<u32>::item(cursor, row), PhantomData)
    }
}

/// An agent's choice in one round of [`move_in_rounds`](crate::ModelBuilder::move_in_rounds). If it makes
/// none, it stays where it is.
pub struct Move<'a> {
    here: Here,
    is_moving: &'a mut bool,
    goal: [&'a mut i32; 2],
    claim: Claim<'a>,
}

impl Move<'_> {
    /// Asks for any cell. The agent gets it if the cell is free and no rival has a higher priority;
    /// otherwise it chooses again in the next round. To ask for its own cell is to stay.
    #[inline(always)]
    pub fn to(self, cell: impl Into<[i32; 2]>, priority: f64) {
        let (lattice, cell) = (self.here.lattice(), cell.into());
        let Some(cell) = lattice.find(cell) else {
            fail(format!("it moves to {cell:?}, which is off the lattice of {:?}", lattice.sides()))
        };
        if cell != self.here.cell() {
            (*self.is_moving, *self.goal[0], *self.goal[1]) = (true, cell[0], cell[1]);
            self.claim.claim(lattice.number(cell), priority);
        }
    }

    /// Lets this round pass, and chooses again in the next.
    #[inline(always)]
    pub fn wait(self) {
        *self.is_moving = true;
    }
}

type Moving = (Here, (Write<bool>, (Write<i32>, (Write<i32>, (Claim<'static>, ())))));

impl Argument for Move<'static> {
    type Open<'c> = <Moving as Arguments>::Open<'c>;
    type Cursor<'o> = <Moving as Arguments>::Cursors<'o>;
    type Item<'a> = Move<'a>;
    const ASKS_WHERE: bool = true;

    fn declare(_: &str, all: &mut Declarations) {
        <Moving as Arguments>::declare(&["", IS_MOVING, GOAL[0], GOAL[1], GOALS], all);
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        <Moving as Arguments>::open(call, bindings)
    }

    #[inline(always)]
    fn cursor<'o>(open: &'o mut Self::Open<'_>, rows: usize) -> Self::Cursor<'o> {
        <Moving as Arguments>::cursors(open, rows)
    }

    #[inline(always)]
    fn item<'a>(cursors: &'a mut Self::Cursor<'_>, row: Row) -> Move<'a> {
        let (here, (is_moving, (x, (y, (claim, ()))))) = <Moving as Arguments>::items(cursors, row);
        (*is_moving, [*x, *y]) = (false, here.cell());
        Move { here, is_moving, goal: [x, y], claim }
    }

    #[inline(always)]
    fn prefetch(cursors: &Self::Cursor<'_>, row: usize) {
        <Moving as Arguments>::prefetch(cursors, row);
    }

    #[inline(always)]
    fn close(open: Self::Open<'_>, call: &Call<'_>) {
        <Moving as Arguments>::close(open, call);
    }
}

/// Whether the agent still wanted to move when the last move in rounds had run out of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stranded(pub bool);

impl Argument for Stranded {
    type Open<'c> = <Read<bool> as Argument>::Open<'c>;
    type Cursor<'o> = &'o [bool];
    type Item<'a> = Self;

    fn declare(_: &str, all: &mut Declarations) {
        Read::<bool>::declare(IS_MOVING, all);
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        Read::open(call, bindings)
    }

    #[inline(always)]
    fn cursor<'o>(open: &'o mut Self::Open<'_>, rows: usize) -> Self::Cursor<'o> {
        &open[..rows]
    }

    #[inline(always)]
    fn item(flags: &mut Self::Cursor<'_>, Row { index: row, .. }: Row) -> Self {
        Self(flags[row])
    }
}
