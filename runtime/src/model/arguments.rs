//! What each parameter of an agent function declares, and how it gets its value.

use std::any::{TypeId, type_name};
use std::marker::PhantomData;

use super::{Call, MessageType};
use crate::board::{Board, Indexed, Letter, Searches, Sender};
use crate::random::Stream;
use crate::storage::{Reading, Scratch, Writing};
use crate::{All, Located, Message, Near, Parameters, Post, Random, Value};

/// What a parameter declares.
#[derive(Clone, Copy)]
pub enum Role {
    Read,
    Write,
    Post(MessageType),
    Near(MessageType),
    All(MessageType),
    Parameters(TypeId, &'static str),
    Random,
    Step,
}

/// The type of a parameter of an agent function.
#[diagnostic::on_unimplemented(
    message = "an agent function cannot take a `{Self}`",
    note = "take a variable as `name: &T` or `name: &mut T`, the parameters as `&Params`, or one of `Post<M>`, `Near<M>`, `All<M>`, `Random` and `Step`"
)]
pub trait Argument: 'static {
    /// What is held for a chunk of agents.
    type Open<'c>;
    /// What one agent gets.
    type Item<'a>;

    /// What it declares.
    fn role() -> Role;
    /// `slot` is the index of its column or board.
    fn open<'c>(call: &Call<'c>, slot: usize) -> Self::Open<'c>;
    /// Called for the chunk's active rows in order. `row` counts from the chunk's first.
    fn item<'a>(open: &'a mut Self::Open<'_>, row: usize, id: u64) -> Self::Item<'a>;
    /// Called after the last row.
    #[inline(always)]
    fn close(_open: Self::Open<'_>, _call: &Call<'_>) {}
}

/// Stands for `&T`.
pub struct Read<T>(PhantomData<T>);

impl<T: Value> Argument for Read<T> {
    type Open<'c> = Reading<'c, T>;
    type Item<'a> = &'a T;

    fn role() -> Role {
        Role::Read
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, slot: usize) -> Reading<'c, T> {
        call.table.column(slot).read(call.rows.clone())
    }

    #[inline(always)]
    fn item<'a>(open: &'a mut Reading<'_, T>, row: usize, _: u64) -> &'a T {
        &open[row]
    }
}

/// Stands for `&mut T`.
pub struct Write<T>(PhantomData<T>);

impl<T: Value> Argument for Write<T> {
    type Open<'c> = Writing<'c, T>;
    type Item<'a> = &'a mut T;

    fn role() -> Role {
        Role::Write
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, slot: usize) -> Writing<'c, T> {
        call.table.column(slot).write(call.rows.clone())
    }

    #[inline(always)]
    fn item<'a>(open: &'a mut Writing<'_, T>, row: usize, _: u64) -> &'a mut T {
        &mut open[row]
    }
}

/// Stands for `&P`.
pub struct ReadParameters<P>(PhantomData<P>);

impl<P: Parameters> Argument for ReadParameters<P> {
    type Open<'c> = &'c P;
    type Item<'a> = &'a P;

    fn role() -> Role {
        Role::Parameters(TypeId::of::<P>(), type_name::<P>())
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, _: usize) -> &'c P {
        call.parameters.downcast_ref().expect("types were checked when the model was built")
    }

    #[inline(always)]
    fn item<'a>(open: &'a mut &P, _: usize, _: u64) -> &'a P {
        open
    }
}

pub struct Outbox<'c, M: 'static> {
    board: &'c Board<M>,
    letters: Scratch<Letter<M>>,
    agent: u16,
}

impl<M: Message> Argument for Post<'static, M> {
    type Open<'c> = Outbox<'c, M>;
    type Item<'a> = Post<'a, M>;

    fn role() -> Role {
        Role::Post(MessageType::of::<M>())
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, slot: usize) -> Outbox<'c, M> {
        Outbox { board: call.board(slot), letters: Scratch::empty(), agent: call.agent }
    }

    #[inline(always)]
    fn item<'a>(open: &'a mut Outbox<'_, M>, _: usize, id: u64) -> Post<'a, M> {
        Post { outbox: &mut open.letters, sender: Sender { id, agent: open.agent } }
    }

    #[inline(always)]
    fn close(mut open: Outbox<'_, M>, call: &Call<'_>) {
        if let Err(letter) = open.board.stage(&mut open.letters) {
            let position = &letter.message.position()[..M::DIMENSIONS];
            call.blame(
                letter.sender.id,
                format!("it posted `{}` at {position:?}, but a position must be finite", M::NAME),
            );
        }
    }
}

impl<M: Located> Argument for Near<'static, M> {
    type Open<'c> = (Searches<'c, M>, u16);
    type Item<'a> = Near<'a, M>;

    fn role() -> Role {
        Role::Near(MessageType::of::<M>())
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, slot: usize) -> Self::Open<'c> {
        (Searches::new(call.board(slot), call.queries, call.simd), call.agent)
    }

    #[inline(always)]
    fn item<'a>((searches, agent): &'a mut Self::Open<'_>, _: usize, id: u64) -> Near<'a, M> {
        searches.next(Sender { id, agent: *agent })
    }
}

impl<M: Message> Argument for All<'static, M> {
    type Open<'c> = (Indexed<'c, M>, u16);
    type Item<'a> = All<'a, M>;

    fn role() -> Role {
        Role::All(MessageType::of::<M>())
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, slot: usize) -> Self::Open<'c> {
        (call.board(slot).read(), call.agent)
    }

    #[inline(always)]
    fn item<'a>((board, agent): &'a mut Self::Open<'_>, _: usize, id: u64) -> All<'a, M> {
        All::new(board, Sender { id, agent: *agent })
    }
}

impl Argument for Random {
    type Open<'c> = (Stream, Scratch<[u64; 2]>);
    type Item<'a> = Self;

    fn role() -> Role {
        Role::Random
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, _: usize) -> Self::Open<'c> {
        let stream = Stream::new(call.seed, call.stream, call.step);
        let (ids, mut first) =
            (call.table.ids(call.rows.clone()), Scratch::filled([0; 2], call.rows.len()));
        for run in call.active {
            for (first, &id) in first[run.clone()].iter_mut().zip(&ids[run.clone()]) {
                *first = stream.first(id);
            }
        }
        (stream, first)
    }

    #[inline(always)]
    fn item((stream, first): &mut Self::Open<'_>, row: usize, id: u64) -> Self {
        stream.resume(id, first[row])
    }
}

/// The number of the current step, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Step(pub u64);

impl Argument for Step {
    type Open<'c> = Self;
    type Item<'a> = Self;

    fn role() -> Role {
        Role::Step
    }

    #[inline(always)]
    fn open(call: &Call<'_>, _: usize) -> Self {
        Self(call.step)
    }

    #[inline(always)]
    fn item(step: &mut Self, _: usize, _: u64) -> Self {
        *step
    }
}

/// A list of [`Argument`]s of any length, nested as `(A, (B, ()))`.
#[expect(missing_docs, reason = "each item is that of `Argument`, for the whole list")]
pub trait Arguments: 'static {
    type Open<'c>;
    type Items<'a>;

    fn roles(roles: &mut Vec<Role>);
    fn open<'c>(call: &Call<'c>, slots: &[usize]) -> Self::Open<'c>;
    fn items<'a>(open: &'a mut Self::Open<'_>, row: usize, id: u64) -> Self::Items<'a>;
    fn close(open: Self::Open<'_>, call: &Call<'_>);
}

impl Arguments for () {
    type Open<'c> = ();
    type Items<'a> = ();

    fn roles(_: &mut Vec<Role>) {}
    fn open(_: &Call<'_>, _: &[usize]) {}
    fn items((): &mut (), _: usize, _: u64) {}
    fn close((): (), _: &Call<'_>) {}
}

impl<First: Argument, Rest: Arguments> Arguments for (First, Rest) {
    type Open<'c> = (First::Open<'c>, Rest::Open<'c>);
    type Items<'a> = (First::Item<'a>, Rest::Items<'a>);

    fn roles(roles: &mut Vec<Role>) {
        roles.push(First::role());
        Rest::roles(roles);
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, slots: &[usize]) -> Self::Open<'c> {
        (First::open(call, slots[0]), Rest::open(call, &slots[1..]))
    }

    #[inline(always)]
    fn items<'a>((first, rest): &'a mut Self::Open<'_>, row: usize, id: u64) -> Self::Items<'a> {
        (First::item(first, row, id), Rest::items(rest, row, id))
    }

    #[inline(always)]
    fn close((first, rest): Self::Open<'_>, call: &Call<'_>) {
        First::close(first, call);
        Rest::close(rest, call);
    }
}
