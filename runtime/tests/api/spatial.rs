//! Spatial search against a brute force that shares no code with it.

use std::ops::Range;

use flambeau::prelude::*;
use flambeau::{Population, Setup, Simd, Values, World, run_serially};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{run, shuffled};

#[derive(Agent)]
struct Probe {
    x: f64,
    y: f64,
    z: f64,
    reach: f64,
    seen: Vec<u64>,
    offsets: Vec<f64>,
    summed: f64,
}

#[derive(Message)]
struct Flat {
    x: f64,
    y: f64,
}

#[derive(Message)]
struct Solid {
    x: f64,
    y: f64,
    z: f64,
}

#[function(Probe)]
fn post(x: &f64, y: &f64, z: &f64, flat: Post<Flat>, solid: Post<Solid>) {
    flat.post(Flat { x: *x, y: *y });
    solid.post(Solid { x: *x, y: *y, z: *z });
}

#[function(Probe)]
fn reach(reach: &f64) -> f64 {
    *reach
}

macro_rules! search {
    ($name:ident, $message:ty) => {
        #[function(Probe)]
        fn $name(
            seen: &mut Vec<u64>,
            offsets: &mut Vec<f64>,
            summed: &mut f64,
            near: Near<$message>,
        ) {
            for other in near {
                seen.push(other.sender());
                offsets.extend(other.offset());
            }
            *summed = near.sum(|other| other.offset()[0]);
        }
    };
}
search!(search_flat, Flat);
search!(search_solid, Solid);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Edges {
    Wrapped,
    Bounded,
    Unbounded,
}

#[derive(Clone, Debug)]
struct Case {
    edges: Edges,
    extent: Vec<Range<f64>>,
    radius: f64,
    /// Whether each probe has its own reach, which is the last of its numbers.
    own_reach: bool,
    probes: Vec<[f64; 4]>,
}

impl Case {
    fn model(&self) -> Model {
        let Self { edges, extent, radius, .. } = self.clone();
        let space = move |(): &()| {
            let extent: flambeau::Extent = match extent.as_slice() {
                [x, y] => [x.clone(), y.clone()].into(),
                axes => [axes[0].clone(), axes[1].clone(), axes[2].clone()].into(),
            };
            match edges {
                Edges::Wrapped => Space::wrapped(extent, radius),
                Edges::Bounded => Space::bounded(extent, radius),
                Edges::Unbounded => Space::unbounded(radius),
            }
        };
        let model = Model::builder::<()>("search").then(post);
        let (model, search) = match self.extent.len() {
            2 => (model.space::<Flat>(space), search_flat()),
            _ => (model.space::<Solid>(space), search_solid()),
        };
        model.then(if self.own_reach { search.within(reach) } else { search }).build()
    }

    fn setup(&self) -> Setup {
        let column = |part: usize| {
            Values::of(&self.probes.iter().map(|probe| probe[part]).collect::<Vec<_>>())
        };
        let columns = ["x", "y", "z", "reach"].into_iter().enumerate();
        let probes = columns
            .fold(Population::new("probes", self.probes.len()), |all, (part, name)| {
                all.with(name, column(part))
            });
        Setup::new().start_with("probe", probes)
    }

    fn offset(&self, from: usize, to: usize) -> Vec<f64> {
        let along = |(axis, range): (usize, &Range<f64>)| {
            let (mut offset, side) =
                (self.probes[to][axis] - self.probes[from][axis], range.end - range.start);
            while self.edges == Edges::Wrapped && offset.abs() > side / 2.0 {
                offset -= side.copysign(offset);
            }
            offset
        };
        self.extent.iter().enumerate().map(along).collect()
    }

    /// A message within `doubt` of the limit may be seen or not.
    fn check(&self, world: &World, doubt: f64) {
        let (seen, offsets) = (
            world.column::<Vec<u64>>("probe", "seen").unwrap(),
            world.column::<Vec<f64>>("probe", "offsets").unwrap(),
        );
        let summed = world.column::<f64>("probe", "summed").unwrap();
        for (reader, probe) in self.probes.iter().enumerate() {
            let reach = if self.own_reach { probe[3] } else { self.radius };
            for sender in 0..self.probes.len() {
                let squared: f64 = self.offset(reader, sender).iter().map(|part| part * part).sum();
                let times = seen[reader].iter().filter(|&&id| id == sender as u64).count();
                let doubtful = (squared.sqrt() - reach).abs() < doubt && times <= 1;
                assert!(
                    times == usize::from(squared <= reach * reach) || doubtful,
                    "{reader} saw {sender} {times} times"
                );
            }
            let offsets = || offsets[reader].chunks(self.extent.len());
            for (&sender, found) in seen[reader].iter().zip(offsets()) {
                for ((found, expected), range) in
                    found.iter().zip(self.offset(reader, sender as usize)).zip(&self.extent)
                {
                    let halfway = self.edges == Edges::Wrapped
                        && (2.0 * expected.abs() - (range.end - range.start)).abs() <= doubt;
                    let error =
                        if halfway { found.abs() - expected.abs() } else { found - expected };
                    assert!(
                        error.abs() <= doubt,
                        "from {reader} to {sender} is {expected}, not {found}"
                    );
                }
            }
            assert_eq!(
                summed[reader].to_bits(),
                offsets().fold(0.0, |sum, offset| sum + offset[0]).to_bits()
            );
        }
    }

    /// The serial executor also fixes the order in which messages are seen.
    fn check_every_path(&self, doubt: f64, seed: u64) {
        let model = self.model();
        let serial = run_serially(&model, self.setup(), 1).unwrap();
        self.check(&serial, doubt);
        for simd in [Simd::best(), Simd::BASELINE] {
            let simulation = run(&model, &shuffled(seed), self.setup().simd(simd), 1).unwrap();
            self.check(simulation.world(), doubt);
            assert_eq!(simulation.world().digest(), serial.digest());
        }
    }
}

fn edges() -> impl Strategy<Value = Edges> {
    prop_oneof![2 => Just(Edges::Wrapped), 1 => Just(Edges::Bounded), 1 => Just(Edges::Unbounded)]
}

/// Every number is a multiple of a quarter, so arithmetic is exact, and many points lie exactly on
/// an edge, on each other, or at the limit of another's reach.
fn exact_cases() -> impl Strategy<Value = Case> {
    let quarters = |range: Range<i32>| range.prop_map(|quarters| f64::from(quarters) / 4.0);
    let start = prop_oneof![4 => quarters(-40..40), 1 => Just(-1e9), 1 => Just(1e12)];
    let axis = (start, prop_oneof![4 => quarters(1..60), 1 => Just(1e6)])
        .prop_map(|(start, side)| start..start + side);
    let probe = (
        [quarters(-12..30), quarters(-12..30), quarters(-12..30)],
        quarters(0..40),
        any::<[bool; 3]>(),
    );
    let parts = (
        edges(),
        prop::collection::vec(axis, 2..=3),
        quarters(0..40),
        any::<bool>(),
        prop::collection::vec(probe, 0..70),
    );
    parts.prop_map(|(edges, extent, radius, own_reach, probes)| {
        let place = |(inside, reach, from_end): ([f64; 3], f64, [bool; 3])| {
            let along = |axis: usize| {
                extent.get(axis).map_or(0.0, |range| {
                    if from_end[axis] {
                        range.end - inside[axis]
                    } else {
                        range.start + inside[axis]
                    }
                })
            };
            [along(0), along(1), along(2), reach]
        };
        Case { probes: probes.into_iter().map(place).collect(), edges, extent, radius, own_reach }
    })
}

/// Lengths that divide nothing, at any scale, from one cell on a side to a hundred.
fn inexact_cases() -> impl Strategy<Value = (Case, f64)> {
    let axes = prop::collection::vec((-2.0..1.0, 0.3..1.0), 2..=3);
    let probes = prop::collection::vec([0.0..1.0, 0.0..1.0, 0.0..1.0, 0.0..2.5], 0..250);
    (edges(), axes, -2.0..0.2, -60..60, any::<bool>(), probes).prop_map(
        |(edges, axes, radius, scale, own_reach, probes)| {
            let scale = 10_f64.powi(scale);
            let extent: Vec<Range<f64>> =
                axes.iter().map(|(start, side)| start * scale..(start + side) * scale).collect();
            let radius = 10_f64.powf(radius) * scale;
            let place = |shares: [f64; 4]| {
                let along = |axis: usize| {
                    extent
                        .get(axis)
                        .map_or(0.0, |range| range.start + shares[axis] * (range.end - range.start))
                };
                [along(0), along(1), along(2), shares[3] * radius]
            };
            (
                Case {
                    probes: probes.into_iter().map(place).collect(),
                    edges,
                    extent,
                    radius,
                    own_reach,
                },
                1e-14 * scale,
            )
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn search_is_exact_on_edges_and_limits(case in exact_cases(), seed: u64) {
        case.check_every_path(0.0, seed);
    }

    #[test]
    fn search_equals_brute_force_at_any_scale((case, doubt) in inexact_cases(), seed: u64) {
        case.check_every_path(doubt, seed);
    }
}

#[test]
fn all_agents_on_one_point_see_each_other_once() {
    for edges in [Edges::Wrapped, Edges::Bounded, Edges::Unbounded] {
        for (dimensions, place) in [(2, 0.0), (3, 5.0), (2, 10.0)] {
            let (extent, probes) = (vec![0.0..10.0; dimensions], vec![[place; 4]; 300]);
            Case { edges, extent, radius: 3.0, own_reach: false, probes }.check_every_path(0.0, 1);
        }
    }
}

#[test]
fn a_domain_one_two_or_three_cells_wide_shows_each_message_once() {
    let lattice: Vec<[f64; 4]> =
        (0..144).map(|n| [f64::from(n % 12) - 6.0, f64::from(n / 12) - 6.0, 0.0, 0.0]).collect();
    for radius in [4.0, 5.0, 6.0, 7.0, 12.0, 100.0] {
        let (extent, probes) = (vec![-6.0..6.0; 2], lattice.clone());
        Case { edges: Edges::Wrapped, extent, radius, own_reach: false, probes }
            .check_every_path(0.0, 2);
    }
}

#[test]
fn positions_beyond_the_range_of_the_sieve_are_found() {
    let places = [0.0, 0.5, 3e9, 3e9 + 0.5, 1e39, 1e39, -1e300, -1e300, f64::MAX, f64::MIN];
    let probes = places.iter().flat_map(|&x| [[x, 0.0, 0.0, 0.0], [0.25, x, 0.0, 0.0]]).collect();
    Case {
        edges: Edges::Unbounded,
        extent: vec![0.0..1.0; 2],
        radius: 1.0,
        own_reach: false,
        probes,
    }
    .check_every_path(0.0, 3);
}
