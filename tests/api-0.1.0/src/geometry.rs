//! Spaces, lattices, weights and topologies.

use std::fmt::Debug;
use std::ops::{Range, RangeInclusive};

use flambeau::{
    Cells, Extent, GpuKey, KeyFn, Keyed, Lattice, Message, Network, Number, Random, Space,
    Topology, Weights, gpu_key, side_for, wrap,
};

use crate::macros::Offer;
use crate::{any, implements};

implements!(Space, Extent, Weights: Clone + Debug + PartialEq + Send + Sync);
implements!(Extent: From<Range<f64>> + From<[Range<f64>; 2]> + From<[Range<f64>; 3]>);
implements!(Lattice, Lattice<3>: Copy + Debug + Eq + Send + Sync);
implements!(Network<Offer>: Default + Topology<Message = Offer, Coordinate = u64>);
implements!(fn(&Offer) -> u8, GpuKey<fn(&Offer) -> u8>: KeyFn<Offer, Key = u8> + Send + Sync);

fn spaces([one, other]: [impl Into<Extent>; 2], real: f64) {
    let _: [Space; 2] = [Space::wrapped(one, real), Space::bounded(other, real)];
    let space: &Space = &Space::unbounded(real);
    let _: f64 = space.radius();
    let _: bool = space.is_wrapped();
    let _: Option<Range<f64>> = space.range(any::<usize>());
    let _: f64 = wrap(real, real..real);
    let _: u32 = side_for(real);
}

fn lattices<const D: usize>(sides: [u32; D], cell: [i32; D], number: u64, random: &mut Random) {
    let _: Lattice<D> = Lattice::wrapped(sides);
    let lattice: &Lattice<D> = &Lattice::bounded(sides).with_reach(any::<u32>());
    let _: u32 = lattice.reach();
    let _: [u32; D] = lattice.sides();
    let _: [bool; 2] = [lattice.is_wrapped(), lattice.contains(cell)];
    let _: [u64; 2] = [lattice.cells(), lattice.number(cell)];
    let _: Option<[i32; D]> = lattice.find(cell);
    let _: [[i32; D]; 3] = [
        lattice.cell(number),
        lattice.random_cell(random),
        lattice.distinct_cell(number, &*random),
    ];
}

fn weights(radius: u16, weight: impl Fn([i32; 2]) -> f64, real: f64) {
    let _: [Weights; 3] =
        [Weights::new(radius, weight), Weights::mean(radius), Weights::diffusion(real).times(real)];
}

fn topologies<M, N, K, C, const D: usize>(lattice: Lattice<D>, radius: u32)
where
    M: Message,
    N: Number,
    K: KeyFn<M, Key = N> + Send + Sync + 'static,
    C: KeyFn<M, Key = [i32; D]> + Send + Sync + 'static,
{
    fn placed_by<M, N>(_: impl Topology<Message = M, Coordinate = N>) {}
    placed_by::<M, N>(Keyed::<M, K>::by(any::<K>()));
    placed_by::<M, i32>(Cells::<M, C, D>::moore(lattice, radius, any::<C>()));
    placed_by::<M, i32>(Cells::<M, C, D>::von_neumann(lattice, radius, any::<C>()));
    placed_by::<Offer, u64>(Keyed::by(|offer: &Offer| offer.to));
    placed_by::<Offer, i32>(Cells::moore(any(), radius, gpu_key!(|offer: &Offer| offer.cell)));
}

/// Has only the methods that it must.
struct Least;

impl Topology for Least {
    type Message = Offer;
    type Coordinate = f32;

    fn key(&self, _: &Offer, sender: u64) -> Option<u64> {
        Some(sender)
    }

    fn seen_from(&self, _: &[f32], _: impl FnMut(RangeInclusive<u64>)) {}
}

/// Has them all, and calls them all.
struct Wrapper<T>(T);

impl<T: Topology> Topology for Wrapper<T> {
    type Message = T::Message;
    type Coordinate = T::Coordinate;

    fn key(&self, message: &T::Message, sender: u64) -> Option<u64> {
        self.0.key(message, sender)
    }

    fn seen_from(&self, place: &[T::Coordinate], see: impl FnMut(RangeInclusive<u64>)) {
        self.0.seen_from(place, see)
    }

    fn key_limit(&self) -> Option<u64> {
        self.0.key_limit()
    }

    fn home(&self, place: &[T::Coordinate]) -> Option<u64> {
        self.0.home(place)
    }

    fn check(&self, variables: usize) -> Result<(), String> {
        self.0.check(variables)
    }
}
