//! Boltzmann wealth (Dragulescu and Yakovenko, 2000): each trader who has a coin gives one to
//! another, who is drawn at random. All give at once.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of traders
    #[parameter(default = 1000)]
    agents: u64,
}

/// One bin for each wealth. The share of traders who have more is below one in 10^30.
const WEALTHS: usize = 128;

#[derive(Agent)]
struct Trader {
    #[variable(default = 1)]
    wealth: u32,
}

#[derive(Message)]
struct Coin {
    to: u64,
}

#[derive(Globals)]
struct Economy {
    gini: f64,
}

#[function(Trader)]
fn give(id: &u64, wealth: &mut u32, coins: Post<Coin>, random: Random, traders: Count<Trader>) {
    if *wealth > 0 && *traders > 1 {
        let other = random.below(*traders - 1);
        *wealth -= 1;
        coins.post(Coin { to: other + u64::from(other >= *id) });
    }
}

#[function(Trader)]
fn take(wealth: &mut u32, coins: Near<Coin>) {
    *wealth += coins.count() as u32;
}

#[function(Economy)]
fn compare(gini: &mut f64, trader_wealth: Summary) {
    // Each pair of traders differs by as many coins as there are bin edges between them.
    let (count, mut poorer, mut differences) = (trader_wealth.count as f64, 0.0, 0.0);
    for &traders in trader_wealth.histogram {
        poorer += traders as f64;
        differences += poorer * (count - poorer);
    }
    *gini = if trader_wealth.sum > 0.0 { differences / (count * trader_wealth.sum) } else { 0.0 };
}

/// The model.
pub fn model() -> Model {
    Model::builder::<Params>("wealth")
        .about("Traders who give coins away at random, and grow unequal")
        .agents(|p| p.agents, |_, _, _| Trader { wealth: 1 })
        .topology(&["id"], |_| Keyed::by(|coin: &Coin| coin.to))
        .then(give)
        .then(take)
        .measure::<Trader>("wealth")
        .histogram("trader_wealth", |_| (0.0..WEALTHS as f64, WEALTHS))
        .then(compare)
        .build()
}
