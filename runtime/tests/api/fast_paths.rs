//! The runtime picks its algorithms by the data. Each must give what the plainest way gives, on
//! both sides of the sizes at which it changes.

use std::ops::ControlFlow;

use flambeau::__private::locks_taken;
use flambeau::prelude::*;
use flambeau::{ModelBuilder, Run, Setup, Simulation, World, run_serially};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{agreed, run, slots};

#[derive(Parameters)]
struct Params {
    #[parameter(default = 1000)]
    agents: u64,
    #[parameter(default = 40)]
    width: u32,
    #[parameter(default = 30)]
    height: u32,
    #[parameter(default = 1)]
    reach: u32,
    #[parameter(default = true)]
    wrapped: bool,
    /// The share of the agents that act.
    #[parameter(default = 0.5)]
    activity: f64,
    #[parameter(default = 0.1)]
    births: f64,
    #[parameter(default = 0.1)]
    deaths: f64,
    /// Keys are below this number, times the stride.
    #[parameter(default = 500)]
    keys: u64,
    #[parameter(default = 1)]
    stride: u64,
    /// Which deposits and claims are made.
    #[parameter(default = 0)]
    kind: u8,
}

#[derive(Agent)]
struct Mole {
    x: i32,
    y: i32,
    key: u64,
    memory: u64,
    mood: i32,
    ancestors: Vec<u64>,
}

#[derive(Field)]
struct Soil {
    depth: i8,
    damp: f32,
}

#[derive(Message)]
struct Note {
    to: u64,
    text: u64,
}

#[derive(Message)]
struct Hill {
    x: i32,
    y: i32,
}

fn remember(memory: &mut u64, more: u64) {
    *memory = (memory.rotate_left(17) ^ more).wrapping_mul(0x9e37_79b9_7f4a_7c15);
}

#[function(Mole)]
fn is_awake(random: Random, p: &Params) -> bool {
    random.chance(p.activity)
}

#[function(Mole)]
fn is_rare(id: &u64) -> bool {
    id % 997 < 2
}

#[function(Mole)]
fn dig(depth: Deposit<i8>, damp: Deposit<f32>, random: Random, p: &Params) {
    let (site, some) = (random.choose(depth.block(p.reach)).unwrap(), random.below(90) as i8);
    match p.kind {
        0 => depth.add(site, some),
        1 => depth.add(site, some - 45),
        2 => depth.subtract(site, some),
        3 => depth.raise_to(site, some),
        4 => depth.set(site, 3),
        5 => depth.set(site, some),
        _ if some < 45 => depth.add(site, some),
        _ => depth.subtract(site, some),
    }
    damp.add(site, if p.kind < 2 { 0.1 } else { random.unit() as f32 });
}

#[function(Soil)]
fn settle(depth: Stencil<i8>, is_deep: Tally, p: &Params) {
    let mut mixed = 0;
    let sites = depth.neighbours().chain(depth.cross(p.reach));
    sites.for_each(|site| remember(&mut mixed, depth[site] as u64 ^ site.number() << 8));
    let has_pit = depth.block(p.reach).any(|site| depth[site] == 3 && site.cell()[0] % 2 == 0);
    is_deep.add(has_pit);
    if mixed % 3 > 0 {
        depth.set((mixed >> 56) as i8);
    }
}

#[function(Mole)]
fn ask(here: Here, worms: Claim, notes: Post<Note>, hills: Post<Hill>, random: Random, p: &Params) {
    let (key, [x, y]) = (random.below(p.keys) * p.stride, here.cell());
    let amount = if p.kind.is_multiple_of(2) { 1.0 } else { random.below(3) as f64 };
    worms.request(key, amount, random.below(2) as f64);
    (0..random.below(3)).for_each(|_| notes.post(Note { to: key, text: random.bits() }));
    hills.post(Hill { x, y });
}

#[function(Mole)]
fn hear(memory: &mut u64, notes: Near<Note>, hills: Near<Hill>) {
    notes.iter().for_each(|note| remember(memory, note.text ^ note.sender()));
    hills.iter().for_each(|hill| remember(memory, hill.sender()));
    remember(memory, notes.count() as u64);
}

#[derive(Message)]
struct News {
    text: u64,
}

#[function(Mole)]
fn tell(memory: &u64, news: Post<News>) {
    (0..memory % 3).for_each(|copy| news.post(News { text: memory ^ copy }));
}

#[function(Mole)]
fn gossip(memory: &mut u64, news: All<News>) {
    news.others().for_each(|it| remember(memory, it.text));
}

#[function(Mole)]
fn eat(memory: &mut u64, mood: &mut i32, worms: Award, moles: Crowd<Mole>) {
    remember(memory, worms.rank().map_or(u64::MAX, u64::from) ^ worms.key().unwrap_or(7) << 20);
    remember(memory, (worms.in_turn(2.5) + 8.0 * worms.demand()).to_bits());
    *mood = moles.value() as i32 - worms.rank().unwrap_or(9) as i32;
}

#[function(Mole)]
fn breed(
    id: &u64,
    key: &u64,
    ancestors: &Vec<u64>,
    here: Here,
    pups: Births<Mole>,
    death: Death,
    random: Random,
    p: &Params,
) {
    for memory in 0..2 {
        if random.chance(p.births) {
            let ([x, y], ancestors) = (here.cell(), [ancestors, &[*id][..]].concat());
            pups.add(Mole { x, y, key: *key, memory, mood: 0, ancestors });
        }
    }
    if random.chance(p.deaths) {
        death.die();
    }
}

fn lawn(p: &Params) -> Lattice {
    let shape = if p.wrapped { Lattice::wrapped } else { Lattice::bounded };
    shape([p.width, p.height]).with_reach(p.reach)
}

fn moles() -> ModelBuilder<Params> {
    let create = |_, p: &Params, random: &mut Random| {
        let ([x, y], key) = (lawn(p).random_cell(random), random.below(p.keys) * p.stride);
        Mole { x, y, key, memory: 0, mood: 0, ancestors: Vec::new() }
    };
    Model::builder::<Params>("moles").lattice(lawn).agents(|p| p.agents, create)
}

/// The serial executor takes time in the square of those that `listen`.
fn garden(listen: bool) -> Model {
    let model = moles()
        .field(|_, _, _| Soil { depth: 0, damp: 0.0 })
        .topology(&["key"], |_| Keyed::by(|note: &Note| note.to))
        .topology(&["x", "y"], |p| Cells::moore(lawn(p), p.reach, |hill: &Hill| [hill.x, hill.y]))
        .count_crowd::<Mole>()
        .then_if(is_awake, dig)
        .then(settle)
        .then_if(is_awake, ask);
    let model = if listen { model.then(hear).then(tell).then_if(is_rare, gossip) } else { model };
    model.then(eat).measure::<Mole>("mood").then(breed).measure::<Soil>("depth").build()
}

fn one_of<T: ToString + Clone + std::fmt::Debug + 'static>(
    name: &'static str,
    values: &[T],
) -> BoxedStrategy<(&'static str, String)> {
    prop::sample::select(values.to_vec()).prop_map(move |value| (name, value.to_string())).boxed()
}

fn settings() -> impl Strategy<Value = Vec<(&'static str, String)>> {
    vec![
        one_of("agents", &[1, 20, 130, 600, 1100]),
        one_of("width", &[1, 2, 3, 5, 37, 150]),
        one_of("height", &[1, 3, 5, 31]),
        one_of("reach", &[1, 2]),
        one_of("wrapped", &[true, false]),
        one_of("activity", &[0.02, 0.4, 0.9, 1.0]),
        one_of("births", &[0.0, 0.02, 0.3]),
        one_of("deaths", &[0.0, 0.05, 0.6]),
        one_of("keys", &[1, 60, 1000, 100_000]),
        one_of("stride", &[1_u64, 4096, 1 << 40]),
        one_of("kind", &[0, 1, 2, 3, 4, 5, 6]),
    ]
}

fn setup_of(settings: &[(&str, String)]) -> Setup {
    settings.iter().fold(Setup::new(), |setup, (name, value)| setup.set(name, value))
}

fn state(world: &World) -> String {
    format!("{} {:?}", world.digest(), world.figures())
}

#[derive(Agent)]
struct Sample {
    whole: i64,
    real: f64,
    truth: bool,
}

#[function(Sample)]
fn note(truth: &bool, truths: Tally, ones: Tally) {
    truths.add(*truth);
    ones.add(f64::from(*truth));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn claims_deposits_boards_stencils_and_births_agree_with_the_serial_executor(settings in settings()) {
        agreed(&garden(true), setup_of(&settings), 3);
    }

    #[test]
    fn members_that_take_whole_steps_agree_with_runs_of_their_own(settings in settings(), members in 7..10_u64) {
        let (model, setup) = (garden(true), |seed| setup_of(&settings).set("agents", 30 * seed).seed(seed));
        let mut stack = Simulation::stacked(&model, &slots(2), (0..members).map(setup)).unwrap();
        stack.run(Run::until(3)).unwrap();
        for (seed, member) in (0..).zip(stack.members()) {
            prop_assert_eq!(state(member), state(&run_serially(&model, setup(seed), 3).unwrap()));
        }
    }

    /// A mole's ancestors name its parent, and its memory its place in the litter.
    #[test]
    fn the_newborn_are_numbered_by_parent_and_no_survivor_is_lost(settings in settings(), threads in 1..6_usize) {
        let (model, setup) = (moles().then(breed).build(), setup_of(&settings).set("agents", 3000));
        let rows = |steps| {
            let simulation = run(&model, &slots(threads), setup.clone(), steps).unwrap();
            let column = |name| simulation.world().column::<u64>("mole", name).unwrap();
            let lines = simulation.world().column::<Vec<u64>>("mole", "ancestors").unwrap();
            Vec::from_iter(column("id").into_iter().zip(lines.into_iter().zip(column("memory"))))
        };
        let (after, born) = (rows(1), rows(1).into_iter().filter(|(id, _)| *id >= 3000));
        let (ids, births): (Vec<_>, Vec<_>) = born.unzip();
        prop_assert_eq!(&ids, &Vec::from_iter(3000..3000 + ids.len() as u64));
        prop_assert!(births.is_sorted_by(|a, b| a < b) && births.iter().all(|(line, _)| line.len() == 1));

        let [births, deaths] = ["births", "deaths"].map(|name| settings.iter().find(|it| it.0 == name).unwrap().1.parse().unwrap());
        let stream = |id| flambeau::__private::Stream::new(1, "mole.breed 0", 1).of_agent(id);
        let fates = Vec::from_iter((0..3000).map(stream).map(|mut it| [births, births, deaths].map(|p| it.chance(p))));
        let survivors = (0..).zip(&fates).filter(|(_, fate)| !fate[2]).map(|(id, _)| (id, (Vec::new(), 0)));
        prop_assert_eq!(&after[..after.len() - ids.len()], Vec::from_iter(survivors));
        prop_assert_eq!(ids.len(), fates.iter().flat_map(|fate| &fate[..2]).filter(|it| **it).count());
    }

    #[test]
    fn integers_and_truths_have_the_statistics_of_the_same_floats(
        count in prop::sample::select(vec![1, 63, 64, 2049, 17_000]),
        least in prop::sample::select(vec![0, -5, (1 << 20) - 3, -(1 << 20), 1_i64 << 60]),
        spread in prop::sample::select(vec![1, 3, 1024, 1025, 1 << 21]),
    ) {
        let create = move |_, (): &(), random: &mut Random| {
            let whole = least + random.below(spread) as i64;
            Sample { whole, real: whole as f64, truth: whole % 3 != 1 }
        };
        let model = Model::builder::<()>("samples").agents(move |()| count, create).then(note);
        let model = ["whole", "real", "truth"].into_iter().fold(model, ModelBuilder::measure::<Sample>);
        let names = ["sample_whole", "sample_real", "sample_truth", "truths", "ones"];
        let model = names.into_iter().fold(model, |model, name| model.histogram(name, |()| (-9.0..700.5, 1000)));
        let simulation = run(&model.build(), &slots(2), Setup::new(), 1).unwrap();
        let [whole, real, truth, truths, ones] = names.map(|name| {
            let own = simulation.world().figures().into_iter().filter(|it| it.0.starts_with(name));
            Vec::from_iter(own.map(|(_, figure)| figure))
        });
        prop_assert!(real.len() > 5);
        prop_assert_eq!([whole, truth, truths], [real, ones.clone(), ones]);
    }
}

fn large() -> Setup {
    Setup::new().set("agents", 70_000).set("width", 500).set("height", 300).set("keys", 50_000)
}

#[test]
fn a_population_in_many_buckets_and_in_disorder_agrees_with_the_serial_executor() {
    let (model, setup) =
        (garden(false), large().set("births", 0.2).set("deaths", 0.3).set("kind", 1));
    let expected = state(&run_serially(&model, setup.clone(), 3).unwrap());
    for threads in [1, 3] {
        assert_eq!(
            state(run(&model, &slots(threads), setup.clone(), 3).unwrap().world()),
            expected
        );
    }
}

/// Each step has dozens of chunks. Only a buffer that overflows takes a lock, and it then grows.
#[test]
#[cfg(debug_assertions)]
fn a_chunk_of_a_warm_step_takes_no_lock() {
    let (setup, mut counts) = (large().set("births", 0.05), Vec::new());
    let count = |_| {
        counts.push(locks_taken());
        ControlFlow::Continue(())
    };
    let mut simulation = Simulation::new(&garden(true), &slots(1), setup).unwrap();
    simulation.run(Run::until(12).after_step(count)).unwrap();
    let steps_without = counts.windows(2).filter(|pair| pair[0] == pair[1]).count();
    assert!(counts[0] > 0 && steps_without >= 3, "{counts:?}");
}
