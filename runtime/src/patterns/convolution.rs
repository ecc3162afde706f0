//! Diffusion, evaporation, and any other convolution of a field.

use std::marker::PhantomData;
use std::ops::Range;

use flambeau_analyser::{Kind, Scalar, Type};

use crate::channel::{Buffer, InPlace};
use crate::device::traced::{Here, Opening, Stencil, Val, View};
use crate::device::{Numeric, argument};
use crate::lattice::{Bands, Real};
use crate::model::{Binding, Call, Kernel, Role, Scene, typed};
use crate::simd::{Sieve, Vectorised};
use crate::{Field, Function, ModelBuilder, Parameters, Weights};

impl<P: Parameters> ModelBuilder<P> {
    /// Replaces a float variable of a field, in every cell at once, by a weighted sum of the block
    /// around the cell.
    #[track_caller]
    pub fn convolve<F: Field>(
        self,
        variable: &str,
        weights: impl Fn(&P) -> Weights + Send + Sync + 'static,
    ) -> Self {
        self.convolution::<F>("convolve", variable, weights)
    }

    /// Has each cell give a share of a float variable to its eight neighbours, in equal parts.
    #[track_caller]
    pub fn diffuse<F: Field>(
        self,
        variable: &str,
        share: impl Fn(&P) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.convolution::<F>("diffuse", variable, move |p| Weights::diffusion(share(p)))
    }

    /// Has each cell lose a share of a float variable.
    #[track_caller]
    pub fn evaporate<F: Field>(
        self,
        variable: &str,
        share: impl Fn(&P) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.convolution::<F>("evaporate", variable, move |p| {
            Weights::mean(0).times(1.0 - share(p))
        })
    }

    #[track_caller]
    fn convolution<F: Field>(
        mut self,
        verb: &str,
        variable: &str,
        weights: impl Fn(&P) -> Weights + Send + Sync + 'static,
    ) -> Self {
        let field = self.entity::<F>();
        let blueprint = &mut self.blueprint;
        let Some(index) = blueprint.variable(field, variable) else { return self };
        let (name, ty) = (
            format!("{verb}_{variable}"),
            blueprint.description.agents[field].variables[index].ty.clone(),
        );
        let Type::Scalar(scalar @ (Scalar::F32 | Scalar::F64)) = ty else {
            blueprint.fault(
                format!("`{verb}` needs a float, but `{variable}` is `{ty}`"),
                "make it `f32` or `f64`, or write a function with a `Stencil`",
            );
            return self;
        };
        let derived = blueprint.code.derived.len();
        blueprint.code.derived.push((
            name.clone(),
            Box::new(move |parameters, lattice| {
                let weights = weights(typed(parameters));
                weights
                    .check(lattice)
                    .map_err(|fault| format!("weights that cannot be used: {fault}"))?;
                Ok(Box::new(Derived { factored: weights.clone().factored(), weights }))
            }),
        ));
        let roles = [Role::View(Kind::Field, ty), Role::Buffer].map(|role| (variable.into(), role));
        let function = if scalar == Scalar::F32 { function::<F, f32> } else { function::<F, f64> };
        self.then(function(&name, roles.into(), derived))
    }
}

fn function<F: Field, T: Real + Numeric>(
    name: &str,
    roles: Vec<(String, Role)>,
    derived: usize,
) -> Function<F> {
    let kernel = Convolution::<T> { derived, number: PhantomData };
    Function::of_kernel(name, roles, Box::new(kernel))
        .with_traced(move |opening| traced::<T>(opening, derived))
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
    fn run(self, _: impl Sieve) {
        let Self { field, weights, buffer, cells } = self;
        weights.apply(
            &field.lattice,
            &field.column.read_all(),
            cells.start,
            &mut buffer.next(cells),
        );
    }
}
