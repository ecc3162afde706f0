//! Calls a model's functions and conditions on a chunk of agents.

use std::array::from_fn;
use std::cell::Cell;
use std::ops::Range;
use std::slice;

use flambeau_analyser::{Analysis, FunctionId, Guard};

use super::World;
use crate::Failure;
use crate::board::{LENGTHS, Queries};
use crate::model::{AXES, Bound, Call, Test, Transition};
use crate::panics::catch;
use crate::storage::Scratch;

/// Runs of rows, counted from the first of their chunk.
type Runs = Scratch<Range<usize>>;

fn rows_of(runs: &[Range<usize>]) -> impl Iterator<Item = usize> {
    runs.iter().cloned().flatten()
}

fn runs_where(rows: impl Iterator<Item = usize>, holds: impl Fn(usize) -> bool) -> Runs {
    let mut runs = Runs::empty();
    for row in rows.filter(|&row| holds(row)) {
        match runs.last_mut() {
            Some(run) if run.end == row => run.end += 1,
            _ => runs.push(row..row + 1),
        }
    }
    runs
}

/// The first of the rows in `runs` whose value, one for each, does not fit.
fn first_unfit(values: &[f64], runs: &[Range<usize>], fits: impl Fn(f64) -> bool) -> Option<usize> {
    // Without an early exit, the usual case vectorises.
    if values.iter().fold(true, |all, &value| all & fits(value)) {
        return None;
    }
    rows_of(runs).zip(values).find(|(_, value)| !fits(**value)).map(|(row, _)| row)
}

/// Some rows of one agent type in one step.
pub(super) struct Chunk<'w> {
    pub world: &'w World,
    pub rows: Range<usize>,
    pub step: u64,
}

impl Chunk<'_> {
    /// The rows that a guard lets through.
    pub fn active(&self, guard: &Guard) -> Runs {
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
        runs_where(all, |row| passes[row])
    }

    pub fn run_function(
        &self,
        function: FunctionId,
        active: &[Range<usize>],
    ) -> Result<(), Failure> {
        if active.is_empty() {
            return Ok(());
        }
        let transition = &self.world.model.code.transitions[function];
        self.search_and_call(transition, active)?;
        self.check_moves(function)
    }

    /// Blames a position that is not finite on the function that wrote it.
    fn check_moves(&self, function: FunctionId) -> Result<(), Failure> {
        let Transition { function: code, moves, .. } = &self.world.model.code.transitions[function];
        for &axis in moves {
            let column = self.world.tables[code.agent]
                .column::<f64>(self.world.model.code.agents[code.agent].axes[axis])
                .read(self.rows.clone());
            if let Some(row) =
                first_unfit(&column, slice::from_ref(&(0..column.len())), f64::is_finite)
            {
                let cause = format!(
                    "it set `{}` to {}, but a position must be finite",
                    AXES[axis], column[row]
                );
                return Err(self.failure(&code.name, code.agent, row, cause));
            }
        }
        Ok(())
    }

    fn search_and_call(
        &self,
        transition: &Transition,
        active: &[Range<usize>],
    ) -> Result<(), Failure> {
        let (code, nothing) = (&transition.function, &mut vec![(); self.rows.len()]);
        if code.dimensions == 0 {
            return self.call(code, active, Queries::default(), nothing);
        }

        let axes = &self.world.model.code.agents[code.agent].axes[..code.dimensions];
        // A copy, as the function may move the agents.
        let mut centres: [Scratch<f64>; 3] = from_fn(|_| Scratch::empty());
        for ((centres, &variable), name) in centres.iter_mut().zip(axes).zip(AXES) {
            let column =
                self.world.tables[code.agent].column::<f64>(variable).read(self.rows.clone());
            active.iter().for_each(|run| centres.extend_from_slice(&column[run.clone()]));
            if let Some(row) = first_unfit(centres, active, f64::is_finite) {
                let cause = format!("`{name}` is {}, but a position must be finite", column[row]);
                return Err(self.failure(&code.name, code.agent, row, cause));
            }
        }
        let mut reaches = Scratch::empty();
        if let Some(reach) = &transition.reach {
            reaches.resize(self.rows.len(), 0.0);
            self.call(reach, active, Queries::default(), &mut reaches)?;
            let active_reaches = rows_of(active).map(|row| reaches[row]).collect::<Scratch<_>>();
            if let Some(row) =
                first_unfit(&active_reaches, active, |reach| (0.0..LENGTHS.end).contains(&reach))
            {
                let cause = format!(
                    "it gave {:?}, but a reach must be from 0 to {:e}",
                    reaches[row], LENGTHS.end
                );
                return Err(self.failure(&reach.name, code.agent, row, cause));
            }
            reaches = active_reaches;
        }
        let centres = centres.each_ref().map(|axis| axis.as_slice());
        self.call(code, active, Queries { centres, reaches: &reaches }, nothing)
    }

    /// Notes for each row the arm that it takes.
    pub fn choose(&self, analysis: &Analysis, index: usize) -> Result<(), Failure> {
        let branch = &analysis.branches()[index];
        let active = self.active(&branch.guard);
        let mut choices = self.world.choices[index].write(self.rows.clone());
        choices.fill(0);
        let mut holds = Scratch::filled(false, self.rows.len());
        let mut otherwise = 0;
        for (choice, &function) in (1..).zip(&branch.arms) {
            match &self.world.model.code.transitions[function].test {
                None | Some(Test::Otherwise) => otherwise = choice,
                Some(test) => {
                    self.test(test, &active, &mut holds)?;
                    for row in rows_of(&active).filter(|&row| holds[row]) {
                        if let Some(earlier) = usize::from(choices[row]).checked_sub(1) {
                            return Err(self.misled(
                                analysis,
                                index,
                                row,
                                &[branch.arms[earlier], function],
                            ));
                        }
                        choices[row] = choice;
                    }
                }
            }
        }
        for row in rows_of(&active) {
            match (choices[row], otherwise) {
                (0, 0) => return Err(self.misled(analysis, index, row, &[])),
                (0, _) => choices[row] = otherwise,
                _ => {}
            }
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
                rows_of(active).for_each(|row| holds[row] = !holds[row]);
            }
            Test::And(left, right) | Test::Or(left, right) => {
                self.test(left, active, holds)?;
                let undecided =
                    runs_where(rows_of(active), |row| holds[row] == matches!(test, Test::And(..)));
                self.test(right, &undecided, holds)?;
            }
            Test::Every { period, phase } => {
                rows_of(active).for_each(|row| holds[row] = self.step % period == *phase)
            }
            Test::Otherwise => unreachable!("`otherwise` is never part of another condition"),
        }
        Ok(())
    }

    pub fn call<R>(
        &self,
        code: &Bound<R>,
        active: &[Range<usize>],
        queries: Queries<'_>,
        results: &mut [R],
    ) -> Result<(), Failure> {
        let (world, culprit) = (self.world, Cell::new(None));
        let call = Call {
            table: &world.tables[code.agent],
            boards: &world.boards,
            parameters: &*world.parameters,
            agent: code.agent as u16,
            rows: self.rows.clone(),
            active,
            queries,
            seed: world.seed,
            stream: &code.stream,
            step: self.step,
            simd: world.simd,
            culprit: &culprit,
        };
        catch(|| code.kernel.run(&call, &code.slots, results)).map_err(|cause| Failure {
            task: code.name.clone(),
            step: self.step,
            agent: culprit.get(),
            cause,
        })
    }

    fn failure(&self, task: &str, agent: usize, row: usize, cause: String) -> Failure {
        let id = self.world.tables[agent].ids(self.rows.clone())[row];
        Failure { task: task.into(), step: self.step, agent: Some(id), cause }
    }
}
