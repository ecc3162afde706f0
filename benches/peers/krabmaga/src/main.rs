//! Usage: krabmaga-flockers AGENTS STEPS. Prints the milliseconds per step, and how many others a
//! bird has seen in the last. krABMaga's field is in `f32`, and sees nothing across its edges.

use std::any::Any;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::time::Instant;

use krabmaga::engine::agent::Agent;
use krabmaga::engine::fields::field::Field;
use krabmaga::engine::fields::field_2d::{Field2D, Location2D, toroidal_transform};
use krabmaga::engine::location::Real2D;
use krabmaga::engine::schedule::Schedule;
use krabmaga::engine::state::State;
use krabmaga::rand::rngs::StdRng;
use krabmaga::rand::{Rng, SeedableRng};

const RADIUS: f32 = 10.0;

#[derive(Clone, Copy)]
struct Bird {
    id: u32,
    place: Real2D,
    speed: [f32; 2],
}

struct Sky {
    field: Field2D<Bird>,
    side: f32,
    random: StdRng,
    sightings: u64,
}

fn with_length(length: f32, [x, y]: [f32; 2]) -> [f32; 2] {
    let norm = (x * x + y * y).sqrt();
    if norm == 0.0 { [0.0; 2] } else { [x, y].map(|part| part * length / norm) }
}

impl Agent for Bird {
    fn step(&mut self, state: &mut dyn State) {
        let sky: &mut Sky = state.as_any_mut().downcast_mut().expect("birds fly in a sky");
        let (mut pull, mut crowd, mut seen) = ([0.0; 2], [0.0; 2], 0_u32);
        for other in sky.field.get_neighbors_within_relax_distance(self.place, RADIUS) {
            let way = [other.place.x - self.place.x, other.place.y - self.place.y];
            let squared = way[0] * way[0] + way[1] * way[1];
            if squared <= RADIUS * RADIUS {
                seen += 1;
                for axis in 0..2 {
                    pull[axis] += other.speed[axis] + 0.1 * way[axis];
                    crowd[axis] += way[axis] / (squared * squared + 1.0);
                }
            }
        }
        let others = seen.saturating_sub(1);
        sky.sightings += u64::from(others);
        let turn = with_length(0.05, [(); 2].map(|()| sky.random.random_range(-1.0..1.0)));
        let steer = |axis: usize| {
            pull[axis] / seen.max(1) as f32 - 400.0 * crowd[axis] / others.max(1) as f32
        };
        self.speed =
            with_length(0.7, [0, 1].map(|axis| self.speed[axis] + steer(axis) + turn[axis]));
        self.place.x = toroidal_transform(self.place.x + self.speed[0], sky.side);
        self.place.y = toroidal_transform(self.place.y + self.speed[1], sky.side);
        sky.field.set_object_location(*self, self.place);
    }
}

impl Location2D<Real2D> for Bird {
    fn get_location(self) -> Real2D {
        self.place
    }

    fn set_location(&mut self, place: Real2D) {
        self.place = place;
    }
}

impl PartialEq for Bird {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Bird {}

impl Hash for Bird {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

impl fmt::Display for Bird {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "bird {}", self.id)
    }
}

impl State for Sky {
    fn init(&mut self, _: &mut Schedule) {}

    fn reset(&mut self) {}

    fn update(&mut self, _: u64) {
        self.field.lazy_update();
    }

    fn before_step(&mut self, _: &mut Schedule) {
        self.sightings = 0;
    }

    fn as_any(&self) -> &dyn Any {
        self
    }

    fn as_any_mut(&mut self) -> &mut dyn Any {
        self
    }

    fn as_state(&self) -> &dyn State {
        self
    }

    fn as_state_mut(&mut self) -> &mut dyn State {
        self
    }
}

fn main() {
    let numbers: Vec<u32> = std::env::args().skip(1).filter_map(|word| word.parse().ok()).collect();
    let [agents, steps] = numbers[..] else { panic!("usage: krabmaga-flockers AGENTS STEPS") };
    let side = (112.5 * agents as f32).sqrt();
    let (field, mut schedule) = (Field2D::new(side, side, RADIUS, true), Schedule::new());
    let mut sky = Sky { field, side, random: StdRng::seed_from_u64(1), sightings: 0 };
    for id in 0..agents {
        let [x, y] = [(); 2].map(|()| sky.random.random_range(0.0..side));
        let bird = Bird { id, place: Real2D { x, y }, speed: [0.0; 2] };
        sky.field.set_object_location(bird, bird.place);
        schedule.schedule_repeating(Box::new(bird), 0.0, 0);
    }
    // As with the yardstick, the first step is not timed.
    schedule.step(&mut sky);
    let began = Instant::now();
    (0..steps).for_each(|_| schedule.step(&mut sky));
    let milliseconds = began.elapsed().as_secs_f64() * 1e3 / f64::from(steps);
    println!("[{milliseconds}, {}]", sky.sightings as f64 / f64::from(agents));
}
