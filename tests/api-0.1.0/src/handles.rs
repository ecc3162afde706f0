//! What functions take as parameters.

use std::fmt::Debug;
use std::ops::{Deref, Index, Range};

use flambeau::{
    All, Award, Births, Claim, Count, Crowd, Death, Deposit, Global, Here, Lattice, Located,
    Message, Move, Near, Neighbour, Neighbours, Number, Post, Random, Round, Site, Stencil, Step,
    Stranded, Summary, Tally, Terms, View,
};

use crate::macros::{Ant, Bird};
use crate::{any, implements};

implements!(All<Bird>, Near<Bird>, Neighbour<Bird>, Global<f64>, View<f64>: Copy + Send + Sync);
implements!(Neighbours<Bird>: Clone + Send + Sync);
implements!(Post<Bird>, Births<Ant>, Death, Count<Ant>, Claim, Tally, Move: Send + Sync);
implements!(Crowd<Ant>, Deposit<f64>, Stencil<f64>: Send + Sync);
implements!(Award, Here: Copy + Debug + Send + Sync);
implements!(Site, Stranded: Copy + Debug + Eq + Send + Sync);
implements!(Step, Round: Copy + Debug + Ord + Send + Sync);
implements!(Summary: Copy + Debug + PartialEq + Send + Sync);
implements!(Random: Debug + Send + Sync);
implements!(Count<Ant>: Deref<Target = u64>);
implements!(Global<f64>: Deref<Target = f64>);
implements!(View<f64>: Deref<Target = Here> + Index<Site, Output = f64>);

/// The iterators outlive the handles, and the messages the iterators.
fn boards<'a, M: Message, T: Terms>(mut post: Post<'_, M>, all: All<'a, M>, near: Near<'a, M>) {
    let _: () = post.post(any::<M>());

    let _: std::slice::Iter<'a, M> = all.iter();
    let _: std::slice::Iter<'a, M> = all.into_iter();
    let mut others = { all }.others();
    let _: Option<&'a M> = others.next();
    let _: usize = all.count();
    let _: T = all.sum::<T>(any::<&dyn Fn(&'a M) -> T>());

    let _: Neighbours<'a, M> = near.into_iter();
    let mut neighbours: Neighbours<'a, M> = near.iter();
    let _: Option<Neighbour<'a, M>> = neighbours.next();
    let mut others = { near }.others();
    let neighbour: Neighbour<'a, M> = others.next().unwrap();
    let _: usize = near.count();
    let _: T = near.sum::<T>(any::<&dyn Fn(Neighbour<'a, M>) -> T>());
    let _: M = *neighbour;
    let _: u64 = neighbour.sender();
    let _: bool = neighbour.is_own();
}

fn in_a_space<M: Located>(neighbour: &Neighbour<'_, M>) {
    let _: M::Offset = neighbour.offset();
    let _: [f64; 2] = [neighbour.distance(), neighbour.distance_squared()];
}

fn lives<A>(mut births: Births<'_, A>, child: A, death: Death<'_>) {
    let _: () = births.add(child);
    let _: () = death.die();
}

fn time(number: u64) {
    let _: [u64; 2] = [Step(number).0, Round(number).0];
    let _: bool = Stranded(true).0;
}

fn contests(award: &Award, key: u64, amount: f64) {
    let _: () = any::<Claim<'_>>().claim(key, amount);
    let _: () = any::<Claim<'_>>().request(key, amount, amount);
    let _: Option<u32> = award.rank();
    let _: Option<u64> = award.key();
    let _: [bool; 2] = [award.won(), award.fits(any::<u32>())];
    let _: [f64; 3] = [award.in_turn(amount), award.pro_rata(amount), award.demand()];
}

fn statistics<'a>(mut tally: Tally<'_>, value: impl Number, summary: Summary<'a>) {
    let _: () = tally.add(value);
    let Summary { count, sum, mean, min, max, deviation, histogram, .. } = summary;
    let _: (u64, [f64; 5], &'a [u64]) = (count, [sum, mean, min, max, deviation], histogram);
}

fn places(here: Here, site: Site, radius: u32) {
    fn sites(_: impl Iterator<Item = Site> + Clone + 'static) {}
    let _: Lattice<2> = here.lattice();
    let _: [[i32; 2]; 4] = [here.cell(), site.cell(), site.offset(), <[i32; 2]>::from(site)];
    let _: Site = here.site();
    let _: Option<Site> = here.at(any::<[i32; 2]>());
    (sites(here.neighbours()), sites(here.block(radius)), sites(here.cross(radius)));
    let _: u32 = site.steps();
    let _: u64 = site.number();
}

fn fields<'a, T: Number>(
    view: &View<'a, T>,
    mut deposit: Deposit<'a, T>,
    mut stencil: Stencil<'a, T>,
    cell: impl Into<[i32; 2]> + Copy,
    random: &mut Random,
) {
    let value: T = view.value();
    let _: T = view[any::<Site>()];
    let _: [Site; 2] = [view.uphill(random), view.downhill(random)];
    let _: [f64; 2] = view.gradient();
    let _: [View<'a, T>; 2] = [*deposit, *stencil];
    let _: () = deposit.add(cell, value);
    let _: () = deposit.add_up_to(cell, value, value);
    let _: () = deposit.subtract(cell, value);
    let _: () = deposit.set(cell, value);
    let _: () = deposit.raise_to(cell, value);
    let _: () = stencil.set(value);
}

fn moves<'a>(crowd: Crowd<'a, Ant>, cell: impl Into<[i32; 2]>, priority: f64) {
    let _: View<'a, u32> = *crowd;
    let _: () = any::<Move<'_>>().to(cell, priority);
    let _: () = any::<Move<'_>>().wait();
}

fn draws<T, S: PartialOrd>(
    (whole, real): (u64, f64),
    [some, others]: [impl IntoIterator<Item = T>; 2],
    score: impl FnMut(&T) -> S,
) {
    let mut random: Random = Random::new(whole, any::<&str>());
    let _: [u64; 2] = [random.bits(), random.below(whole)];
    let _: [f64; 3] =
        [random.unit(), random.uniform(any::<Range<f64>>()), random.normal(real, real)];
    let _: bool = random.chance(real);
    let _: Option<T> = random.best::<T, S>(some, score);
    let _: Option<T> = random.choose::<T>(others);
    let _: () = random.shuffle::<T>(any::<&mut [T]>());
    let _: u64 = (&random).permuted(whole, whole);
}
