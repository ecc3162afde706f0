//! Values that consist of several numbers, and variables that hold them.

use std::array::from_fn;

use flambeau_analyser::Scalar;

use super::leaf::words_of;
use super::tape::{emit, with_tape};
use super::{Leaf, Primitive, Val};
use crate::device::Supply;

/// Plain data, as opposed to a handle, an iterator or a closure.
#[diagnostic::on_unimplemented(
    message = "on a GPU this cannot be in a `mut` variable, be compared, or be the value of a branch",
    note = "only numbers, and arrays, tuples, options and structs of them can"
)]
pub trait Traced: Copy {
    #[must_use]
    fn map_leaves(self, change: &mut dyn FnMut(Leaf) -> Leaf) -> Self;

    fn equals(self, other: Self) -> Val<bool> {
        let pairs = leaves(self).into_iter().zip(leaves(other));
        pairs.fold(Val::of(true), |all, (own, other)| all & own.compare("==", other))
    }
}

/// Data whose type tells its shape.
#[diagnostic::on_unimplemented(
    message = "on a GPU a struct cannot stand beside `None`, `return`, `break` or `continue`"
)]
pub trait Blank: Traced {
    /// All zeros.
    fn blank() -> Self;
}

/// A value of the processor's that a kernel can be given.
#[diagnostic::on_unimplemented(message = "a `{Self}` cannot be used on a GPU")]
pub trait Mirrored: Copy + 'static {
    type Symbolic: Blank;

    fn each_number(self, visit: &mut dyn FnMut(u64, Scalar));
}

impl<T: Primitive> Traced for Val<T> {
    fn map_leaves(self, change: &mut dyn FnMut(Leaf) -> Leaf) -> Self {
        Self::new(change(self.0))
    }
}

impl<T: Primitive> Blank for Val<T> {
    fn blank() -> Self {
        Self::new(Leaf::constant(T::SCALAR, 0))
    }
}

#[diagnostic::do_not_recommend]
impl<T: Primitive> Mirrored for T {
    type Symbolic = Val<T>;

    fn each_number(self, visit: &mut dyn FnMut(u64, Scalar)) {
        visit(self.to_bits(), T::SCALAR);
    }
}

impl<T: Traced, const N: usize> Traced for [T; N] {
    fn map_leaves(self, change: &mut dyn FnMut(Leaf) -> Leaf) -> Self {
        self.map(|part| part.map_leaves(change))
    }

    fn equals(self, other: Self) -> Val<bool> {
        (0..N).fold(Val::of(true), |all, part| all & self[part].equals(other[part]))
    }
}

impl<T: Blank, const N: usize> Blank for [T; N] {
    fn blank() -> Self {
        from_fn(|_| T::blank())
    }
}

impl<T: Mirrored, const N: usize> Mirrored for [T; N] {
    type Symbolic = [T::Symbolic; N];

    fn each_number(self, visit: &mut dyn FnMut(u64, Scalar)) {
        self.into_iter().for_each(|part| part.each_number(visit));
    }
}

macro_rules! tuples {
    ($(($($part:ident $place:tt),*))*) => {$(
        #[allow(unused_variables, clippy::unused_unit)]
        const _: () = {
            impl<$($part: Traced),*> Traced for ($($part,)*) {
                fn map_leaves(self, change: &mut dyn FnMut(Leaf) -> Leaf) -> Self {
                    ($(self.$place.map_leaves(change),)*)
                }

                fn equals(self, other: Self) -> Val<bool> {
                    Val::of(true) $(& self.$place.equals(other.$place))*
                }
            }

            impl<$($part: Blank),*> Blank for ($($part,)*) {
                fn blank() -> Self {
                    ($($part::blank(),)*)
                }
            }

            impl<$($part: Mirrored),*> Mirrored for ($($part,)*) {
                type Symbolic = ($($part::Symbolic,)*);

                fn each_number(self, visit: &mut dyn FnMut(u64, Scalar)) {
                    $(self.$place.each_number(visit);)*
                }
            }
        };
    )*};
}

tuples!(() (A 0) (A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3) (A 0, B 1, C 2, D 3, E 4) (A 0, B 1, C 2, D 3, E 4, F 5));

impl Traced for Leaf {
    fn map_leaves(self, change: &mut dyn FnMut(Leaf) -> Leaf) -> Self {
        change(self)
    }
}

pub fn leaves(value: impl Traced) -> Vec<Leaf> {
    let mut all = Vec::new();
    let _ = value.map_leaves(&mut |leaf| {
        all.push(leaf);
        leaf
    });
    all
}

pub(crate) fn with_leaves<T: Traced>(
    shape: T,
    mut change: impl FnMut(Leaf, Leaf) -> Leaf,
    others: impl IntoIterator<Item = Leaf>,
) -> T {
    let mut others = others.into_iter();
    shape.map_leaves(&mut |own| change(own, others.next().expect("they have one shape")))
}

pub(crate) fn from_leaves<T: Blank>(leaves: impl IntoIterator<Item = Leaf>) -> T {
    with_leaves(T::blank(), |_, leaf| leaf, leaves)
}

pub fn equal<T: Traced>(left: T, right: T) -> Val<bool> {
    left.equals(right)
}

/// Unlike a branch, it works out both.
pub(crate) fn select<T: Traced>(condition: Val<bool>, then: T, otherwise: T) -> T {
    with_leaves(then, |own, other| own.provided(condition, other), leaves(otherwise))
}

/// Variables of the same shape, without a value.
pub(crate) fn unset<T: Traced>(shape: T) -> T {
    shape.map_leaves(&mut |leaf| Leaf::variable(leaf.scalar))
}

pub fn variable<T: Traced>(value: T) -> T {
    let variable = unset(value);
    assign(variable, value);
    variable
}

pub fn assign<T: Traced>(variable: T, value: T) {
    for (variable, value) in leaves(variable).into_iter().zip(leaves(value)) {
        emit(format_args!("{variable} = {value};"));
    }
}

/// What a variable holds now.
pub fn read<T: Traced>(variable: T) -> T {
    variable.map_leaves(&mut |leaf| Leaf::computed(leaf.scalar, format_args!("{leaf}")))
}

pub fn constant<T: Mirrored>(value: T) -> T::Symbolic {
    let mut all = Vec::new();
    value.each_number(&mut |bits, _| all.push(bits));
    let mut all = all.into_iter();
    T::Symbolic::blank()
        .map_leaves(&mut |leaf| Leaf::constant(leaf.scalar, all.next().unwrap_or(0)))
}

pub(crate) fn fill(value: impl Mirrored, words: &mut [u32]) {
    let mut words = words.iter_mut();
    value.each_number(&mut |bits, scalar| {
        let halves = [bits as u32, (bits >> 32) as u32];
        halves[..words_of(scalar) as usize]
            .iter()
            .zip(&mut words)
            .for_each(|(half, word)| *word = *half);
    });
}

/// Takes words of the kernel's arguments, and returns the first.
fn reserve<T: Blank>() -> (T, usize) {
    let first = with_tape(|tape| tape.arguments.len());
    let traced = T::blank().map_leaves(&mut |leaf| {
        let place = with_tape(|tape| {
            let place = tape.arguments.len();
            tape.arguments.resize(place + words_of(leaf.scalar) as usize, 0);
            place
        });
        let [low, high] =
            [place, place + 1].map(|word| format!("arguments[{}][{}]", word / 4, word % 4));
        Leaf::of_words(leaf.scalar, [&low, &high], true)
    });
    (traced, first)
}

/// Unlike a constant, it leaves the code the same for every value, so that it is compiled once.
pub(crate) fn argument<T: Mirrored>(value: T) -> T::Symbolic {
    let (traced, first) = reserve();
    with_tape(|tape| fill(value, &mut tape.arguments[first..]));
    traced
}

/// An argument that is worked out anew for each launch.
pub(crate) fn supplied<T: Mirrored>(
    value: impl Fn(&mut Supply<'_, '_>) -> T + Send + Sync + 'static,
) -> T::Symbolic {
    let (traced, first) = reserve();
    with_tape(|tape| {
        tape.needs.push((first, Box::new(move |supply, words| fill(value(supply), words))))
    });
    traced
}
