//! The derives and attributes, with every option and every kind of parameter.

use flambeau::prelude::*;

#[derive(Parameters)]
pub struct Params {
    /// Its help
    #[parameter(default = 100, min = 1, max = 1 << 20)]
    pub agents: u64,
    #[parameter(default = (agents as f64).sqrt(), above = 0.0)]
    pub side: f64,
    #[parameter(default = true)]
    pub is_on: bool,
    pub a: i8,
    pub b: u8,
    pub c: i16,
    pub d: u16,
    pub e: i32,
    pub f: u32,
    pub g: i64,
    pub h: f32,
}

#[derive(Agent)]
pub struct Ant {
    pub x: i32,
    pub y: i32,
    #[variable(default = 2.0)]
    pub energy: f64,
    #[variable(default = vec![1, 2])]
    pub links: Vec<u64>,
    pub r#type: u8,
}

#[derive(Agent)]
pub struct EveryType {
    a: bool,
    b: i8,
    c: u8,
    d: i16,
    e: u16,
    f: i32,
    g: u32,
    h: i64,
    i: u64,
    j: f32,
    k: f64,
    l: Vec<bool>,
    m: Vec<f32>,
}

#[derive(Agent)]
pub struct Nothing;

#[derive(Agent, Message)]
pub struct Bird {
    pub x: f64,
    pub y: f64,
}

#[derive(Field)]
pub struct Land {
    #[variable(default = 1.0)]
    pub heat: f64,
    pub worn: u8,
}

#[derive(Globals)]
pub struct Market {
    #[variable(default = 1.0)]
    pub price: f64,
    pub history: Vec<f64>,
}

#[derive(Message)]
pub struct Spark {
    pub x: f64,
    pub y: f64,
    pub z: f64,
}

#[derive(Message)]
pub struct Offer {
    pub to: u64,
    pub cell: [i32; 2],
    pub is_open: bool,
}

#[function(Ant)]
pub fn variables(id: &u64, x: &i32, energy: &mut f64, links: &mut Vec<u64>, p: &Params) {
    *energy += f64::from(*x) * p.side;
    links.push(*id);
}

#[function(Ant)]
fn lists(links: &[u64], r#type: &mut u8) {
    *r#type = links.len() as u8;
}

/// A handle needs no `mut`, and no lifetime.
#[function(Ant)]
fn acts(offers: Post<Offer>, young: Births<Bird>, death: Death, random: Random, sales: Tally) {
    offers.post(Offer { to: random.bits(), cell: [0, 0], is_open: true });
    young.add(Bird { x: 0.0, y: 0.0 });
    sales.add(1);
    death.die();
}

#[function(Ant)]
fn competes(food: Claim, heat: Deposit<f64>, here: Here) {
    heat.add(here.site(), 1.0);
    food.claim(here.site().number(), 0.0);
}

#[function(Ant)]
fn reads(
    near: Near<Offer>,
    all: All<Spark>,
    Step(step): Step,
    Round(round): Round,
    Stranded(is_stranded): Stranded,
    birds: Count<Bird>,
    heat: View<f64>,
    price: Global<f64>,
    history: Global<Vec<f64>>,
    food: Award,
    sales: Summary,
) {
}

#[function(Ant)]
pub fn chooses(ants: Crowd<Ant>, choice: Move) {
    choice.to(ants.site(), 0.0);
}

#[function(Ant)]
pub fn is_hungry(energy: &f64) -> bool {
    *energy < 1.0
}

#[function(Bird)]
pub fn sight(x: &f64) -> f64 {
    *x
}

#[function(Land)]
fn wears(heat: &mut f64, worn: Stencil<u8>) {
    worn.set(worn.value() + 1);
}

#[function(Market)]
fn raises(price: &mut f64) {
    *price += 1.0;
}

#[function]
pub fn is_over(sales: Summary) -> bool {
    sales.count == 0
}

#[gpu]
fn halved(value: f64) -> f64 {
    value / 2.0
}

#[function(Bird, gpu)]
pub fn flies(x: &mut f64, y: &mut f64, birds: Near<Bird>, random: Random, p: &Params) {
    let [dx, dy] = birds.sum(|bird| bird.offset());
    for bird in birds.others() {
        if bird.distance() < 1.0 && random.chance(0.5) {
            *y += math::sin(dy).clamp(-0.5, 0.5);
            break;
        }
    }
    *x = wrap(*x + halved(dx), 0.0..p.side);
}

#[function(Ant, gpu)]
fn acts_on_a_gpu(
    id: &u64,
    links: &[u64],
    offers: Post<Offer>,
    young: Births<Bird>,
    death: Death,
    heat: Deposit<f64>,
    food: Claim,
    sales: Tally,
    price: Global<f64>,
    Step(step): Step,
) {
    offers.post(Offer { to: *id, cell: heat.cell(), is_open: links.is_empty() });
    young.add(Bird { x: *price, y: 0.0 });
    if let Some(site) = heat.at([1, 0]) {
        heat.add(site, 1.0);
    }
    sales.add(*price);
    food.claim(step, 0.0);
    match step % 3 {
        0 => death.die(),
        _ => {}
    }
}

#[function(Land, gpu)]
fn spreads(worn: Stencil<u8>) {
    worn.set(worn.neighbours().filter(|&site| worn[site] > 0).count() as u8);
}

fn what_they_make() {
    let _: [flambeau::Function<Ant>; 3] = [variables(), acts(), acts_on_a_gpu()];
    let _: flambeau::Function<Ant, bool> = is_hungry();
    let _: flambeau::Function<Bird, f64> = sight();
    let _: flambeau::Function<Land, ()> = wears();
    let _: flambeau::Function<Market> = raises();
    let _: flambeau::Function<(), bool> = is_over();
    let _: flambeau::GpuKey<_> = gpu_key!(|offer: &Offer| offer.to);
    let _: f64 = halved(1.0);
    let _: [&'static str; 2] = [<Ant as flambeau::Entity>::NAME, <Offer as Message>::NAME];
    let _: usize = <Spark as Message>::DIMENSIONS;
    let _: <Bird as flambeau::Located>::Offset = [0.0_f64; 2];
    let _: <Spark as flambeau::Located>::Offset = [0.0_f64; 3];
}

crate::implements!(Ant, Bird, EveryType, Nothing: Agent);
crate::implements!(Land: Field);
crate::implements!(Market, (): Globals);
crate::implements!(Params, (): Parameters);
crate::implements!(Bird, Spark, Offer: Message + Copy);

/// The macros by their paths, and without the prelude.
mod qualified {
    #[derive(flambeau::Parameters)]
    struct Params {}

    #[derive(flambeau::Agent, flambeau::Message)]
    struct Bee {
        load: f64,
    }

    #[derive(flambeau::Field)]
    struct Meadow {}

    #[derive(flambeau::Globals)]
    struct Hive {}

    #[flambeau::gpu]
    fn doubled(value: f64) -> f64 {
        2.0 * value
    }

    #[flambeau::function(self::Bee, gpu)]
    fn gathers(load: &mut f64, random: flambeau::Random) {
        *load = doubled(random.unit());
    }

    fn key() {
        flambeau::Keyed::by(flambeau::gpu_key!(|bee: &Bee| bee.load as u64));
    }
}
