//! The traced forms of the handles for fields, claims, statistics, births and deaths.

use std::marker::PhantomData;
use std::ops::Deref;

use flambeau_analyser::{Resource, Scalar};

use super::opening::Opens;
use super::outbox::Outbox;
use super::{Here, Maybe, Random, Record, View};
use crate::Agent;
use crate::channel::{Change, Conflicts, Statistic};
use crate::device::gather::{AWARD_WORDS, ordered};
use crate::device::shader::{
    Blank, Leaf, Primitive, Traced, Val, assign, inexact, leaves, load, require, select, store,
    supplied, variable, when, words_of,
};
use crate::device::{Opening, address_of};

pub struct Stencil<T> {
    view: View<T>,
    next: Val<T>,
}

impl<T: Primitive> Opens for Stencil<T> {
    fn open(opening: &mut Opening<'_>) -> Self {
        let view = opening.take();
        Self::of(view, opening)
    }
}

impl<T: Primitive> Stencil<T> {
    pub(crate) fn of(view: View<T>, opening: &mut Opening<'_>) -> Self {
        let (buffer, next) = (Resource::Board(opening.binding().channel), variable(view.value()));
        let place = opening.row.place_in(buffer, words_of(T::SCALAR));
        opening.endings.push(Box::new(move || _ = store(place, next)));
        Self { view, next }
    }

    pub fn set(self, value: Val<T>) {
        assign(self.next, value);
    }
}

pub struct Deposit<T> {
    view: View<T>,
    outbox: Outbox,
    id: Val<u64>,
}

impl<T: Primitive> Opens for Deposit<T> {
    fn open(opening: &mut Opening<'_>) -> Self {
        let (view, channel) = (opening.take(), opening.binding().channel);
        Self { view, outbox: opening.outbox(channel), id: opening.row.id }
    }
}

impl<T: Primitive> Deposit<T> {
    pub fn add(self, cell: impl Into<[Val<i32>; 2]>, value: Val<T>) {
        self.change(cell.into(), Change::Add, [value, Val::blank()]);
    }

    pub fn add_up_to(self, cell: impl Into<[Val<i32>; 2]>, value: Val<T>, limit: Val<T>) {
        self.change(cell.into(), Change::AddUpTo, [value, limit]);
    }

    pub fn subtract(self, cell: impl Into<[Val<i32>; 2]>, value: Val<T>) {
        self.change(cell.into(), Change::Subtract, [value, Val::blank()]);
    }

    pub fn set(self, cell: impl Into<[Val<i32>; 2]>, value: Val<T>) {
        self.change(cell.into(), Change::Set, [value, Val::blank()]);
    }

    pub fn raise_to(self, cell: impl Into<[Val<i32>; 2]>, value: Val<T>) {
        self.change(cell.into(), Change::Raise, [value, Val::blank()]);
    }

    fn change(self, cell: [Val<i32>; 2], change: Change, numbers: [Val<T>; 2]) {
        if numbers[0].0.is_float() && !matches!(change, Change::Set | Change::Raise) {
            inexact();
        }
        let cell = self.lattice().find(cell).expect("it deposits off the lattice");
        let number = self.lattice().number(cell).cast::<u32>();
        self.outbox.put(&[number], leaves((self.id, numbers, number, Val::of(change as u8))));
    }
}

macro_rules! views {
    ($($name:ident),*) => {$(
        impl<T> Deref for $name<T> {
            type Target = View<T>;

            fn deref(&self) -> &View<T> {
                &self.view
            }
        }
    )*};
}

views!(Stencil, Deposit);

#[derive(Clone, Copy)]
pub struct Claim {
    outbox: Outbox,
    lots: Random,
    claimant: (Val<u32>, Val<u64>, Val<u16>),
}

impl Opens for Claim {
    fn open(opening: &mut Opening<'_>) -> Self {
        let (row, channel) = (opening.row, opening.binding().channel);
        let name = row.host.scene.channel::<Conflicts>(channel).name.clone();
        let lots = Random::named(name, row.id ^ (row.agent as u64) << 48);
        Self {
            outbox: opening.outbox(channel),
            lots,
            claimant: (row.number, row.id, row.sender().1),
        }
    }
}

impl Claim {
    pub fn claim(self, key: Val<u64>, priority: Val<f64>) {
        self.bid(key, Val::of(1.0), priority);
    }

    pub fn request(self, key: Val<u64>, amount: Val<f64>, priority: Val<f64>) {
        inexact();
        require(
            amount.is_finite() & amount.ge(0.0),
            "it claims an amount that is negative or not finite",
        );
        self.bid(key, amount, priority);
    }

    fn bid(self, key: Val<u64>, amount: Val<f64>, priority: Val<f64>) {
        require(!priority.is_nan(), "it claims with the priority NaN");
        let priority = select(priority.is(0.0), Val::of(0.0), priority);
        let halves = |bits: Val<u64>| [(bits >> 32).cast(), bits.cast()];
        let keys = [halves(!ordered(Val::new(priority.0.raw()))), halves(self.lots.bits())];
        self.outbox.put(keys.as_flattened(), leaves((key, priority, amount, self.claimant)));
    }
}

#[derive(Clone, Copy)]
pub struct Award {
    rank: Maybe<Val<u32>>,
    key: Val<u64>,
    amounts: [Val<f64>; 3],
}

impl Opens for Award {
    fn open(opening: &mut Opening<'_>) -> Self {
        let (row, awards) = (opening.row, address_of(Resource::Board(opening.binding().channel)));
        let first: Val<u32> = load(awards + row.agent as u32);
        let (rank, key, amounts) = load(awards + first + row.number * AWARD_WORDS);
        Self { rank, key, amounts }
    }
}

impl Award {
    pub fn rank(self) -> Maybe<Val<u32>> {
        self.rank
    }

    pub fn key(self) -> Maybe<Val<u64>> {
        self.rank.is_some().then_some(self.key)
    }

    pub fn won(self) -> Val<bool> {
        self.fits(Val::of(1))
    }

    pub fn fits(self, capacity: Val<u32>) -> Val<bool> {
        self.rank.is_some() & self.rank.content().lt(capacity)
    }

    pub fn in_turn(self, stock: Val<f64>) -> Val<f64> {
        (stock - self.amounts[1]).clamp(0.0, self.amounts[0])
    }

    pub fn pro_rata(self, stock: Val<f64>) -> Val<f64> {
        let ([own, _, all], stock) = (self.amounts, stock.max(0.0));
        select(all.le(stock), own, own * (stock / all))
    }

    pub fn demand(self) -> Val<f64> {
        self.amounts[2]
    }
}

#[derive(Clone, Copy)]
pub struct Move {
    here: Here,
    is_moving: Val<bool>,
    goal: [Val<i32>; 2],
    claim: Claim,
}

impl Opens for Move {
    fn open(opening: &mut Opening<'_>) -> Self {
        let (here, is_moving): (Here, _) = (opening.take(), opening.take());
        let goal = [opening.take(), opening.take()];
        assign((is_moving, goal), (Val::of(false), here.cell()));
        Self { here, is_moving, goal, claim: opening.take() }
    }
}

impl Move {
    pub fn to(self, cell: impl Into<[Val<i32>; 2]>, priority: Val<f64>) {
        let lattice = self.here.lattice();
        let cell = lattice.find(cell.into()).expect("it moves off the lattice");
        when(!cell.equals(self.here.cell()), || {
            assign((self.is_moving, self.goal), (Val::of(true), cell));
            self.claim.claim(lattice.number(cell), priority);
        });
    }

    pub fn wait(self) {
        assign(self.is_moving, Val::of(true));
    }
}

#[derive(Clone, Copy)]
pub struct Tally(Outbox);

impl Opens for Tally {
    fn open(opening: &mut Opening<'_>) -> Self {
        let channel = opening.binding().channel;
        Self(opening.outbox(channel))
    }
}

impl Tally {
    pub fn add<T: Primitive>(self, value: Val<T>) {
        self.add_any(value.0);
    }

    pub(crate) fn add_any(self, value: Leaf) {
        self.0.put(&[], vec![value.cast(Scalar::F64)]);
    }
}

/// What a kernel can read of a summary: all but its histogram.
pub struct Figures {
    pub count: u64,
    pub sum: f64,
    pub mean: f64,
    pub min: f64,
    pub max: f64,
    pub deviation: f64,
}

pub type Summary = Record<Figures>;

impl Opens for Summary {
    fn open(opening: &mut Opening<'_>) -> Self {
        let channel = opening.binding().channel;
        let (count, [sum, mean, min, max, deviation]) = supplied(move |supply| {
            let (all, _) = supply.host.scene.channel::<Statistic>(channel).read();
            (all.count, [all.sum, all.mean, all.min, all.max, all.deviation])
        });
        let reals =
            [("sum", sum), ("mean", mean), ("min", min), ("max", max), ("deviation", deviation)];
        let counted = Self::empty().with("count", |all| &all.count, count);
        reals.into_iter().fold(counted, |all, (name, real)| all.with(name, |all| &all.sum, real))
    }
}

pub struct Births<A> {
    outbox: Outbox,
    parent: (Val<u64>, Val<u16>),
    child: PhantomData<A>,
}

impl<A: Agent> Opens for Births<A> {
    fn open(opening: &mut Opening<'_>) -> Self {
        let channel = opening.binding().channel;
        Self { outbox: opening.outbox(channel), parent: opening.row.sender(), child: PhantomData }
    }
}

impl<A: Agent> Births<A> {
    pub fn add(self, child: Record<A>) {
        let is_birth = Val::of(true);
        self.outbox.put(
            &[],
            [leaves((is_birth, self.parent)), child.0.in_order(&A::variables())].concat(),
        );
    }
}

#[derive(Clone, Copy)]
pub struct Death {
    is_dead: Val<bool>,
    /// The host is told the row. The device looks at the flags.
    notice: Option<(Outbox, Val<u32>)>,
}

impl Opens for Death {
    fn open(opening: &mut Opening<'_>) -> Self {
        let (is_dead, channel, row) = (opening.take(), opening.binding().channel, opening.row);
        Self {
            is_dead,
            notice: (!(row.is_resident)(channel)).then(|| (opening.outbox(channel), row.number)),
        }
    }
}

impl Death {
    pub fn die(self) {
        assign(self.is_dead, Val::of(true));
        self.notice
            .into_iter()
            .for_each(|(outbox, row)| outbox.put(&[], leaves((Val::of(false), row))));
    }
}
