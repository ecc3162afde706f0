//! What only several ranks can get wrong. They are threads here; `tests/ranks` has real MPI.

use flambeau::prelude::*;
use flambeau::{Error, Population, Run, Setup, Simulation, Team, Values};

use crate::{across, agreed, assert_contains, slots};

#[derive(Parameters)]
struct Params {
    #[parameter(default = 300)]
    agents: u64,
    /// 0 for a torus, 1 for a box and 2 for no edges
    edges: u8,
    #[parameter(default = 2.0)]
    radius: f64,
    #[parameter(default = u64::MAX)]
    culprit: u64,
}

#[derive(Agent)]
struct Flea {
    x: f64,
    y: f64,
    z: f64,
    hash: u64,
}

#[derive(Message)]
struct Flat {
    x: f64,
    y: f64,
    number: u64,
}

#[derive(Message)]
struct Deep {
    x: f64,
    y: f64,
    z: f64,
}

#[derive(Message)]
struct News {
    hash: u64,
}

#[derive(Globals)]
struct Crier {
    heard: u64,
}

fn mix(hash: u64, values: impl Iterator<Item = u64>) -> u64 {
    values.fold(hash, |hash, value| (hash ^ value).wrapping_mul(0x100_0000_01b3).rotate_left(7))
}

/// Its posts lie in one cell on both sides of a border, or far from it.
#[function(Flea)]
fn shout(
    x: &f64,
    y: &f64,
    z: &f64,
    hash: &u64,
    flat: Post<Flat>,
    deep: Post<Deep>,
    news: Post<News>,
) {
    for (number, shift) in (0..).zip([0.9, -0.9, 0.0, 17.0]) {
        flat.post(Flat { x: *x, y: y + shift, number });
    }
    deep.post(Deep { x: *x, y: *y, z: *z });
    (0..2)
        .filter(|_| hash.is_multiple_of(16))
        .for_each(|copy| news.post(News { hash: hash + copy }));
}

#[function(Flea)]
fn listen(id: &u64, hash: &mut u64, flat: Near<Flat>, deep: Near<Deep>, p: &Params) {
    assert_ne!(*id, p.culprit);
    *hash = mix(
        *hash,
        flat.iter()
            .map(|post| post.sender() * 4 + post.number)
            .chain(deep.iter().map(|post| post.sender())),
    );
}

/// Some go to a rank that is no neighbour, and some only across the border.
#[function(Flea)]
fn jump(y: &mut f64, z: &mut f64, random: Random) {
    let far = if random.chance(0.1) { 40.0 } else { 1.0 };
    [*y, *z] = [*y, *z].map(|place| place + random.uniform(-far..far));
}

#[function(Flea)]
fn sight(hash: &u64) -> f64 {
    (hash % 7) as f64
}

#[function(Crier)]
fn cry(heard: &u64, news: Post<News>, fleas: Births<Flea>, cries: Tally) {
    news.post(News { hash: *heard });
    fleas.add(Flea { x: 1.0, y: 39.0, z: 0.0, hash: *heard });
    cries.add(1);
}

#[function(Crier)]
fn read(heard: &mut u64, news: All<News>) {
    *heard = mix(*heard, news.iter().map(|news| news.hash));
}

fn space(p: &Params) -> Space {
    match p.edges {
        0 => Space::wrapped(0.0..40.0, p.radius),
        1 => Space::bounded(0.0..40.0, p.radius),
        _ => Space::unbounded(p.radius),
    }
}

fn fleas() -> Model {
    let create = |id, _: &Params, random: &mut Random| {
        let [x, y, z] = [8.0, 40.0, 40.0].map(|side| random.uniform(0.0..side));
        Flea { x, y, z, hash: id }
    };
    let model = Model::builder("fleas")
        .agents(|p: &Params| p.agents, create)
        .space::<Flat>(space)
        .space::<Deep>(space);
    model
        .then(shout)
        .then(cry)
        .then(listen)
        .then(jump)
        .then(listen.within(sight))
        .then(read)
        .build()
}

#[test]
fn readers_that_jump_between_two_reads_see_each_message_once_and_in_order() {
    for (edges, radius, agents) in
        [(0, 2, 300), (1, 3, 300), (2, 2, 300), (0, 25, 40), (0, 0, 40), (2, 2, 0), (0, 2, 1)]
    {
        let world = agreed(
            &fleas(),
            Setup::new().set("edges", edges).set("radius", radius).set("agents", agents),
            18,
        );
        assert_eq!(world.counts().collect::<Vec<_>>(), [("flea", agents + 18)]);
    }
}

fn run(team: &Team, setup: Setup) -> Result<Simulation, Error> {
    let mut simulation = Simulation::new(&fleas(), &slots(1), setup.across(team))?;
    simulation.run(Run::until(3)).map(|_| simulation)
}

#[test]
fn each_rank_holds_a_part_and_rank_0_can_see_them_all() {
    let seen = across(3, |team| {
        run(team, Setup::new()).and_then(|run| {
            Ok((run.world().agents_here(), run.world().column::<u64>("flea", "hash")?))
        })
    })
    .unwrap();
    assert!(
        seen.iter().all(|(agents, _)| (1..250).contains(agents))
            && seen.iter().map(|(agents, _)| agents).sum::<usize>() == 303
    );
    let whole = agreed(&fleas(), Setup::new(), 3).column::<u64>("flea", "hash").unwrap();
    assert_eq!(
        seen.into_iter().map(|(_, hashes)| hashes).collect::<Vec<_>>(),
        [whole, vec![], vec![]]
    );
}

#[test]
fn a_failure_on_any_rank_is_reported_once_and_ends_them_all() {
    let report = |setup: &(dyn Fn(usize) -> Setup + Sync)| {
        let report = across(4, |team| run(team, setup(team.rank())).map(drop)).unwrap_err();
        assert_eq!(
            report.matches("rank ").count(),
            1 + report.matches("rank 0 runs").count() + report.matches("every rank ").count(),
            "{report}"
        );
        report
    };
    for culprit in [0, 7, 299] {
        assert_contains(
            &report(&|_| Setup::new().set("culprit", culprit)),
            &["`flea.listen` failed in step 1", &format!("id {culprit}")],
        );
    }
    assert_contains(
        &report(&|rank| Setup::new().set("radius", if rank == 2 { "wide" } else { "1" })),
        &["rank 2: the parameter `radius`"],
    );
    assert_contains(
        &report(&|rank| Setup::new().seed(1 + rank as u64 / 3)),
        &["rank 3: it runs `fleas`", "seed 2", "seed 1"],
    );
    let twins = Population::new("given", 8).with("id", Values::of(&[5_u64, 1, 2, 3, 4, 6, 7, 5]));
    assert_contains(
        &report(&|_| Setup::new().start_with("flea", twins.clone())),
        &["given: row 1 and row 8 both have `id` 5"],
    );
}
