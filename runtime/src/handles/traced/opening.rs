//! Gives the traced form of a function its arguments, in the order in which the function declares them.

use crate::Number;
use crate::device::shader::{Leaf, Primitive, Traced, Val, leaves, supplied, variable};
use crate::device::{Opening, Recorder, Row};
use crate::model::{Binding, DynamicFunction, TracedKernel};

impl<R> DynamicFunction<R> {
    /// Gives it a traced form, with which it belongs on a GPU.
    pub(crate) fn marked<T: Traced>(
        self,
        code: impl Fn(&mut Opening<'_>) -> T + Send + Sync + 'static,
    ) -> Self {
        self.recorded_by(true, Box::new(move |opening| leaves(code(opening))))
    }

    /// Gives it one with which it runs on a GPU only if its data is there anyway.
    pub(crate) fn following<T: Traced>(
        self,
        code: impl Fn(&mut Opening<'_>) -> T + Send + Sync + 'static,
    ) -> Self {
        self.recorded_by(false, Box::new(move |opening| leaves(code(opening))))
    }

    #[inline(never)]
    fn recorded_by(mut self, is_marked: bool, body: Recorder) -> Self {
        self.traced = Some(checking_positions(is_marked, body));
        self
    }
}

fn checking_positions(is_marked: bool, body: Recorder) -> TracedKernel {
    let code: Recorder = Box::new(move |opening| {
        let result: Vec<Leaf> = body(opening);
        opening.check_positions();
        result
    });
    TracedKernel { code: Box::new(code), is_marked }
}

/// The traced form of an [`Argument`](crate::handles::Argument). It takes the same bindings.
#[diagnostic::on_unimplemented(message = "a function on a GPU cannot take this")]
pub trait Opens {
    fn open(opening: &mut Opening<'_>) -> Self;
}

impl Opening<'_> {
    pub fn take<T: Opens>(&mut self) -> T {
        T::open(self)
    }

    pub fn count(&mut self) -> Val<u64> {
        let table = self.binding().table;
        supplied(move |supply| supply.host.scene.populations[table])
    }

    pub fn global<T: Number>(&mut self) -> Val<T> {
        let Binding { table, variable, .. } = self.binding();
        supplied(move |supply| supply.host.scene.tables[table].column::<T>(variable).read(0..1)[0])
    }

    fn check_positions(&self) {
        let (Row { host, agent, .. }, code) = (self.row, &self.row.host.model.code);
        let board = code.agents[agent].space.and_then(|board| code.channels[board].board.as_ref());
        let axes = &code.agents[agent].axes[..board.map_or(0, |board| board.format.axes.len())];
        for &(variable, value) in &self.written {
            if let Some(axis) = axes.iter().position(|&known| known == variable) {
                super::space::check_finite(axis, Val::new(value));
            }
            if let Some(axis) =
                code.agents[agent].cell.iter().flatten().position(|&known| known == variable)
            {
                super::Lattice::of(host.scene.lattice).check(axis, Val::new(value));
            }
        }
    }
}

impl<T: Primitive> Opens for Val<T> {
    fn open(opening: &mut Opening<'_>) -> Self {
        let column = opening.binding().variable;
        let value = opening.row.value(column);
        if !opening.writes.contains(&column) {
            return value;
        }
        let value = variable(value);
        opening.written.push((column, value.0));
        value
    }
}

#[derive(Clone, Copy)]
pub struct Step(pub Val<u64>);

impl Opens for Step {
    fn open(_: &mut Opening<'_>) -> Self {
        Self(supplied(|supply| supply.host.scene.moment.step))
    }
}

#[derive(Clone, Copy)]
pub struct Round(pub Val<u64>);

impl Opens for Round {
    fn open(_: &mut Opening<'_>) -> Self {
        Self(supplied(|supply| supply.host.scene.moment.round))
    }
}

#[derive(Clone, Copy)]
pub struct Stranded(pub Val<bool>);

impl Opens for Stranded {
    fn open(opening: &mut Opening<'_>) -> Self {
        Self(opening.take())
    }
}
