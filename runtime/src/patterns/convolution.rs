//! Diffusion, evaporation, and any other convolution of a field.

use std::marker::PhantomData;
use std::ops::Range;

use flambeau_analyser::{Kind, Scalar, Type};

use crate::Weights;
use crate::channel::{Buffer, InPlace, Scene};
use crate::device::shader::{Numeric, argument};
use crate::geometry::{Bands, Real};
use crate::handles::traced::{Here, Opening, Stencil, Val, View};
use crate::model::{
    Binding, Call, DynamicBuilder, DynamicFunction, FromParameters, Kernel, ParameterValues, Role,
    Schema,
};
use crate::simd::{Prefilter, Vectorised};

impl DynamicBuilder {
    /// Replaces a float variable of a field, in every cell at once, by a weighted sum of the block
    /// around the cell.
    #[track_caller]
    pub fn convolve(
        &mut self,
        field: &Schema,
        variable: &str,
        weights: impl Fn(&ParameterValues) -> Weights + Send + Sync + 'static,
    ) -> &mut Self {
        self.convolution("convolve", field, variable, Box::new(weights))
    }

    /// Has each cell give a share of a float variable to its eight neighbours, in equal parts.
    #[track_caller]
    pub fn diffuse(
        &mut self,
        field: &Schema,
        variable: &str,
        share: impl Fn(&ParameterValues) -> f64 + Send + Sync + 'static,
    ) -> &mut Self {
        self.convolution(
            "diffuse",
            field,
            variable,
            Box::new(move |p| Weights::diffusion(share(p))),
        )
    }

    /// Has each cell lose a share of a float variable.
    #[track_caller]
    pub fn evaporate(
        &mut self,
        field: &Schema,
        variable: &str,
        share: impl Fn(&ParameterValues) -> f64 + Send + Sync + 'static,
    ) -> &mut Self {
        let weights = move |p: &ParameterValues| Weights::mean(0).times(1.0 - share(p));
        self.convolution("evaporate", field, variable, Box::new(weights))
    }

    #[track_caller]
    fn convolution(
        &mut self,
        verb: &str,
        schema: &Schema,
        variable: &str,
        weights: FromParameters<Weights>,
    ) -> &mut Self {
        let field = self.enter_as(schema, Kind::Field);
        let Some(index) = self.variable(field, variable) else { return self };
        let (name, ty) = (
            format!("{verb}_{variable}"),
            self.description.agents[field].variables[index].ty.clone(),
        );
        let Type::Scalar(scalar @ (Scalar::F32 | Scalar::F64)) = ty else {
            self.fault(
                format!("`{verb}` needs a float, but `{variable}` is `{ty}`"),
                "make it `f32` or `f64`, or write a function with a `Stencil`",
            );
            return self;
        };
        let derived = self.code.derived.len();
        self.code.derived.push((
            name.clone(),
            Box::new(move |parameters, lattice| {
                let weights = weights(parameters);
                weights
                    .check(lattice)
                    .map_err(|fault| format!("weights that cannot be used: {fault}"))?;
                Ok(Box::new(Derived { factored: weights.clone().factored(), weights }))
            }),
        ));
        let roles = [Role::View(Kind::Field, ty), Role::Buffer].map(|role| (variable.into(), role));
        let function = if scalar == Scalar::F32 { function::<f32> } else { function::<f64> };
        self.then(schema, function(&name, roles.into(), derived))
    }
}

fn function<T: Real + Numeric>(
    name: &str,
    roles: Vec<(String, Role)>,
    derived: usize,
) -> DynamicFunction {
    let kernel = Convolution::<T> { derived, number: PhantomData };
    DynamicFunction::new(name, roles, Box::new(kernel))
        .marked(move |opening| traced::<T>(opening, derived))
}

fn traced<T: Real + Numeric>(opening: &mut Opening<'_>, derived: usize) {
    let weights = &Derived::of(&opening.row.host.scene, derived).weights;
    let old = View::<T>::around(Here::of(opening), opening.binding());
    let sum = weights.terms().fold(Val::of(T::ZERO), |sum, (offset, weight)| {
        sum + argument(T::nearest(weight))
            * old.element(old.at(offset.map(Val::of)).unwrap_or(old.site()))
    });
    Stencil::of(old, opening).set(sum);
}

struct Derived {
    weights: Weights,
    factored: (Weights, f64),
}

impl Derived {
    fn of<'s>(scene: &Scene<'s>, index: usize) -> &'s Self {
        scene.derived[index].downcast_ref().expect("they were derived for it")
    }
}

struct Convolution<T> {
    /// The index of its weights.
    derived: usize,
    number: PhantomData<T>,
}

fn bands<'s, T: Real>(scene: &Scene<'s>, buffer: &'s Buffer, derived: usize) -> Bands<'s, T> {
    let table = &scene.tables[buffer.target.table];
    Bands {
        lattice: scene.lattice,
        weights: &Derived::of(scene, derived).factored,
        own: table.own_rows(),
        column: table.column(buffer.target.variable),
        rims: buffer.spare(),
    }
}

impl<T: Real> Kernel<()> for Convolution<T> {
    fn run(&self, call: &Call<'_>, bindings: &[Binding], _: &mut [()]) {
        let buffer = call.channel::<Buffer>(bindings[1]);
        let field = bands::<T>(&call.scene, buffer, self.derived);
        if buffer.bands == 0 {
            let weights = &Derived::of(&call.scene, self.derived).weights;
            return call.scene.simd.dispatch(Pass {
                field,
                weights,
                buffer,
                cells: call.rows.clone(),
            });
        }
        field.keep_rims(call.rows.clone());
        if call.rows.start > field.own.start {
            return;
        }
        buffer.leave(InPlace {
            change: |scene, buffer, derived, band| {
                scene.simd.dispatch((bands::<T>(scene, buffer, derived), band))
            },
            argument: self.derived,
        });
    }
}

/// Fills some cells of the second buffer.
struct Pass<'p, T> {
    field: Bands<'p, T>,
    weights: &'p Weights,
    buffer: &'p Buffer,
    cells: Range<usize>,
}

impl<T: Real> Vectorised for Pass<'_, T> {
    #[inline(always)]
    fn run<P: Prefilter>(self, _: P) {
        let Self { field, weights, buffer, cells } = self;
        weights.apply(
            &field.lattice,
            &field.column.read_all(),
            cells.start,
            &mut buffer.next(cells),
        );
    }
}
