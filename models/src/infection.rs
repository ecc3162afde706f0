//! People move in a crowd, keep a few connections, and pass a disease along them.
//!
//! The ten functions and their states are those of figures 13 to 15 of the FLAME-II report, which
//! gives no rules. These are chosen here:
//!
//! - Space is a torus with 25 square units for each person. People see as far as 10.
//! - An infected person infects each susceptible connection with the probability `transmission`,
//!   unless diagnosed. They are diagnosed and recover at fixed rates. Recovery brings resistance,
//!   which wanes.
//! - People closer than 3 push each other away, and connections farther than 4 pull.
//! - A connection is one-way. It ends out of sight or by chance, and a person with fewer than 5 adds
//!   a random one in sight.
//! - A person moves by both forces and a random step, at most 1 in all.

use flambeau::prelude::*;

const SIGHT: f64 = 10.0;
const PERSONAL_SPACE: f64 = 3.0;
const CLOSE_ENOUGH: f64 = 4.0;
const MOST_CONNECTIONS: usize = 5;

#[derive(Parameters)]
struct Params {
    /// Number of people
    #[parameter(default = 1000)]
    agents: u64,
    /// Side of the torus; by default 5 sqrt(agents)
    #[parameter(default = 5.0 * (agents.max(1) as f64).sqrt(), above = 0.0)]
    side: f64,
    /// Share of people who start infected
    #[parameter(default = 0.02, min = 0.0, max = 1.0, creates = Person)]
    infected: f64,
    /// Chance in a step to infect a connection
    #[parameter(default = 0.05, min = 0.0, max = 1.0)]
    transmission: f64,
    /// Chance in a step to be diagnosed while infected
    #[parameter(default = 0.05, min = 0.0, max = 1.0)]
    detection: f64,
    /// Chance in a step to recover
    #[parameter(default = 0.04, min = 0.0, max = 1.0)]
    recovery: f64,
    /// Chance in a step to lose resistance
    #[parameter(default = 0.01, min = 0.0, max = 1.0)]
    waning: f64,
    /// Chance in a step that a connection ends
    #[parameter(default = 0.05, min = 0.0, max = 1.0)]
    turnover: f64,
}

#[derive(Agent, Default)]
struct Person {
    x: f64,
    y: f64,
    infected: bool,
    resistant: bool,
    diagnosed: bool,
    /// Ids.
    connections: Vec<u64>,
    fx_connections: f64,
    fy_connections: f64,
    fx_crowd: f64,
    fy_crowd: f64,
}

#[derive(Message)]
struct Location {
    x: f64,
    y: f64,
}

#[derive(Message)]
struct DiseaseInfection {
    x: f64,
    y: f64,
    target: u64,
}

#[function(Person)]
fn is_infected(infected: &bool) -> bool {
    *infected
}

#[function(Person)]
fn is_resistant(resistant: &bool) -> bool {
    *resistant
}

#[function(Person)]
fn output_location(x: &f64, y: &f64, locations: Post<Location>) {
    locations.post(Location { x: *x, y: *y });
}

#[function(Person)]
fn transit_disease(
    x: &f64,
    y: &f64,
    connections: &[u64],
    diagnosed: &bool,
    germs: Post<DiseaseInfection>,
    random: Random,
    p: &Params,
) {
    for &target in connections.iter().filter(|_| !diagnosed && random.chance(p.transmission)) {
        germs.post(DiseaseInfection { x: *x, y: *y, target });
    }
}

#[function(Person)]
fn diagnosis_and_recovery(
    infected: &mut bool,
    resistant: &mut bool,
    diagnosed: &mut bool,
    random: Random,
    p: &Params,
) {
    *diagnosed |= random.chance(p.detection);
    if random.chance(p.recovery) {
        (*infected, *resistant, *diagnosed) = (false, true, false);
    }
}

#[function(Person)]
fn update_resistance(resistant: &mut bool, random: Random, p: &Params) {
    *resistant = !random.chance(p.waning);
}

#[function(Person)]
fn update_infection_status(id: &u64, infected: &mut bool, germs: Near<DiseaseInfection>) {
    *infected = germs.iter().any(|germ| germ.target == *id);
}

#[function(Person)]
fn diagnosis(infected: &bool, diagnosed: &mut bool, random: Random, p: &Params) {
    *diagnosed = *infected && random.chance(p.detection);
}

#[function(Person)]
fn calculate_crowd_forces(fx_crowd: &mut f64, fy_crowd: &mut f64, crowd: Near<Location>) {
    [*fx_crowd, *fy_crowd] = crowd.sum(|other| {
        let distance = other.distance();
        let push = if distance > 0.0 {
            0.3 * (PERSONAL_SPACE - distance).max(0.0) / distance
        } else {
            0.0
        };
        other.offset().map(|towards| -push * towards)
    });
}

#[function(Person)]
fn calculate_connection_forces(
    connections: &[u64],
    fx_connections: &mut f64,
    fy_connections: &mut f64,
    crowd: Near<Location>,
) {
    [*fx_connections, *fy_connections] = crowd.sum(|other| {
        let pulls = other.distance() > CLOSE_ENOUGH && connections.contains(&other.sender());
        let pull = if pulls { 0.01 * (1.0 - CLOSE_ENOUGH / other.distance()) } else { 0.0 };
        other.offset().map(|towards| pull * towards)
    });
}

#[function(Person)]
fn update_connections(
    connections: &mut Vec<u64>,
    crowd: Near<Location>,
    random: Random,
    p: &Params,
) {
    connections
        .retain(|&id| !random.chance(p.turnover) && crowd.iter().any(|other| other.sender() == id));
    if connections.len() < MOST_CONNECTIONS {
        let strangers =
            || crowd.others().map(|other| other.sender()).filter(|id| !connections.contains(id));
        let chosen = strangers().nth(random.below(strangers().count().max(1) as u64) as usize);
        connections.extend(chosen);
    }
}

#[function(Person)]
fn r#move(
    x: &mut f64,
    y: &mut f64,
    fx_connections: &f64,
    fy_connections: &f64,
    fx_crowd: &f64,
    fy_crowd: &f64,
    random: Random,
    p: &Params,
) {
    let dx = fx_connections + fx_crowd + random.uniform(-0.5..0.5);
    let dy = fy_connections + fy_crowd + random.uniform(-0.5..0.5);
    let excess = (dx * dx + dy * dy).sqrt().max(1.0);
    [*x, *y] = [*x + dx / excess, *y + dy / excess].map(|place| wrap(place, 0.0..p.side));
}

fn create(_id: u64, p: &Params, random: &mut Random) -> Person {
    let (x, y) = (random.uniform(0.0..p.side), random.uniform(0.0..p.side));
    Person { x, y, infected: random.chance(p.infected), ..Person::default() }
}

/// The model.
pub fn model() -> Model {
    let torus = |p: &Params| Space::wrapped(0.0..p.side, SIGHT);
    let only_resistant = is_resistant.and(not(is_infected));
    Model::builder::<Params>("infection")
        .about("People who pass a disease along their connections")
        .agents(|p| p.agents, create)
        .space::<Location>(torus)
        .space::<DiseaseInfection>(torus)
        .transition("start", output_location, "located")
        .transition_if("located", is_infected, transit_disease, "spread")
        .transition_if("located", only_resistant, update_resistance, "updated")
        .transition_else("located", update_infection_status, "exposed")
        .transition("spread", diagnosis_and_recovery, "updated")
        .transition("exposed", diagnosis, "updated")
        .then(calculate_crowd_forces)
        .then(calculate_connection_forces)
        .then(update_connections)
        .then(r#move)
        .build()
}
