//! What each parameter of an agent function declares, and how it gets its value.

use std::any::{TypeId, type_name};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;

use crate::model::{Bindings, Call, Declarations, Role};
use crate::random::Stream;
use crate::simd::prefetch;
use crate::storage::{Reading, Stale, Writing};
use crate::{Here, Parameters, Random, Value};

/// The row whose turn it is.
#[derive(Clone, Copy)]
pub struct Row {
    /// It counts from the chunk's first.
    pub(crate) index: usize,
    pub(crate) id: u64,
    /// Where it is on the lattice, if an argument asks.
    pub(crate) here: Option<Here>,
    /// For agents, the number of a cell that a later row will read.
    pub(crate) ahead: Option<usize>,
}

impl Row {
    #[inline(always)]
    pub(super) fn here(self) -> Here {
        self.here.expect("it has asked where it is")
    }
}

/// The type of a parameter of an agent function.
#[diagnostic::on_unimplemented(
    message = "an agent function cannot take a `{Self}`",
    note = "take a variable as `name: &T` or `name: &mut T`, the parameters as `&Params`, or a handle such as `Post<M>`, `Near<M>`, `View<T>` or `Random`"
)]
pub trait Argument: 'static {
    /// What is held for a chunk of agents.
    type Open<'c>;
    /// What the loop needs of that. It has no destructor, so it can stay in registers.
    type Cursor<'o>;
    /// What one agent gets.
    type Item<'a>;

    /// Whether it needs the cell of each row.
    const ASKS_WHERE: bool = false;

    /// Adds its roles. `name` is the parameter's.
    fn declare(name: &str, all: &mut Declarations);
    /// Takes one binding for each of its roles. Unless it is trivial it is never inlined, nor is `close`:
    /// they run once for a chunk, and each function is compiled for several sets of instructions.
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c>;
    /// Slices that are cut to the chunk's `rows` need no bounds checks in the loop.
    fn cursor<'o>(open: &'o mut Self::Open<'_>, rows: usize) -> Self::Cursor<'o>;
    /// Called for the chunk's active rows in order.
    fn item<'a>(cursor: &'a mut Self::Cursor<'_>, row: Row) -> Self::Item<'a>;
    /// Starts to fetch what a later row needs, where the active rows lie far apart.
    #[inline(always)]
    fn prefetch(_cursor: &Self::Cursor<'_>, _row: usize) {}
    /// Called after the last row, for a cursor that has added something up in registers.
    #[inline(always)]
    fn flush(_cursor: Self::Cursor<'_>) {}
    /// Called after that.
    #[inline(always)]
    fn close(_open: Self::Open<'_>, _call: &Call<'_>) {}
}

/// Stands for `&T`.
pub struct Read<T>(PhantomData<T>);

impl<T: Value> Argument for Read<T> {
    type Open<'c> = Reading<'c, T>;
    type Cursor<'o> = &'o [T];
    type Item<'a> = &'a T;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Read(T::ty()));
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Reading<'c, T> {
        call.table.column(bindings.take().variable).read(call.rows.clone())
    }

    #[inline(always)]
    fn cursor<'o>(open: &'o mut Self::Open<'_>, rows: usize) -> Self::Cursor<'o> {
        &open[..rows]
    }

    #[inline(always)]
    fn item<'a>(column: &'a mut Self::Cursor<'_>, Row { index: row, .. }: Row) -> &'a T {
        &column[row]
    }

    #[inline(always)]
    fn prefetch(column: &Self::Cursor<'_>, row: usize) {
        prefetch(column, row);
    }
}

/// Stands for `&mut T`.
pub struct Write<T>(PhantomData<T>);

impl<T: Value> Argument for Write<T> {
    type Open<'c> = Writing<'c, T>;
    type Cursor<'o> = &'o mut [T];
    type Item<'a> = &'a mut T;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Write(T::ty()));
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Writing<'c, T> {
        call.table.column(bindings.take().variable).write(call.rows.clone())
    }

    #[inline(always)]
    fn cursor<'o>(open: &'o mut Self::Open<'_>, rows: usize) -> Self::Cursor<'o> {
        &mut open[..rows]
    }

    #[inline(always)]
    fn item<'a>(column: &'a mut Self::Cursor<'_>, Row { index: row, .. }: Row) -> &'a mut T {
        &mut column[row]
    }

    #[inline(always)]
    fn prefetch(column: &Self::Cursor<'_>, row: usize) {
        prefetch(column, row);
    }
}

/// Stands for `&P`.
pub struct ReadParameters<P>(PhantomData<P>);

/// The parameters, and a copy of them unless they are many. The compiler knows that no column
/// overlaps the copy, and so a loop that reads one in a branch still vectorises.
pub struct LocalParameters<'p, P>(&'p P, Option<ManuallyDrop<P>>);

impl<'p, P: Parameters> LocalParameters<'p, P> {
    #[inline(always)]
    fn new(shared: &'p P, source: &P) -> Self {
        Self(
            shared,
            if size_of::<P>() <= 128 { Some(ManuallyDrop::new(source.duplicate())) } else { None },
        )
    }

    #[inline(always)]
    pub fn get(&self) -> &P {
        self.1.as_deref().unwrap_or(self.0)
    }
}

impl<P: Parameters> Argument for ReadParameters<P> {
    type Open<'c> = &'c P;
    type Cursor<'o> = LocalParameters<'o, P>;
    type Item<'a> = LocalParameters<'a, P>;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Parameters(TypeId::of::<P>(), type_name::<P>()));
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> &'c P {
        bindings.take();
        call.parameters.typed()
    }

    #[inline(always)]
    fn cursor<'o>(open: &'o mut Self::Open<'_>, _: usize) -> Self::Cursor<'o> {
        LocalParameters::new(open, open)
    }

    #[inline(always)]
    fn item<'a>(parameters: &'a mut Self::Cursor<'_>, _: Row) -> Self::Item<'a> {
        LocalParameters::new(parameters.0, parameters.get())
    }
}

impl Argument for Random {
    type Open<'c> = (Stream, [Stale<u64>; 2]);
    type Cursor<'o> = (Stream, [&'o [u64]; 2]);
    type Item<'a> = Self;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Random);
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        bindings.take();
        let stream = call.scene.stream(call.stream);
        let mut draws = [(); 2].map(|()| Stale::new(call.rows.len()));
        let [first, second] = &mut draws;
        stream.first_of_all(&call.table.ids(call.rows.clone()), call.active, [first, second]);
        (stream, draws)
    }

    #[inline(always)]
    fn cursor<'o>(
        (stream, [first, second]): &'o mut Self::Open<'_>,
        rows: usize,
    ) -> Self::Cursor<'o> {
        (*stream, [&first[..rows], &second[..rows]])
    }

    #[inline(always)]
    fn item(
        (stream, [first, second]): &mut Self::Cursor<'_>,
        Row { index: row, id, .. }: Row,
    ) -> Self {
        stream.resume(id, [first[row], second[row]])
    }
}

/// A list of [`Argument`]s of any length, nested as `(A, (B, ()))`.
#[expect(missing_docs, reason = "each item is that of `Argument`, for the whole list")]
pub trait Arguments: 'static {
    type Open<'c>;
    type Cursors<'o>;
    type Items<'a>;
    const ASKS_WHERE: bool;

    fn declare(names: &[&str], all: &mut Declarations);
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c>;
    fn cursors<'o>(open: &'o mut Self::Open<'_>, rows: usize) -> Self::Cursors<'o>;
    fn items<'a>(cursors: &'a mut Self::Cursors<'_>, row: Row) -> Self::Items<'a>;
    fn prefetch(cursors: &Self::Cursors<'_>, row: usize);
    fn flush(cursors: Self::Cursors<'_>);
    fn close(open: Self::Open<'_>, call: &Call<'_>);
}

impl Arguments for () {
    type Open<'c> = ();
    type Cursors<'o> = ();
    type Items<'a> = ();
    const ASKS_WHERE: bool = false;

    fn declare(_: &[&str], _: &mut Declarations) {}
    fn open(_: &Call<'_>, _: &mut Bindings<'_>) {}
    fn cursors((): &mut (), _: usize) {}
    fn items((): &mut (), _: Row) {}
    fn prefetch((): &(), _: usize) {}
    fn flush((): ()) {}
    fn close((): (), _: &Call<'_>) {}
}

impl<First: Argument, Rest: Arguments> Arguments for (First, Rest) {
    type Open<'c> = (First::Open<'c>, Rest::Open<'c>);
    type Cursors<'o> = (First::Cursor<'o>, Rest::Cursors<'o>);
    type Items<'a> = (First::Item<'a>, Rest::Items<'a>);
    const ASKS_WHERE: bool = First::ASKS_WHERE || Rest::ASKS_WHERE;

    fn declare(names: &[&str], all: &mut Declarations) {
        First::declare(names[0], all);
        Rest::declare(&names[1..], all);
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        (First::open(call, bindings), Rest::open(call, bindings))
    }

    #[inline(always)]
    fn cursors<'o>((first, rest): &'o mut Self::Open<'_>, rows: usize) -> Self::Cursors<'o> {
        (First::cursor(first, rows), Rest::cursors(rest, rows))
    }

    #[inline(always)]
    fn items<'a>((first, rest): &'a mut Self::Cursors<'_>, row: Row) -> Self::Items<'a> {
        (First::item(first, row), Rest::items(rest, row))
    }

    #[inline(always)]
    fn prefetch((first, rest): &Self::Cursors<'_>, row: usize) {
        First::prefetch(first, row);
        Rest::prefetch(rest, row);
    }

    #[inline(always)]
    fn flush((first, rest): Self::Cursors<'_>) {
        First::flush(first);
        Rest::flush(rest);
    }

    #[inline(always)]
    fn close((first, rest): Self::Open<'_>, call: &Call<'_>) {
        First::close(first, call);
        Rest::close(rest, call);
    }
}
