//! Lends a kernel in C its outboxes, and hands what it leaves there to the channels.

use std::ffi::c_void;
use std::ptr;

use flambeau_analyser::{Scalar, Type, Variable};

use super::chunk::{Lend, Rest};
use super::inputs::{View, view};
use crate::channel::board::{Board, Head};
use crate::channel::{Change, Deposits, Entry, Sender};
use crate::handles::{Argument, Row};
use crate::model::{Binding, Bindings, Call};
use crate::panics::fail;
use crate::storage::{Layout, Records, Scratch, with_scalar};
use crate::{Claim, Death, Here, Move, Number};

#[repr(C)]
struct Outbox {
    count: usize,
    capacity: usize,
    rows_address: *mut u32,
    items_address: *mut c_void,
    grow: extern "C" fn(&mut Self, usize),
    /// C does not see the rest. The size of an item is as the kernel has given it.
    item_size: usize,
    first_capacity: usize,
    rows: Scratch<u32>,
    items: Scratch<u64>,
}

extern "C" fn grow(outbox: &mut Outbox, item_size: usize) {
    outbox.capacity = outbox.first_capacity.max(2 * outbox.capacity);
    outbox.item_size = item_size;
    outbox.rows.resize(outbox.capacity, 0);
    outbox.items.resize((outbox.capacity * item_size).div_ceil(size_of::<u64>()), 0);
    outbox.rows_address = outbox.rows.as_mut_ptr();
    outbox.items_address = outbox.items.as_mut_ptr().cast();
}

/// Lends an outbox for items of a layout, and then gives `take` the row of each, and the items.
fn collect(
    call: &Call<'_>,
    layout: &Layout,
    rest: Rest<'_>,
    take: &mut dyn FnMut(&[u32], Records<'_>),
) {
    let mut outbox = Outbox {
        count: 0,
        capacity: 0,
        rows_address: ptr::null_mut(),
        items_address: ptr::null_mut(),
        grow,
        item_size: layout.size(),
        first_capacity: call.rows.len().max(1),
        rows: Scratch::empty(),
        items: Scratch::empty(),
    };
    rest((&raw mut outbox).cast());
    let (rows, given, declared) = (&outbox.rows[..outbox.count], outbox.item_size, layout.size());
    if given != declared {
        fail(format!("it emits items of {given} bytes, but as declared they have {declared}"));
    } else if rows.iter().max().is_some_and(|&row| row as usize >= call.rows.len()) {
        fail("it emits an item for a row that is not in its chunk".into());
    }
    // SAFETY: the kernel has left that many structs of the declared fields, on top of zeros.
    take(rows, unsafe { Records::of_words(layout, &outbox.items, rows.len()) });
}

/// Lends an outbox for a struct of these numbers.
fn outbox(
    fields: &[Scalar],
    take: impl Fn(&Call<'_>, &[Binding], &[u32], Records<'_>) + Send + Sync + 'static,
) -> Lend {
    let layout = layout_of(fields);
    Box::new(move |call, bindings, rest| {
        collect(call, &layout, rest, &mut |rows, items| take(call, bindings, rows, items));
    })
}

fn layout_of(fields: &[Scalar]) -> Layout {
    Layout::new(fields.iter().copied().map(Type::Scalar).collect::<Vec<_>>().iter(), None)
}

fn senders<T>(call: &Call<'_>, rows: &[u32], wrap: impl Fn(Sender) -> T) -> Scratch<T> {
    let (ids, agent) = (call.table.ids(call.rows.clone()), call.agent);
    let ids: &[u64] = &ids;
    rows.iter().map(|&row| wrap(Sender { id: ids[row as usize], agent })).collect()
}

/// Gives `act` each of `rows` with the handle that a function in Rust would have had.
fn replay<A: Argument>(
    call: &Call<'_>,
    bindings: &[Binding],
    rows: impl Iterator<Item = usize>,
    mut act: impl FnMut(usize, A::Item<'_>),
) {
    let ids = call.table.ids(call.rows.clone());
    let mut open = A::open(call, &mut Bindings(bindings.iter()));
    let mut cursor = A::cursor(&mut open, call.rows.len());
    for row in rows {
        call.culprit.set(Some(ids[row]));
        let here =
            A::ASKS_WHERE.then(|| Here::new(call.scene.lattice, call.cells.map(|it| it[row])));
        act(row, A::item(&mut cursor, Row { index: row, id: ids[row], here, ahead: None }));
    }
    call.culprit.set(None);
    A::flush(cursor);
    A::close(open, call);
}

/// For each row of the chunk, its one item if it has any.
fn one_each(call: &Call<'_>, rows: &[u32], noun: &str) -> Scratch<Option<usize>> {
    let mut items = Scratch::filled(None, call.rows.len());
    for (item, row) in rows.iter().map(|&row| row as usize).enumerate() {
        if items[row].replace(item).is_some() {
            let id = call.table.ids(call.rows.clone())[row];
            call.blame(id, format!("it makes a second {noun}, but an agent has one"));
        }
    }
    items
}

pub(super) fn posts(call: &Call<'_>, bindings: &[Binding], rest: Rest<'_>) {
    let layout = &call.channel::<Board>(bindings[0]).format.layout;
    collect(call, layout, rest, &mut |rows, messages| {
        call.post(bindings[0].channel, &mut senders(call, rows, Head::new), messages);
    });
}

pub(super) fn tallies() -> Lend {
    outbox(&[Scalar::F64], |call, bindings, rows, items| {
        let (values, all) = (items.numbers(0), 0..rows.len());
        if let Some(statistic) = call.statistic(bindings[0]) {
            statistic.add(&all.map(|item| values.get(item)).collect::<Scratch<_>>());
        }
    })
}

pub(super) fn claims() -> Lend {
    outbox(&[Scalar::U64, Scalar::F64, Scalar::F64], |call, bindings, rows, claims| {
        let (keys, [amounts, priorities]) =
            (claims.numbers(0), [1, 2].map(|at| claims.numbers(at)));
        let items = one_each(call, rows, "claim");
        replay::<Claim<'static>>(
            call,
            bindings,
            rows.iter().map(|&row| row as usize),
            |row, claim| {
                let Some(item) = items[row] else { return };
                claim.request(keys.get(item), amounts.get(item), priorities.get(item));
            },
        );
    })
}

pub(super) fn moves() -> Lend {
    outbox(&[Scalar::I32, Scalar::I32, Scalar::F64, Scalar::Bool], |call, bindings, rows, moves| {
        let (cells, priorities) = ([0, 1].map(|axis| moves.numbers::<i32>(axis)), moves.numbers(2));
        let (items, waits) = (one_each(call, rows, "move"), moves.numbers::<bool>(3));
        let active = call.active.iter().cloned().flatten();
        replay::<Move<'static>>(call, bindings, active, |row, choice| match items[row] {
            Some(item) if waits.get(item) => choice.wait(),
            Some(item) => choice.to(cells.map(|axis| axis.get(item)), priorities.get(item)),
            None => {}
        });
    })
}

pub(super) fn deaths(call: &Call<'_>, bindings: &[Binding], rest: Rest<'_>) {
    let mut dies = Scratch::filled(0_u8, call.rows.len());
    rest(dies.as_mut_ptr().cast());
    let dying = call.active.iter().cloned().flatten().filter(|&row| dies[row] != 0);
    replay::<Death<'static>>(call, bindings, dying, |_, death| death.die());
}

/// A child is a struct of its variables, without the lists.
pub(super) fn births(variables: &[Variable]) -> Lend {
    let number = |(column, variable): (usize, &Variable)| match variable.ty {
        Type::Scalar(scalar) => Some((column, scalar)),
        _ => None,
    };
    let (columns, scalars): (Vec<_>, Vec<_>) = (1..).zip(variables).filter_map(number).unzip();
    outbox(&scalars.clone(), move |call, bindings, rows, children| {
        call.bear(bindings[0], &senders(call, rows, |parent| parent), &mut |table, rows| {
            for (field, (&column, &scalar)) in columns.iter().zip(&scalars).enumerate() {
                with_scalar!(scalar, N => {
                    let numbers = children.numbers::<N>(field);
                    let mut column = table.column::<N>(column).write(rows.clone());
                    column.iter_mut().enumerate().for_each(|(child, it)| *it = numbers.get(child));
                });
            }
        });
    })
}

pub(super) fn deposits<N: Number>() -> Lend {
    let layout = layout_of(&[Scalar::I32, Scalar::I32, Scalar::U8, N::SCALAR, N::SCALAR]);
    Box::new(move |call, bindings, rest| {
        let lend = &mut |deposits| {
            view::<N>(call, bindings[1], |view, _| View { deposits, ..view }.lend(rest));
        };
        collect(call, &layout, lend, &mut |rows, items| {
            let (cells, changes) = ([0, 1].map(|axis| items.numbers(axis)), items.numbers::<u8>(2));
            let (values, ids) =
                ([3, 4].map(|at| items.numbers::<N>(at)), senders(call, rows, |it| it.id));
            let mut entries = Scratch::empty();
            for (item, &id) in ids.iter().enumerate() {
                call.culprit.set(Some(id));
                let Some(&change) = Change::ALL.get(usize::from(changes.get(item))) else {
                    fail(format!("it deposits with the unknown change {}", changes.get(item)))
                };
                let (cell, values) = (cells.map(|it| it.get(item)), values.map(|it| it.get(item)));
                entries.push(Entry::new(id, call.scene.lattice, cell, change, values));
            }
            call.culprit.set(None);
            call.channel::<Deposits<N>>(bindings[2]).stage(&entries);
        });
    })
}
