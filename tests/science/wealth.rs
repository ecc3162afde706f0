use flambeau::{Setup, models};

use crate::{advance, column, figure, start};

#[test]
fn no_coin_is_lost_and_the_gini_coefficient_nears_that_of_the_literature() {
    let mut simulation = start(models::wealth::model(), Setup::new().set("agents", 5000));
    let world = advance(&mut simulation, 100);
    let mut coins = column::<u32>(world, "trader.wealth");
    assert_eq!(coins.iter().sum::<u32>(), 5000);

    coins.sort_unstable();
    let weighted: f64 = (1..).zip(coins).map(|(rank, coins)| f64::from(rank * coins)).sum();
    let gini = 2.0 * weighted / (5000.0 * 5000.0) - 5001.0 / 5000.0;
    assert!((figure(world, "gini") - gini).abs() < 1e-12 && (gini - 0.58).abs() < 0.02, "{gini}");
}

#[test]
fn two_traders_can_only_swap_their_coins() {
    let mut simulation = start(models::wealth::model(), Setup::new().set("agents", 2));
    assert_eq!(column::<u32>(advance(&mut simulation, 9), "trader.wealth"), [1, 1]);
}
