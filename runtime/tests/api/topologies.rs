//! Grids, keys, networks and a topology of one's own, against a test of every pair.

use std::ops::RangeInclusive;

use flambeau::prelude::*;
use flambeau::{ModelBuilder, Setup, World};

use crate::{agreed, assert_contains, refusal};

#[derive(Agent)]
struct Node {
    x: i32,
    y: i32,
    z: i32,
    links: Vec<u64>,
    heard: Vec<u64>,
}

#[derive(Message)]
struct Call {
    cell: [i32; 3],
    to: u64,
}

#[function(Node)]
fn call(id: &u64, x: &i32, y: &i32, z: &i32, calls: Post<Call>) {
    calls.post(Call { cell: [*x, *y, *z], to: id * id % 97 });
}

#[function(Node)]
fn listen(heard: &mut Vec<u64>, calls: Near<Call>) {
    *heard = calls.iter().map(|call| call.sender()).collect();
}

fn nodes(sides: [u32; 3]) -> ModelBuilder<()> {
    let create = move |_, (): &(), random: &mut Random| {
        // Near the corner of a large lattice, where the edges meet.
        let [x, y, z] = sides.map(|side| (random.below(12) as i32 - 6).rem_euclid(side as i32));
        Node {
            x,
            y,
            z,
            links: (0..random.below(4)).map(|_| random.below(160)).collect(),
            heard: Vec::new(),
        }
    };
    Model::builder("nodes").agents(|()| 150, create).then(call).then(listen)
}

fn lists(world: &World, name: &str) -> Vec<Vec<u64>> {
    world.column("node", name).unwrap()
}

fn check_grid<const D: usize>(sides: [u32; 3], wrapped: bool, diamond: bool, radius: u32) {
    let model = nodes(sides).topology(&["x", "y", "z"][..D], move |()| {
        let lattice = if wrapped { Lattice::wrapped } else { Lattice::bounded }(
            std::array::from_fn::<_, D, _>(|axis| sides[axis]),
        );
        let make = if diamond { Cells::von_neumann } else { Cells::moore };
        make(lattice, radius, |call: &Call| std::array::from_fn(|axis| call.cell[axis]))
    });
    let world = agreed(&model.build(), Setup::new(), 1);
    let places = ["x", "y", "z"].map(|axis| world.column::<i32>("node", axis).unwrap());
    for (reader, mut heard) in lists(&world, "heard").into_iter().enumerate() {
        let is_near = |&sender: &u64| {
            let distances = (0..D).map(|axis| {
                let direct = places[axis][reader].abs_diff(places[axis][sender as usize]);
                if wrapped { direct.min(sides[axis] - direct) } else { direct }
            });
            radius >= if diamond { distances.sum() } else { distances.max().unwrap() }
        };
        heard.sort_unstable();
        assert_eq!(
            heard,
            (0..150).filter(is_near).collect::<Vec<_>>(),
            "{sides:?} {wrapped} {diamond} {radius}"
        );
    }
}

#[test]
fn a_grid_shows_each_message_in_its_neighbourhood_once() {
    for sides in [[1, 1, 1], [2, 3, 4], [8, 5, 2], [900, 700, 500]] {
        for (wrapped, diamond) in [(false, false), (false, true), (true, false), (true, true)] {
            for radius in [0, 1, 3] {
                check_grid::<2>(sides, wrapped, diamond, radius);
                check_grid::<3>(sides, wrapped, diamond, radius);
            }
        }
    }
    check_grid::<2>([8, 5, 1], true, true, u32::MAX);
}

#[test]
fn a_keyed_message_reaches_only_its_addressee() {
    let model = nodes([1; 3]).topology(&["id"], |()| Keyed::by(|call: &Call| call.to));
    let expected =
        (0..150).map(|reader| (0..150).filter(|id| id * id % 97 == reader).collect::<Vec<u64>>());
    assert_eq!(
        lists(&agreed(&model.build(), Setup::new(), 1), "heard"),
        expected.collect::<Vec<_>>()
    );
}

#[function(Node)]
fn rewire(id: &u64, links: &mut Vec<u64>, calls: Near<Call>) {
    *links = calls.iter().skip(1).map(|call| call.sender()).chain([(id + 1) % 150]).collect();
}

#[test]
fn a_network_follows_links_as_they_are_made_and_cut() {
    let model =
        nodes([1; 3]).then(rewire).topology(&["links"], |()| Network::<Call>::default()).build();
    let mut links = lists(&agreed(&model, Setup::new(), 0), "links");
    for steps in 1..4 {
        links.iter_mut().for_each(|links| links.retain(|&id| id < 150));
        assert_eq!(lists(&agreed(&model, Setup::new(), steps), "heard"), links);
        for (id, links) in (0..).zip(&mut links) {
            *links = links.iter().copied().skip(1).chain([(id + 1) % 150]).collect();
        }
    }
}

/// A reader hears all whose ids are higher, up to a limit.
struct Seniors(u64);

impl Topology for Seniors {
    type Message = Call;
    type Coordinate = u64;

    fn key(&self, _: &Call, sender: u64) -> Option<u64> {
        (sender < self.0).then_some(sender << 50)
    }

    fn seen_from(&self, place: &[u64], mut see: impl FnMut(RangeInclusive<u64>)) {
        see((place[0] + 1) << 50..=u64::MAX);
    }
}

#[test]
fn a_topology_of_ones_own_works_as_the_bundled_ones_do() {
    let world =
        agreed(&nodes([1; 3]).topology(&["id"], |()| Seniors(150)).build(), Setup::new(), 1);
    assert_eq!(
        lists(&world, "heard"),
        (0..150).map(|id| (id + 1..150).collect()).collect::<Vec<Vec<u64>>>()
    );
}

#[test]
fn a_misuse_of_a_topology_is_named() {
    let refused = |model: ModelBuilder<()>| refusal(&model.build(), Setup::new(), 1);
    let flat = |(): &()| {
        Cells::moore(Lattice::bounded([9, 9]), 1, |call: &Call| [call.cell[0], call.cell[1]])
    };
    assert_contains(
        &refused(nodes([1; 3]).topology(&["id"], |()| Seniors(149))),
        &["`node.call`", "id 149", "no place in its topology"],
    );
    assert_contains(&refused(nodes([1; 3])), &["`node.listen`", "no space or topology"]);
    assert_contains(
        &refused(nodes([1; 3]).topology(&["x"], |()| Seniors(150))),
        &["takes `x` as `u64`, but it is `i32`"],
    );
    assert_contains(
        &refused(nodes([1; 3]).topology(&["x"], flat)),
        &["2 axes and its readers 1 coordinates"],
    );
}
