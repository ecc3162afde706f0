//! The stable marriage problem, in parallel rounds (Richmond, 2014).
//!
//! A step is one round: each single man proposes, each woman keeps the best so far, and the others
//! hear that they are free. A woman answers as she chooses, which saves one of the paper's five
//! functions. The run ends when no man has a proposal left to make, in the man-optimal matching.
//! `rank` is the partner's place in an agent's preferences, from 0.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of men, and of women
    #[parameter(default = 256, max = i32::MAX as u64)]
    agents: u64,
}

#[derive(Agent)]
struct Man {
    number: i32,
    preferences: Vec<i32>,
    #[variable(default = -1)]
    partner: i32,
    rank: i32,
}

#[derive(Agent)]
struct Woman {
    number: i32,
    preferences: Vec<i32>,
    #[variable(default = -1)]
    partner: i32,
    rank: i32,
}

#[function]
fn all_engaged(proposing: Summary) -> bool {
    proposing.count == 0
}

fn preferences(p: &Params, random: &mut Random) -> Vec<i32> {
    let mut numbers: Vec<i32> = (0..p.agents as i32).collect();
    random.shuffle(&mut numbers);
    numbers
}

/// The model.
pub fn model() -> Model {
    Model::builder::<Params>("marriage")
        .about("Men and women find a stable matching")
        .agents(
            |p| p.agents,
            |id, p, random| Man {
                number: id as i32,
                preferences: preferences(p, random),
                partner: -1,
                rank: 0,
            },
        )
        .agents(
            |p| p.agents,
            |id, p, random| Woman {
                number: id as i32,
                preferences: preferences(p, random),
                partner: -1,
                rank: 0,
            },
        )
        .length::<Man>("preferences", |p| p.agents)
        .length::<Woman>("preferences", |p| p.agents)
        .match_sides::<Man, Woman>()
        .stop_when(all_engaged)
        .steps(u64::MAX)
        .build()
}
