//! Moving to free cells in rounds, so that no two agents of a type end on one (Richmond, 2014).

use std::marker::PhantomData;
use std::ops::Deref;

use flambeau_analyser::{Kind, Scalar, Variable};

use crate::device::traced::{self, Val, assign};
use crate::model::{
    Argument, Arguments, Bindings, Call, Declarations, EntityType, Read, Repeat, Write,
};
use crate::panics::fail;
use crate::storage::Table;
use crate::{
    Agent, Award, Claim, Deposit, Entity, Function, Here, IntoCondition, IntoFunction,
    ModelBuilder, Parameters, Random, Summary, Tally, View, gpu,
};

const IS_MOVING: &str = "is moving";
const GOAL: [&str; 2] = ["goal x", "goal y"];
const GOALS: &str = "free cells";
const STILL_MOVING: &str = "still moving";
const VACANT: &str = "vacant cells";
/// With one cell in a hundred free, an agent misses this often once in 20,000 times.
const SCATTER_ROUNDS: u64 = 1000;

/// The field that has a transient variable for each type whose crowd is counted.
struct Crowds;

impl Entity for Crowds {
    const NAME: &'static str = "crowds";
    const KIND: Kind = Kind::Field;

    fn variables() -> Vec<Variable> {
        Vec::new()
    }

    fn with_defaults() -> Self {
        Self
    }

    fn from_bytes(_: &mut &[u8]) -> Self {
        Self
    }

    fn store(_: &mut [Self], _: &Table, _: usize) {}
}

fn crowd_of<A: Agent>() -> String {
    format!("crowd of {}", A::NAME)
}

/// A [`View`] of how many agents of type `A` are in each cell, as last counted or moved in rounds.
pub struct Crowd<'a, A>(View<'a, u32>, PhantomData<fn(A)>);

impl<'a, A> Deref for Crowd<'a, A> {
    type Target = View<'a, u32>;

    #[inline(always)]
    fn deref(&self) -> &View<'a, u32> {
        &self.0
    }
}

impl<A: Agent> Argument for Crowd<'static, A> {
    type Open<'c> = <View<'static, u32> as Argument>::Open<'c>;
    type Cursor<'o> = <View<'static, u32> as Argument>::Cursor<'o>;
    type Item<'a> = Crowd<'a, A>;

    fn declare(_: &str, all: &mut Declarations) {
        View::<u32>::declare(&crowd_of::<A>(), all);
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        View::open(call, bindings)
    }

    #[inline(always)]
    fn cursor<'o>(open: &'o mut Self::Open<'_>, rows: usize) -> Self::Cursor<'o> {
        View::<u32>::cursor(open, rows)
    }

    #[inline(always)]
    fn item<'a>(cursor: &'a mut Self::Cursor<'_>, row: usize, id: u64) -> Crowd<'a, A> {
        Crowd(View::<u32>::item(cursor, row, id), PhantomData)
    }
}

/// An agent's choice in one round of [`move_in_rounds`](ModelBuilder::move_in_rounds). If it makes
/// none, it stays where it is.
pub struct Move<'a> {
    here: Here,
    is_moving: &'a mut bool,
    goal: [&'a mut i32; 2],
    claim: Claim<'a>,
}

impl Move<'_> {
    /// Asks for any cell. The agent gets it if the cell is free and no rival has a higher priority;
    /// otherwise it chooses again in the next round. To ask for its own cell is to stay.
    #[inline(always)]
    pub fn to(self, cell: impl Into<[i32; 2]>, priority: f64) {
        let (lattice, cell) = (self.here.lattice(), cell.into());
        let Some(cell) = lattice.find(cell) else {
            fail(format!("it moves to {cell:?}, which is off the lattice of {:?}", lattice.sides()))
        };
        if cell != self.here.cell() {
            (*self.is_moving, *self.goal[0], *self.goal[1]) = (true, cell[0], cell[1]);
            self.claim.claim(lattice.number(cell), priority);
        }
    }

    /// Lets this round pass, and chooses again in the next.
    #[inline(always)]
    pub fn wait(self) {
        *self.is_moving = true;
    }
}

type Moving = (Here, (Write<bool>, (Write<i32>, (Write<i32>, (Claim<'static>, ())))));

impl Argument for Move<'static> {
    type Open<'c> = <Moving as Arguments>::Open<'c>;
    type Cursor<'o> = <Moving as Arguments>::Cursors<'o>;
    type Item<'a> = Move<'a>;

    fn declare(_: &str, all: &mut Declarations) {
        <Moving as Arguments>::declare(&["", IS_MOVING, GOAL[0], GOAL[1], GOALS], all);
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        <Moving as Arguments>::open(call, bindings)
    }

    #[inline(always)]
    fn cursor<'o>(open: &'o mut Self::Open<'_>, rows: usize) -> Self::Cursor<'o> {
        <Moving as Arguments>::cursors(open, rows)
    }

    #[inline(always)]
    fn item<'a>(cursors: &'a mut Self::Cursor<'_>, row: usize, id: u64) -> Move<'a> {
        let (here, (is_moving, (x, (y, (claim, ()))))) =
            <Moving as Arguments>::items(cursors, row, id);
        (*is_moving, [*x, *y]) = (false, here.cell());
        Move { here, is_moving, goal: [x, y], claim }
    }

    #[inline(always)]
    fn close(open: Self::Open<'_>, call: &Call<'_>) {
        <Moving as Arguments>::close(open, call);
    }
}

/// Whether the agent still wanted to move when the last move in rounds had run out of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stranded(pub bool);

impl Argument for Stranded {
    type Open<'c> = <Read<bool> as Argument>::Open<'c>;
    type Cursor<'o> = &'o [bool];
    type Item<'a> = Self;

    fn declare(_: &str, all: &mut Declarations) {
        Read::<bool>::declare(IS_MOVING, all);
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        Read::open(call, bindings)
    }

    #[inline(always)]
    fn cursor<'o>(open: &'o mut Self::Open<'_>, rows: usize) -> Self::Cursor<'o> {
        &open[..rows]
    }

    #[inline(always)]
    fn item(flags: &mut Self::Cursor<'_>, row: usize, _: u64) -> Self {
        Self(flags[row])
    }
}

fn mark<A: Agent>(name: &str, moving: bool) -> Function<A> {
    let mark = Function::new::<(Write<bool>, ())>(name, &[IS_MOVING], move |(is_moving, ())| {
        *is_moving = moving
    });
    mark.following(move |opening| assign(opening.take(), Val::of(moving)))
}

#[gpu]
#[inline(always)]
fn arrive(
    x: &mut i32,
    y: &mut i32,
    is_moving: &mut bool,
    award: Award,
    mut crowd: Deposit<'_, u32>,
    mut still_moving: Tally<'_>,
) {
    if !award.won() || crowd.value() > 0 {
        return still_moving.add(1);
    }
    let goal = crowd.cell();
    crowd.subtract([*x, *y], 1);
    crowd.add(goal, 1);
    ([*x, *y], *is_moving) = (goal, false);
}

#[gpu]
#[inline(always)]
fn scatter(here: Here, choice: Move<'_>, mut random: Random) {
    match here.lattice().random_cell(&mut random) {
        own if own == here.cell() => choice.wait(),
        cell => choice.to(cell, 0.0),
    }
}

fn all_moved() -> Function<(), bool> {
    Function::new::<(Summary<'static>, ())>("all_moved", &[STILL_MOVING], |(moving, ())| {
        moving.count == 0
    })
}

/// Without a free cell nobody moves, so none comes free.
fn all_moved_or_full() -> Function<(), bool> {
    Function::new::<(Summary<'static>, (Summary<'static>, ()))>(
        "all_moved",
        &[STILL_MOVING, VACANT],
        |(moving, (vacant, ()))| moving.count == 0 || vacant.count == 0,
    )
}

#[gpu]
#[inline(always)]
fn note_vacancy(crowd: &u32, mut vacant: Tally<'_>) {
    if *crowd == 0 {
        vacant.add(1);
    }
}

fn count_vacancies<A: Agent>() -> Function<Crowds> {
    let count = Function::new::<(Read<u32>, (Tally<'static>, ()))>(
        &format!("vacancies_{}", A::NAME),
        &[&crowd_of::<A>(), VACANT],
        #[inline(always)]
        |(crowd, (vacant, ()))| note_vacancy(crowd, vacant),
    );
    count.following(|all| note_vacancy::on_gpu(all.take(), all.take()))
}

/// Whether a function takes a [`Move`], but is not in rounds that would act on its choice.
pub(crate) fn is_stray_move<A>(function: &Function<A>) -> bool {
    function.declares(GOALS) && !function.is_only_where(IS_MOVING)
}

/// It runs at its goal, which may be far from the agent.
fn advance<A: Agent>() -> Function<A> {
    type Advancing = (
        Write<i32>,
        (Write<i32>, (Write<bool>, (Award, (Deposit<'static, u32>, (Tally<'static>, ()))))),
    );
    let advance = Function::new::<Advancing>(
        "advance",
        &["x", "y", IS_MOVING, GOALS, &crowd_of::<A>(), STILL_MOVING],
        #[inline(always)]
        |(x, (y, (is_moving, (award, (crowd, (tally, ()))))))| {
            arrive(x, y, is_moving, award, crowd, tally)
        },
    );
    let advance = advance.following(|all| {
        arrive::on_gpu(all.take(), all.take(), all.take(), all.take(), all.take(), all.take())
    });
    advance.centred_on(GOAL).only_where(IS_MOVING)
}

impl<P: Parameters> ModelBuilder<P> {
    /// Counts the agents of a type in each cell, for later functions that take a [`Crowd`].
    #[track_caller]
    pub fn count_crowd<A: Agent>(mut self) -> Self {
        let agent = self.entity::<A>();
        self.blueprint.check_joined(agent, "count_crowd");
        let (crowds, name) = (self.blueprint.entity(EntityType::of::<Crowds>()), crowd_of::<A>());
        self.blueprint.transient(crowds, &name, Scalar::U32);
        let clear = Function::<Crowds>::new::<(Write<u32>, ())>(
            &format!("clear_{}", A::NAME),
            &[&name],
            |(crowd, ())| *crowd = 0,
        );
        let join = Function::<A>::new::<(Deposit<'static, u32>, ())>(
            "join_crowd",
            &[&name],
            #[inline(always)]
            |(mut crowd, ())| {
                crowd.add(crowd.cell(), 1);
            },
        );
        self.then(clear.following(|opening| assign(opening.take(), Val::of(0_u32)))).then(
            join.following(|opening| {
                let crowd: traced::Deposit<u32> = opening.take();
                crowd.add(crowd.cell(), Val::of(1));
            }),
        )
    }

    /// Lets each agent of a type move to a cell that holds no other. `choose` takes a [`Move`], and
    /// runs again for those who lose, up to `most_rounds` times. It makes stages of its own.
    #[track_caller]
    pub fn move_in_rounds<A: Agent>(self, choose: impl IntoFunction<A>, most_rounds: u64) -> Self {
        let marked = self.prepare_move::<A>().then(mark::<A>("set_out", true));
        marked.rounds(choose.into_function(), all_moved(), most_rounds)
    }

    /// [`move_in_rounds`](Self::move_in_rounds), for the agents that meet `condition`.
    #[track_caller]
    pub fn move_in_rounds_if<A: Agent>(
        self,
        condition: impl IntoCondition<A>,
        choose: impl IntoFunction<A>,
        most_rounds: u64,
    ) -> Self {
        self.prepare_move_if(condition).rounds(choose.into_function(), all_moved(), most_rounds)
    }

    /// Moves each agent that meets `condition` to a free cell anywhere, drawn at random. One that
    /// finds none in 1,000 draws stays.
    #[track_caller]
    pub fn scatter_if<A: Agent>(self, condition: impl IntoCondition<A>) -> Self {
        let scatter = Function::<A>::new::<(Here, (Move<'static>, (Random, ())))>(
            "scatter",
            &[""; 3],
            #[inline(always)]
            |(here, (choice, (random, ())))| scatter(here, choice, random),
        );
        let scatter = scatter.following(|all| scatter::on_gpu(all.take(), all.take(), all.take()));
        let counted = self.prepare_move_if(condition).then(count_vacancies::<A>());
        counted.rounds(scatter, all_moved_or_full(), SCATTER_ROUNDS)
    }

    #[track_caller]
    fn prepare_move_if<A: Agent>(self, condition: impl IntoCondition<A>) -> Self {
        self.prepare_move::<A>().then_either(condition, mark("set_out", true), mark("stay", false))
    }

    #[track_caller]
    fn prepare_move<A: Agent>(mut self) -> Self {
        let agent = self.entity::<A>();
        self.blueprint.transient(agent, IS_MOVING, Scalar::Bool);
        GOAL.iter().for_each(|name| _ = self.blueprint.transient(agent, name, Scalar::I32));
        self.settle().count_crowd::<A>()
    }

    #[track_caller]
    fn rounds<A: Agent>(
        mut self,
        choose: Function<A>,
        settled: Function<(), bool>,
        most_rounds: u64,
    ) -> Self {
        let name = format!("{}_{}", A::NAME, choose.name());
        if !choose.declares(GOALS) {
            self.blueprint.fault(
                format!("`{}.{}` is to choose a cell, but takes no `Move`", A::NAME, choose.name()),
                "add a parameter `choice: Move`",
            );
            return self;
        }
        let repeat =
            Repeat { name, until: settled.into_condition().0, most_rounds, must_end: false };
        self.begin_loop::<()>(repeat)
            .then(choose.only_where(IS_MOVING))
            .then(advance::<A>())
            .end_block()
    }
}
