//! Moving to free cells in rounds, so that no two agents of a type end on one (Richmond, 2014).

use flambeau_analyser::{Kind, Scalar, Type, Variable};

use crate::channel::Deposits;
use crate::handles::traced::{self, Val, assign};
use crate::handles::{Argument, Write};
use crate::model::{
    Binding, Call, Declarations, DynamicBuilder, DynamicCondition, DynamicFunction, GOAL, GOALS,
    IS_MOVING, Role, Schema, crowd_of,
};
use crate::storage::Table;
use crate::{Award, Deposit, Entity, Here, Move, Random, Summary, Tally, gpu};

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

    fn store(_: &mut [Self], _: &Table, _: usize) {}
}

fn mark(name: &str, moving: bool) -> DynamicFunction {
    let mark = DynamicFunction::compiled::<(), (Write<bool>, ())>(
        name,
        &[IS_MOVING],
        move |(is_moving, ())| *is_moving = moving,
    );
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
        return still_moving.add(true);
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

fn all_moved() -> DynamicFunction<bool> {
    DynamicFunction::compiled::<(), (Summary<'static>, ())>(
        "all_moved",
        &[STILL_MOVING],
        |(moving, ())| moving.count == 0,
    )
}

/// Without a free cell nobody moves, so none comes free.
fn all_moved_or_full() -> DynamicFunction<bool> {
    DynamicFunction::compiled::<(), (Summary<'static>, (Summary<'static>, ()))>(
        "all_moved",
        &[STILL_MOVING, VACANT],
        |(moving, (vacant, ()))| moving.count == 0 || vacant.count == 0,
    )
}

#[gpu]
#[expect(dead_code, reason = "only its form for a GPU is used")]
fn note_vacancy(crowd: &u32, mut vacant: Tally<'_>) {
    if *crowd == 0 {
        vacant.add(1);
    }
}

/// Only whether there is any matters, so on the host each chunk stops at its first.
fn count_vacancies(agent: &str) -> DynamicFunction {
    let find = |call: &Call<'_>, bindings: &[Binding], _: &mut [()]| {
        let crowds = call.table.column::<u32>(bindings[0].variable).read(call.rows.clone());
        let found = crowds.contains(&0).into();
        call.statistic(bindings[1]).inspect(|vacant| vacant.add_truths(found, found));
    };
    let crowd = (crowd_of(agent), Role::Read(Type::Scalar(Scalar::U32)));
    let roles = vec![crowd, (VACANT.into(), Role::Tally)];
    let count = DynamicFunction::new(&format!("vacancies_{agent}"), roles, Box::new(find));
    count.following(|all| note_vacancy::on_gpu(all.take(), all.take()))
}

/// The bindings are those of a [`Deposit`].
fn join_crowd(call: &Call<'_>, bindings: &[Binding], _: &mut [()]) {
    let ([xs, ys], width) = (call.cells, call.scene.lattice.sides()[0]);
    call.channel::<Deposits<u32>>(bindings[2]).count(call.active.iter().map(|run| {
        xs[run.clone()]
            .iter()
            .zip(&ys[run.clone()])
            .map(move |(&x, &y)| y as u32 * width + x as u32)
    }));
}

/// It runs at its goal, which may be far from the agent.
fn advance(agent: &str) -> DynamicFunction {
    type Advancing = (
        Write<i32>,
        (Write<i32>, (Write<bool>, (Award, (Deposit<'static, u32>, (Tally<'static>, ()))))),
    );
    let advance = DynamicFunction::compiled::<(), Advancing>(
        "advance",
        &["x", "y", IS_MOVING, GOALS, &crowd_of(agent), STILL_MOVING],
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

impl DynamicBuilder {
    /// Counts the agents of a type in each cell, for later functions that read their crowd.
    #[track_caller]
    pub fn count_crowd(&mut self, agent: &Schema) -> &mut Self {
        let table = self.enter_as(agent, Kind::Agents);
        self.check_joined(table, "count_crowd");
        let (crowds, name) = (self.table(&Schema::of::<Crowds>()), crowd_of(&agent.name));
        self.transient(crowds, &name, Scalar::U32);
        let clear = DynamicFunction::compiled::<Crowds, (Write<u32>, ())>(
            &format!("clear_{}", agent.name),
            &[&name],
            |(crowd, ())| *crowd = 0,
        );
        let mut roles = Declarations::default();
        Deposit::<u32>::declare(&name, &mut roles);
        let join = DynamicFunction::new("join_crowd", roles.0, Box::new(join_crowd));
        self.add_next(crowds, clear.following(|opening| assign(opening.take(), Val::of(0_u32))));
        let join = join.following(|opening| {
            let crowd: traced::Deposit<u32> = opening.take();
            crowd.add(crowd.cell(), Val::of(1));
        });
        self.then(agent, join)
    }

    /// Lets each agent of a type, or each that meets a `condition`, move to a cell that holds no
    /// other. `choose` runs again for those who lose, up to `most_rounds` times.
    #[track_caller]
    pub fn move_in_rounds(
        &mut self,
        agent: &Schema,
        condition: Option<DynamicCondition>,
        choose: DynamicFunction,
        most_rounds: u64,
    ) -> &mut Self {
        self.prepare_move(agent, condition).rounds(agent, choose, all_moved(), most_rounds)
    }

    /// Moves each agent that meets `condition` to a free cell anywhere, drawn at random.
    #[track_caller]
    pub fn scatter_if(&mut self, agent: &Schema, condition: DynamicCondition) -> &mut Self {
        let scatter = DynamicFunction::compiled::<(), (Here, (Move<'static>, (Random, ())))>(
            "scatter",
            &[""; 3],
            #[inline(always)]
            |(here, (choice, (random, ())))| scatter(here, choice, random),
        );
        let scatter = scatter.following(|all| scatter::on_gpu(all.take(), all.take(), all.take()));
        self.prepare_move(agent, Some(condition));
        self.then(&Schema::of::<Crowds>(), count_vacancies(&agent.name));
        self.rounds(agent, scatter, all_moved_or_full(), SCATTER_ROUNDS)
    }

    #[track_caller]
    fn prepare_move(&mut self, agent: &Schema, condition: Option<DynamicCondition>) -> &mut Self {
        let table = self.enter(agent);
        self.transient(table, IS_MOVING, Scalar::Bool);
        GOAL.iter().for_each(|name| _ = self.transient(table, name, Scalar::I32));
        self.settle().count_crowd(agent);
        let set_out = mark("set_out", true);
        match condition {
            Some(condition) => self.then_either(agent, condition, [set_out, mark("stay", false)]),
            None => self.then(agent, set_out),
        }
    }

    #[track_caller]
    fn rounds(
        &mut self,
        agent: &Schema,
        choose: DynamicFunction,
        settled: DynamicFunction<bool>,
        most_rounds: u64,
    ) -> &mut Self {
        let (name, chooser) = (&agent.name, &choose.name);
        if !choose.takes_a_move() {
            let fault = format!("`{name}.{chooser}` is to choose a cell, but takes no `Move`");
            self.fault(fault, "add a parameter `choice: Move`");
            return self;
        }
        self.begin_rounds(format!("{name}_{chooser}"), settled, most_rounds)
            .then(agent, choose.only_where(IS_MOVING))
            .then(agent, advance(name))
            .end_block()
    }
}
