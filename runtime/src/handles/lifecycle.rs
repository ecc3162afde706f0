//! What an agent function holds to create agents, and to end its agent's life.

use super::{Argument, Row, Write};
use crate::Agent;
use crate::channel::{IS_DEAD, Lifecycle, Sender};
use crate::model::{Binding, Bindings, Call, Declarations, Role, Schema};
use crate::storage::{Scratch, Writing};

/// Creates agents of type `A`. They join at the end of the stage, with new ids.
pub struct Births<'a, A> {
    parents: &'a mut Vec<Sender>,
    children: &'a mut Vec<A>,
    parent: Sender,
}

impl<A> Births<'_, A> {
    /// Creates one agent. A parent may have any number.
    #[inline(always)]
    pub fn add(&mut self, child: A) {
        self.parents.push(self.parent);
        self.children.push(child);
    }
}

impl<A: Agent> Argument for Births<'static, A> {
    type Open<'c> = (Scratch<Sender>, Scratch<A>, u16, Binding);
    type Cursor<'o> = (&'o mut Vec<Sender>, &'o mut Vec<A>, u16);
    type Item<'a> = Births<'a, A>;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Births(Schema::of::<A>()));
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        (Scratch::empty(), Scratch::empty(), call.agent, bindings.take())
    }

    #[inline(always)]
    fn cursor<'o>(
        (parents, children, agent, _): &'o mut Self::Open<'_>,
        _: usize,
    ) -> Self::Cursor<'o> {
        (parents, children, *agent)
    }

    #[inline(always)]
    fn item<'a>(
        (parents, children, agent): &'a mut Self::Cursor<'_>,
        Row { id, .. }: Row,
    ) -> Self::Item<'a> {
        Births { parents, children, parent: Sender { id, agent: *agent } }
    }

    #[inline(never)]
    fn close((parents, mut children, _, births): Self::Open<'_>, call: &Call<'_>) {
        call.bear(births, &parents, &mut |table, rows| A::store(&mut children, table, rows.start));
    }
}

/// Ends the agent's life.
pub struct Death<'a> {
    is_dead: &'a mut bool,
    dead: &'a mut Vec<u32>,
    row: u32,
}

impl Death<'_> {
    /// The agent finishes this function and runs no other. What it has posted still counts.
    #[inline(always)]
    pub fn die(self) {
        *self.is_dead = true;
        self.dead.push(self.row);
    }
}

impl Argument for Death<'static> {
    type Open<'c> = (Writing<'c, bool>, &'c Lifecycle, Scratch<u32>, usize);
    type Cursor<'o> = (&'o mut [bool], &'o mut Vec<u32>, usize);
    type Item<'a> = Death<'a>;

    fn declare(name: &str, all: &mut Declarations) {
        Write::<bool>::declare(IS_DEAD, all);
        all.add(name, Role::Death);
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        (
            Write::open(call, bindings),
            call.channel(bindings.take()),
            Scratch::empty(),
            call.rows.start,
        )
    }

    #[inline(always)]
    fn cursor<'o>(
        (flags, _, dead, first): &'o mut Self::Open<'_>,
        rows: usize,
    ) -> Self::Cursor<'o> {
        (&mut flags[..rows], dead, *first)
    }

    #[inline(always)]
    fn item<'a>(
        (flags, dead, first): &'a mut Self::Cursor<'_>,
        Row { index: row, .. }: Row,
    ) -> Self::Item<'a> {
        Death { is_dead: &mut flags[row], dead, row: (*first + row) as u32 }
    }

    #[inline(never)]
    fn close((_, lifecycle, dead, _): Self::Open<'_>, _: &Call<'_>) {
        lifecycle.bury(&dead);
    }
}
