//! Two-sided matching by deferred acceptance, as rounds of messages after Richmond (2014).

use flambeau_analyser::Kind;
use flambeau_macros::Message;

use crate::handles::traced::{Array, List, Maybe, Sequence, Val};
use crate::handles::{Read, Write};
use crate::model::{DynamicBuilder, DynamicFunction, Schema};
use crate::{Keyed, Near, Post, Tally, gpu, gpu_key};

/// Stands for no partner.
const NOBODY: i32 = -1;

#[derive(Message)]
struct Proposal {
    from: i32,
    to: i32,
}

/// Tells a proposer that he is held, or that he is free again.
#[derive(Message)]
struct Answer {
    from: i32,
    to: i32,
    holds: bool,
}

type Proposing =
    (Read<i32>, (Read<Vec<i32>>, (Read<i32>, (Read<i32>, (Post<'static, Proposal>, ())))));
type Choosing = (
    Read<i32>,
    (
        Read<Vec<i32>>,
        (Write<i32>, (Write<i32>, (Near<'static, Proposal>, (Post<'static, Answer>, ())))),
    ),
);
type Hearing = (Write<i32>, (Write<i32>, (Near<'static, Answer>, ())));
type Counting = (Read<Vec<i32>>, (Read<i32>, (Read<i32>, (Tally<'static>, ()))));

impl DynamicBuilder {
    /// One round of Gale and Shapley's matching, as
    /// [`ModelBuilder::match_sides`](crate::ModelBuilder::match_sides) makes it.
    #[track_caller]
    pub fn match_sides(&mut self, proposers: &Schema, choosers: &Schema) -> &mut Self {
        let proposing = DynamicFunction::compiled::<(), Proposing>(
            "propose",
            &["number", "preferences", "partner", "rank", ""],
            #[inline(always)]
            |(&from, (preferences, (&partner, (&rank, (proposals, ())))))| {
                propose(from, next_choice(preferences, partner, rank), proposals)
            },
        );
        let choosing = DynamicFunction::compiled::<(), Choosing>(
            "choose",
            &["number", "preferences", "partner", "rank", "", ""],
            #[inline(always)]
            |(&number, (preferences, (partner, (rank, (proposals, (answers, ()))))))| {
                choose(number, preferences, partner, rank, proposals, answers)
            },
        );
        let hearing = DynamicFunction::compiled::<(), Hearing>(
            "hear",
            &["partner", "rank", ""],
            #[inline(always)]
            |(partner, (rank, (answers, ())))| hear(partner, rank, answers),
        );
        let counting = DynamicFunction::compiled::<(), Counting>(
            "count_proposing",
            &["preferences", "partner", "rank", "proposing"],
            #[inline(always)]
            |(preferences, (&partner, (&rank, (tally, ()))))| {
                count(next_choice(preferences, partner, rank), tally)
            },
        );
        self.typed_topology(&["number"], |_| {
            Keyed::by(gpu_key!(|proposal: &Proposal| proposal.to))
        });
        self.typed_topology(&["number"], |_| Keyed::by(gpu_key!(|answer: &Answer| answer.to)));
        self.enter_as(proposers, Kind::Agents);
        self.enter_as(choosers, Kind::Agents);
        self.then(
            proposers,
            proposing.marked(|all| {
                propose::on_gpu(
                    all.take(),
                    next_choice::on_gpu(all.take(), all.take(), all.take()),
                    all.take(),
                )
            }),
        )
        .then(
            choosers,
            choosing.marked(|all| {
                choose::on_gpu(
                    all.take(),
                    all.take(),
                    all.take(),
                    all.take(),
                    all.take(),
                    all.take(),
                )
            }),
        )
        .then(proposers, hearing.marked(|all| hear::on_gpu(all.take(), all.take(), all.take())))
        .then(
            proposers,
            counting.marked(|all| {
                count::on_gpu(next_choice::on_gpu(all.take(), all.take(), all.take()), all.take())
            }),
        )
    }
}

#[gpu]
#[inline(always)]
fn propose(from: i32, choice: Option<i32>, mut proposals: Post<'_, Proposal>) {
    if let Some(to) = choice {
        proposals.post(Proposal { from, to });
    }
}

#[gpu]
#[inline(always)]
fn hear(partner: &mut i32, rank: &mut i32, answers: Near<'_, Answer>) {
    for answer in answers {
        (*partner, *rank) = if answer.holds { (answer.from, *rank) } else { (NOBODY, *rank + 1) };
    }
}

#[gpu]
#[inline(always)]
fn count(choice: Option<i32>, mut proposing: Tally<'_>) {
    choice.iter().for_each(|_| proposing.add(1));
}

#[gpu]
#[inline(always)]
fn next_choice(preferences: &[i32], partner: i32, rank: i32) -> Option<i32> {
    if partner == NOBODY { preferences.get(rank as usize).copied() } else { None }
}

#[gpu]
#[inline(always)]
fn choose(
    number: i32,
    preferences: &[i32],
    partner: &mut i32,
    rank: &mut i32,
    proposals: Near<'_, Proposal>,
    mut answers: Post<'_, Answer>,
) {
    if proposals.iter().next().is_none() {
        return;
    }
    let held = (*partner != NOBODY).then_some(*partner);
    let rivals = || proposals.iter().map(|proposal| proposal.from).chain(held);
    // Each rival is sought only among those who are better than the best so far.
    let best = rivals().fold(None, |best, rival| {
        place_of(rival, &preferences[..best.unwrap_or(preferences.len())]).or(best)
    });
    (*partner, *rank) = best.map_or((NOBODY, 0), |best| (preferences[best], best as i32));
    for to in rivals().filter(|&rival| Some(rival) != held || rival != *partner) {
        answers.post(Answer { from: number, to, holds: to == *partner });
    }
}

fn place_of(number: i32, preferences: &[i32]) -> Option<usize> {
    // `contains` vectorises, and `position` does not.
    const BLOCK: usize = 256;
    let first = BLOCK * preferences.chunks(BLOCK).position(|block| block.contains(&number))?;
    Some(first + preferences[first..].iter().position(|&other| other == number)?)
}

/// Holds the function's traced form, which needs no blocks.
#[expect(non_camel_case_types, reason = "a traced form is found by its function's name")]
struct place_of {}

impl place_of {
    fn on_gpu(number: Val<i32>, preferences: List<i32>) -> Maybe<Val<usize>> {
        preferences.iter().position(|other| other.is(number))
    }
}
