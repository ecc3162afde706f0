//! Works out where a chunk of agents are before their function runs, as it may move them.

use std::array::from_fn;
use std::ops::Range;
use std::slice;

use super::Chunk;
use super::selection::{is_dense, rows_of};
use crate::Failure;
use crate::channel::board::{Addressing, Queries, Sights, count_dangling};
use crate::geometry::{AXES, LENGTHS, Stretches};
use crate::model::{Bound, Centre, Transition};
use crate::panics::catch;
use crate::storage::{Reading, Scratch, Stale};

/// The first of the rows in `runs` whose value, one for each, does not fit.
fn first_unfit<T: Copy>(
    values: &[T],
    runs: &[Range<usize>],
    fits: impl Fn(T) -> bool,
) -> Option<usize> {
    // Without an early exit, the usual case vectorises.
    if values.iter().fold(0, |unfit, &value| unfit | u64::from(!fits(value))) == 0 {
        return None;
    }
    rows_of(runs).zip(values).find(|(_, value)| !fits(**value)).map(|(row, _)| row)
}

/// Unlike the standard test, this is one vector comparison on every CPU.
fn is_finite(number: f64) -> bool {
    number * 0.0 == 0.0
}

impl Chunk<'_> {
    /// Calls a function with the searches that it makes.
    pub(crate) fn search_and_call(
        &self,
        transition: &Transition,
        active: &[Range<usize>],
    ) -> Result<(), Failure> {
        let (code, nothing) = (&transition.function, &mut vec![(); self.rows.len()]);
        let sights = self.sights(code, active)?;
        let queries =
            Queries { sights: sights.as_deref().map_or(&[], |all| all), ..Queries::default() };
        if code.dimensions == 0 {
            return self.call(code, active, queries, nothing);
        }

        let axes = &self.world.model.code.agents[code.agent].axes[..code.dimensions];
        let mut centres: [Scratch<f64>; 3] = from_fn(|_| Scratch::empty());
        for ((centres, &variable), name) in centres.iter_mut().zip(axes).zip(AXES) {
            let column =
                self.world.tables[code.agent].column::<f64>(variable).read(self.rows.clone());
            active.iter().for_each(|run| centres.extend_from_slice(&column[run.clone()]));
            if let Some(row) = first_unfit(centres, active, is_finite) {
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
        self.call(code, active, Queries { centres, reaches: &reaches, ..queries }, nothing)
    }

    fn sights(
        &self,
        code: &Bound<()>,
        active: &[Range<usize>],
    ) -> Result<Option<Scratch<Sights>>, Failure> {
        if code.places.is_empty() {
            return Ok(None);
        }
        let mut sights = Scratch::empty();
        for (board, place) in &code.places {
            let table = &self.world.tables[code.agent];
            if !self.is_copy(code.agent) {
                self.world.directories[*board].count(Addressing::Links, |ids| {
                    count_dangling(table, place, self.rows.clone(), active, ids)
                });
            }
            let board = self.world.board(*board).expect("only a board places its readers");
            let seen = catch(|| board.sights(table, place, self.rows.clone(), active));
            sights.push(seen.map_err(|cause| Failure::new(&code.name, self.moment.step, cause))?);
        }
        Ok(Some(sights))
    }

    /// For each `active` row of the chunk, the cell on which a function runs.
    pub(crate) fn cells<R>(
        &self,
        code: &Bound<R>,
        centre: Centre,
        active: &[Range<usize>],
    ) -> Result<[Stale<i32>; 2], Failure> {
        let (mut cells, lattice) =
            ([(); 2].map(|()| Stale::new(self.rows.len())), self.world.rules.lattice);
        let [xs, ys] = cells.each_mut().map(|axis| &mut **axis);
        let (Centre::Agent(variables) | Centre::Goal(variables)) = centre else {
            for (row, here) in Stretches::new(lattice, self.rows.start, 0..xs.len()).flatten() {
                [xs[row], ys[row]] = here.cell();
            }
            return Ok(cells);
        };
        let [x, y] = self.columns(code, variables);
        if is_dense(active, xs.len()) {
            xs.copy_from_slice(&x);
            ys.copy_from_slice(&y);
        } else {
            for run in active {
                run.clone().for_each(|row| (xs[row], ys[row]) = (x[row], y[row]));
            }
        }
        self.check_axis(code, 0, xs, active)?;
        self.check_axis(code, 1, ys, active)?;
        Ok(cells)
    }

    fn columns<R, const N: usize>(
        &self,
        code: &Bound<R>,
        variables: [usize; N],
    ) -> [Reading<'_, i32>; N] {
        variables
            .map(|variable| self.world.tables[code.agent].column(variable).read(self.rows.clone()))
    }

    fn check_axis<R>(
        &self,
        code: &Bound<R>,
        axis: usize,
        column: &[i32],
        active: &[Range<usize>],
    ) -> Result<(), Failure> {
        let side = self.world.rules.lattice.sides()[axis];
        if is_dense(active, column.len())
            && column.iter().fold(true, |all, &place| all & ((place as u32) < side))
        {
            return Ok(());
        }
        rows_of(active).find(|&row| column[row] as u32 >= side).map_or(Ok(()), |row| {
            let cause = format!(
                "`{}` is {}, but on the lattice it must be from 0 to {}",
                AXES[axis],
                column[row],
                side - 1
            );
            Err(self.failure(&code.name, code.agent, row, cause))
        })
    }

    /// Blames a position or an array that cannot be on the function that wrote it.
    pub(crate) fn check_writes(
        &self,
        transition: &Transition,
        active: &[Range<usize>],
    ) -> Result<(), Failure> {
        let (Transition { function: code, writes, .. }, world) = (transition, self.world);
        let (agent, table) = (&world.model.code.agents[code.agent], &world.tables[code.agent]);
        let dimensions = agent
            .space
            .and_then(|board| world.model.code.channels[board].board.as_ref())
            .map_or(0, |board| board.format.axes.len());
        for (&variable, name) in
            agent.axes[..dimensions].iter().zip(AXES).filter(|(axis, _)| writes.contains(axis))
        {
            let column = table.column::<f64>(variable).read(self.rows.clone());
            if let Some(row) = first_unfit(&column, slice::from_ref(&(0..column.len())), is_finite)
            {
                let cause =
                    format!("it set `{name}` to {}, but a position must be finite", column[row]);
                return Err(self.failure(&code.name, code.agent, row, cause));
            }
        }
        for &variable in writes {
            table.check_length(variable, self.rows.clone()).map_err(|(row, cause)| {
                self.failure(&code.name, code.agent, row - self.rows.start, cause)
            })?;
        }
        for (axis, &variable) in
            agent.cell.iter().flatten().enumerate().filter(|(_, axis)| writes.contains(axis))
        {
            self.check_axis(code, axis, &self.columns(code, [variable])[0], active)?;
        }
        Ok(())
    }
}
