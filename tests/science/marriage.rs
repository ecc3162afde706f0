use flambeau::{Population, Setup, Values, World, models};

use crate::{advance, column, start};

fn place(preferences: &[i32], number: usize) -> usize {
    preferences.iter().position(|&other| other as usize == number).unwrap()
}

/// For each man, his wife.
fn gale_shapley(men: &[Vec<i32>], women: &[Vec<i32>]) -> Vec<i32> {
    let (mut next, mut husbands) = (vec![0; men.len()], vec![None; men.len()]);
    let mut single: Vec<usize> = (0..men.len()).collect();
    while let Some(man) = single.pop() {
        let woman = men[man][next[man]] as usize;
        next[man] += 1;
        match husbands[woman] {
            Some(rival) if place(&women[woman], rival) < place(&women[woman], man) => {
                single.push(man)
            }
            _ => single.extend(husbands[woman].replace(man)),
        }
    }
    (0..men.len()).map(|man| men[man][next[man] - 1]).collect()
}

fn partners(world: &World) -> [Vec<i32>; 2] {
    ["man.partner", "woman.partner"].map(|name| column(world, name))
}

#[test]
fn the_matching_is_that_of_gale_and_shapley_and_has_no_blocking_pair() {
    for (agents, seed) in [(1, 1), (2, 1), (7, 2), (300, 3), (300, 4)] {
        let mut simulation =
            start(models::marriage::model(), Setup::new().seed(seed).set("agents", agents));
        let world = advance(&mut simulation, u64::MAX);
        let ([men, women], [wives, husbands]) = (
            ["man.preferences", "woman.preferences"].map(|name| column::<Vec<i32>>(world, name)),
            partners(world),
        );
        assert_eq!(wives, gale_shapley(&men, &women));
        for (man, rank) in column::<i32>(world, "man.rank").into_iter().enumerate() {
            assert_eq!(
                (husbands[wives[man] as usize], place(&men[man], wives[man] as usize)),
                (man as i32, rank as usize)
            );
            for &woman in &men[man][..rank as usize] {
                let hers = &women[woman as usize];
                assert!(place(hers, husbands[woman as usize] as usize) < place(hers, man));
            }
        }
    }
}

#[test]
fn a_step_is_one_round_and_numbers_need_not_be_ids() {
    let side = |preferences: [Vec<i32>; 3]| {
        Population::new("the test", 3)
            .with("number", Values::of(&[2, 1, 0]))
            .with("preferences", Values::of(&preferences))
    };
    let all_alike = || side([(); 3].map(|()| vec![0, 1, 2]));
    let mut simulation = start(
        models::marriage::model(),
        Setup::new().start_with("man", all_alike()).start_with("woman", all_alike()),
    );
    assert_eq!(partners(advance(&mut simulation, 1)), [[-1, -1, 0], [-1, -1, 0]]);
    assert_eq!(partners(advance(&mut simulation, 99)), [[2, 1, 0], [2, 1, 0]]);
    assert_eq!(simulation.step(), 3);
}
