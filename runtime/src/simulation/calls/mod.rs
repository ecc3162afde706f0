//! Calls a model's functions and conditions on a chunk of agents.

pub(super) mod selection;
pub(super) mod surroundings;

use std::cell::Cell;
use std::ops::Range;
use std::slice;

use flambeau_analyser::{Analysis, Channel, FunctionId, Guard, Kind};

use self::selection::{Runs, rows_of, runs_flagged};
use crate::Failure;
use crate::channel::Moment;
use crate::channel::board::Queries;
use crate::model::{Bound, Call, Test};
use crate::panics::catch;
use crate::simulation::World;
use crate::storage::Scratch;

pub(crate) const ONE_ROW: &[Range<usize>] = slice::from_ref(&(0..1));

/// Some rows of one agent type at one moment.
pub(crate) struct Chunk<'w> {
    pub world: &'w World,
    pub rows: Range<usize>,
    pub moment: Moment,
}

impl Chunk<'_> {
    /// The rows on which a function runs, of those that a guard lets through.
    pub fn active(&self, guard: &Guard, function: FunctionId) -> Runs {
        let transition = &self.world.model.code.transitions[function];
        let masks = [(transition.only, true), (transition.is_dead, false)];
        masks.into_iter().fold(self.passing(guard), |runs, (mask, wanted)| match mask {
            Some(variable) => {
                let flags = self.world.tables[transition.function.agent].column(variable);
                runs_flagged(&runs, &flags.read(self.rows.clone()), wanted)
            }
            None => runs,
        })
    }

    fn passing(&self, guard: &Guard) -> Runs {
        let all = 0..self.rows.len();
        if *guard == Guard::All {
            return [all].into_iter().collect();
        }
        let mut passes = Scratch::filled(false, all.len());
        for (branch, arm) in guard.arms() {
            let choices = self.world.choices[branch].read(self.rows.clone());
            passes
                .iter_mut()
                .zip(&*choices)
                .for_each(|(passes, &choice)| *passes |= usize::from(choice) == arm + 1);
        }
        runs_flagged(&[all], &passes, true)
    }

    pub fn run_function(
        &self,
        function: FunctionId,
        active: &[Range<usize>],
    ) -> Result<(), Failure> {
        if active.is_empty() && !self.fills_buffer(function) {
            return Ok(());
        }
        let transition = &self.world.model.code.transitions[function];
        self.search_and_call(transition, active)?;
        self.check_writes(transition, active)
    }

    /// Sets the variables of rows that are new at the start.
    pub fn create(&self, create: &Bound<()>) -> Result<(), Failure> {
        let rows = self.rows.len();
        self.call(create, slice::from_ref(&(0..rows)), Queries::default(), &mut vec![(); rows])
    }

    /// A second buffer replaces all cells, so those that the function passes over must reach it too.
    fn fills_buffer(&self, function: FunctionId) -> bool {
        let model = self.world.model.description();
        let function = &model.functions[function];
        let is_buffer =
            |board: usize| matches!(model.messages[board].channel, Channel::Buffer { .. });
        model.agents[function.agent].kind == Kind::Field
            && function.outputs.iter().filter_map(|name| model.message(name)).any(is_buffer)
    }

    /// Notes for each row the arm that it takes.
    pub fn choose(&self, analysis: &Analysis, index: usize) -> Result<(), Failure> {
        let branch = &analysis.branches()[index];
        let active = self.active(&branch.guard, branch.arms[0]);
        let mut choices = self.world.choices[index].write(self.rows.clone());
        choices.fill(0);
        let mut holds = Scratch::filled(false, self.rows.len());
        let mut otherwise = 0;
        for (choice, &function) in (1..).zip(&branch.arms) {
            match &self.world.model.code.transitions[function].test {
                None | Some(Test::Otherwise) => otherwise = choice,
                Some(test) => {
                    self.test(test, &active, &mut holds)?;
                    let is_second = |(&holds, &chosen): (&bool, &u16)| holds & (chosen > 0);
                    for run in active.iter() {
                        let (holds, choices) = (&holds[run.clone()], &mut choices[run.clone()]);
                        if holds.iter().zip(&*choices).fold(false, |any, it| any | is_second(it)) {
                            let at = holds.iter().zip(&*choices).position(is_second).unwrap_or(0);
                            let met = [branch.arms[usize::from(choices[at]) - 1], function];
                            return Err(self.misled(analysis, index, run.start + at, &met));
                        }
                        for (chosen, &holds) in choices.iter_mut().zip(holds) {
                            *chosen |= u16::from(holds) * choice;
                        }
                    }
                }
            }
        }
        if otherwise == 0 {
            let lost = rows_of(&active).find(|&row| choices[row] == 0);
            return lost.map_or(Ok(()), |row| Err(self.misled(analysis, index, row, &[])));
        }
        for run in active.iter() {
            choices[run.clone()].iter_mut().for_each(|it| *it |= u16::from(*it == 0) * otherwise);
        }
        Ok(())
    }

    /// The failure of an agent that met the conditions of no arm of a branch, or of several.
    pub fn misled(
        &self,
        analysis: &Analysis,
        index: usize,
        row: usize,
        met: &[FunctionId],
    ) -> Failure {
        let (branch, model) = (&analysis.branches()[index], analysis.description());
        let names = |arms: &[FunctionId], word| {
            arms.iter()
                .map(|&arm| format!("`{}`", model.functions[arm].name))
                .collect::<Vec<_>>()
                .join(word)
        };
        let fault = match met {
            [] => format!("it meets no condition, neither of {}", names(&branch.arms, " nor of ")),
            _ => format!("it meets the conditions of both {}", names(&met[..2], " and ")),
        };
        let task = analysis.task_name(flambeau_analyser::TaskKind::Branch(index));
        self.failure(
            &task,
            branch.agent,
            row,
            format!("in state `{}` {fault}; it must meet exactly one", branch.state),
        )
    }

    fn test(
        &self,
        test: &Test<Bound<bool>>,
        active: &[Range<usize>],
        holds: &mut [bool],
    ) -> Result<(), Failure> {
        match test {
            Test::Function(function) => self.call(function, active, Queries::default(), holds)?,
            Test::Not(inner) => {
                self.test(inner, active, holds)?;
                active
                    .iter()
                    .for_each(|run| holds[run.clone()].iter_mut().for_each(|it| *it = !*it));
            }
            Test::And(left, right) | Test::Or(left, right) => {
                self.test(left, active, holds)?;
                let undecided = runs_flagged(active, holds, matches!(test, Test::And(..)));
                self.test(right, &undecided, holds)?;
            }
            Test::Every { period, phase } => active
                .iter()
                .for_each(|run| holds[run.clone()].fill(self.moment.step % period == *phase)),
            Test::Otherwise => unreachable!("`otherwise` is never part of another condition"),
        }
        Ok(())
    }

    /// Tests the chunk's first row, in the plainest way.
    pub fn holds(&self, test: &Test<Bound<bool>>) -> Result<bool, Failure> {
        Ok(match test {
            Test::Function(function) => {
                let mut result = [false];
                self.call(function, ONE_ROW, Queries::default(), &mut result)?;
                result[0]
            }
            Test::Not(inner) => !self.holds(inner)?,
            Test::And(left, right) => self.holds(left)? && self.holds(right)?,
            Test::Or(left, right) => self.holds(left)? || self.holds(right)?,
            Test::Every { period, phase } => self.moment.step % period == *phase,
            Test::Otherwise => false,
        })
    }

    pub fn call<R>(
        &self,
        code: &Bound<R>,
        active: &[Range<usize>],
        queries: Queries<'_>,
        results: &mut [R],
    ) -> Result<(), Failure> {
        let (world, culprit) = (self.world, Cell::new(None));
        let centre = code.centre.filter(|_| !code.kernel.counts_cells());
        let cells = centre.map(|centre| self.cells(code, centre, active)).transpose()?;
        let call = Call {
            scene: world.scene(self.moment),
            parameters: &world.rules.parameters,
            table: &world.tables[code.agent],
            agent: code.agent as u16,
            rows: self.rows.clone(),
            active,
            queries,
            cells: cells.as_ref().map_or([&[]; 2], |[x, y]| [&**x, &**y]),
            stream: &code.stream,
            is_copy: self.is_copy(code.agent),
            culprit: &culprit,
        };
        catch(|| code.kernel.run(&call, &code.bindings, results))
            .map_err(|cause| self.blame(&code.name, code.agent, culprit.get(), cause))
    }

    /// Whether rank 0 runs the same row, as it does that of globals.
    pub fn is_copy(&self, agent: usize) -> bool {
        !self.world.leads() && self.world.model.code.agents[agent].schema.kind == Kind::Globals
    }

    pub fn failure(&self, task: &str, agent: usize, row: usize, cause: String) -> Failure {
        self.blame(task, agent, Some(self.world.tables[agent].ids(self.rows.clone())[row]), cause)
    }

    pub fn blame(&self, task: &str, agent: usize, id: Option<u64>, cause: String) -> Failure {
        let (agent, cause) = match (self.world.model.description().agents[agent].kind, id) {
            (Kind::Agents, _) => (id, cause),
            (Kind::Field, Some(number)) => {
                (None, format!("in the cell {:?}, {cause}", self.world.rules.lattice.cell(number)))
            }
            _ => (None, cause),
        };
        Failure { task: task.into(), step: self.moment.step, agent, cause }
    }
}
