//! Lends a kernel in C its columns, and what it reads of the run.

use std::ffi::c_void;
use std::ptr;

use super::chunk::Rest;
use crate::channel::board::{Answers, Board, Indexed};
use crate::channel::{Buffer, Conflicts, Sender, Statistic};
use crate::handles::Argument;
use crate::model::{Binding, Bindings, Call};
use crate::storage::{SharedVec, Stale};
use crate::{Number, Random};

/// For what a kernel only reads.
fn address<T: ?Sized>(value: &T) -> *mut c_void {
    ptr::from_ref(value).cast_mut().cast()
}

/// How a kernel uses a variable.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    Read,
    Write,
    /// It reads the one row of globals.
    Global,
}

/// Lends the rows of a column to `visit`, as their address and their number.
fn rows<T: crate::Value>(
    call: &Call<'_>,
    at: Binding,
    how: Use,
    visit: impl FnOnce(*mut T, usize),
) {
    let column: &SharedVec<T> = call.scene.tables[at.table].column(at.variable);
    let rows = if how == Use::Global { 0..1 } else { call.rows.clone() };
    match how {
        Use::Write => visit(column.write(rows.clone()).as_mut_ptr(), rows.len()),
        _ => visit(column.read(rows.clone()).as_ptr().cast_mut(), rows.len()),
    }
}

pub(super) fn numbers<N: Number>(call: &Call<'_>, at: Binding, how: Use, rest: Rest<'_>) {
    rows::<N>(call, at, how, |first, _| rest(first.cast()));
}

#[repr(C)]
struct List<N>(*mut N, usize);

#[repr(C)]
struct Lists<N> {
    rows: *mut List<N>,
    resize: extern "C" fn(&mut Self, usize, usize) -> bool,
    /// C does not see these. The count is 0 where the lists must not change.
    vectors: *mut Vec<N>,
    count: usize,
}

extern "C" fn resize<N: Number>(lists: &mut Lists<N>, row: usize, length: usize) -> bool {
    if row >= lists.count {
        return false;
    }
    // SAFETY: both arrays have `count` rows, and are lent to this kernel alone.
    let (vector, list) = unsafe { (&mut *lists.vectors.add(row), &mut *lists.rows.add(row)) };
    let has_room = vector.try_reserve(length.saturating_sub(vector.len())).is_ok();
    vector.resize(if has_room { length } else { vector.len() }, N::ZERO);
    *list = List(vector.as_mut_ptr(), vector.len());
    has_room
}

pub(super) fn lists<N: Number>(call: &Call<'_>, at: Binding, how: Use, rest: Rest<'_>) {
    rows::<Vec<N>>(call, at, how, |vectors, count| {
        // SAFETY: they are `count` lists, which this call may change if it writes them.
        let list = |row| unsafe {
            let vector = vectors.add(row);
            let items = if how == Use::Write {
                (*vector).as_mut_ptr()
            } else {
                (*vector).as_ptr().cast_mut()
            };
            List(items, (*vector).len())
        };
        let mut rows: Vec<List<N>> = (0..count).map(list).collect();
        let count = if how == Use::Write { count } else { 0 };
        let mut lists = Lists { rows: rows.as_mut_ptr(), resize: resize::<N>, vectors, count };
        rest((&raw mut lists).cast());
    });
}

#[repr(C)]
struct Draws([u32; 3], [*const u64; 3]);

pub(super) fn draws(call: &Call<'_>, bindings: &[Binding], rest: Rest<'_>) {
    let (stream, [first, second]) = Random::open(call, &mut Bindings(bindings.iter()));
    let ids = call.table.ids(call.rows.clone());
    rest(address(&Draws(stream.words(), [ids.as_ptr(), first.as_ptr(), second.as_ptr()])));
}

#[repr(C)]
struct Messages(*const u8, *const Sender, usize);

impl Messages {
    fn of(board: &Indexed<'_>) -> Self {
        let (messages, senders) = board.columns();
        Self(messages.as_ptr(), senders.as_ptr(), senders.len())
    }
}

pub(super) fn all(call: &Call<'_>, bindings: &[Binding], rest: Rest<'_>) {
    rest(address(&Messages::of(&call.channel::<Board>(bindings[0]).read())));
}

#[repr(C)]
struct Near<'n> {
    board: &'n Messages,
    dimensions: u32,
    centres: [*const f64; 3],
    reaches: *const f64,
    radius: f64,
    direct_limit: f64,
    periods: [[f64; 3]; 2],
    candidates: *const u32,
    starts: *const usize,
    search: usize,
    taken: usize,
    searches: usize,
    fill: extern "C" fn(&mut Self),
    /// C does not see this.
    answers: Answers<'n>,
}

extern "C" fn fill(near: &mut Near<'_>) {
    let (candidates, starts) = near.answers.next_batch();
    (near.candidates, near.starts) = (candidates.as_ptr(), starts.as_ptr());
    (near.taken, near.searches) = (0, starts.len() - 1);
}

pub(super) fn near(call: &Call<'_>, bindings: &[Binding], rest: Rest<'_>) {
    let mut searches = call.searches(bindings[0]);
    let (board, answers) = searches.answers();
    let (grid, reaches) = (answers.grid(), call.queries.reaches);
    let mut near = Near {
        board: &Messages::of(board),
        dimensions: grid.dimensions as u32,
        centres: call.queries.centres.map(<[f64]>::as_ptr),
        reaches: if reaches.is_empty() { ptr::null() } else { reaches.as_ptr() },
        radius: grid.radius,
        direct_limit: grid.direct_limit,
        periods: grid.periods,
        candidates: ptr::null(),
        starts: ptr::null(),
        search: 0,
        taken: 0,
        searches: 0,
        fill,
        answers,
    };
    rest((&raw mut near).cast());
}

#[repr(C)]
pub(super) struct View {
    pub cells: [*const i32; 2],
    pub values: *const c_void,
    pub next: *mut c_void,
    pub deposits: *mut c_void,
}

impl View {
    fn of(call: &Call<'_>, values: *const c_void) -> Self {
        let cells = call.cells.map(<[i32]>::as_ptr);
        Self { cells, values, next: ptr::null_mut(), deposits: ptr::null_mut() }
    }

    pub fn lend(self, rest: Rest<'_>) {
        rest(address(&self));
    }
}

pub(super) fn here(call: &Call<'_>, _: &[Binding], rest: Rest<'_>) {
    View::of(call, ptr::null()).lend(rest);
}

pub(super) fn view<N: Number>(call: &Call<'_>, at: Binding, visit: impl FnOnce(View, &[N])) {
    let values = call.scene.tables[at.table].column::<N>(at.variable).read_all();
    visit(View::of(call, values.as_ptr().cast()), &values);
}

pub(super) fn stencil<N: Number>(call: &Call<'_>, bindings: &[Binding], rest: Rest<'_>) {
    view::<N>(call, bindings[1], |view, old| {
        let mut next = call.channel::<Buffer>(bindings[2]).next::<N>(call.rows.clone());
        next.copy_from_slice(&old[call.rows.clone()]);
        View { next: next.as_mut_ptr().cast(), ..view }.lend(rest);
    });
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
struct Award(u64, [f64; 3], u32);

pub(super) fn awards(call: &Call<'_>, bindings: &[Binding], rest: Rest<'_>) {
    let lent = call.channel::<Conflicts>(bindings[0]).awards(call.agent, call.rows.clone());
    let (rows, mut awards) = (lent.rows(call.rows.len()), Stale::new(call.rows.len()));
    for row in call.active.iter().cloned().flatten() {
        let award = rows.get(row);
        awards[row] =
            Award(award.key().unwrap_or(0), award.amounts, award.rank().unwrap_or(u32::MAX));
    }
    rest(address(&awards[..]));
}

#[repr(C)]
struct Summary(u64, [f64; 5], *const u64, usize);

pub(super) fn summary(call: &Call<'_>, bindings: &[Binding], rest: Rest<'_>) {
    let (all, histogram) = call.channel::<Statistic>(bindings[0]).read();
    let moments = [all.sum, all.mean, all.min, all.max, all.deviation];
    rest(address(&Summary(all.count, moments, histogram.as_ptr(), histogram.len())));
}

pub(super) fn count(call: &Call<'_>, bindings: &[Binding], rest: Rest<'_>) {
    rest(address(&call.scene.populations[bindings[0].table]));
}
