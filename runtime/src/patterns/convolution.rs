//! Diffusion, evaporation, and any other convolution of a field.

use flambeau_analyser::{Kind, Scalar, Type};

use crate::channel::Buffer;
use crate::device::twin::{Here, Opening, Stencil, Val, View};
use crate::device::{Numeric, argument};
use crate::lattice::Real;
use crate::model::{Call, Kernel, Role, Slot, typed};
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
                Ok(Box::new(weights))
            }),
        ));
        let roles = [Role::View(Kind::Field, ty), Role::Buffer].map(|role| (variable.into(), role));
        let function =
            Function::<F>::of_kernel(&name, roles.into(), Convolution { derived, scalar });
        let twin = if scalar == Scalar::F32 { twin::<f32> } else { twin::<f64> };
        self.then(function.with_twin(move |opening| twin(opening, derived)))
    }
}

fn twin<T: Real + Numeric>(opening: &mut Opening<'_>, derived: usize) {
    let weights: &Weights =
        opening.row.host.scene.derived[derived].downcast_ref().expect("they were derived for it");
    let old = View::<T>::around(Here::of(opening), opening.slot());
    let sum = weights.terms().fold(Val::of(T::ZERO), |sum, (offset, weight)| {
        sum + argument(T::nearest(weight))
            * old.element(old.at(offset.map(Val::of)).unwrap_or(old.site()))
    });
    Stencil::of(old, opening).set(sum);
}

struct Convolution {
    /// The index of its weights.
    derived: usize,
    scalar: Scalar,
}

impl Kernel<()> for Convolution {
    fn run(&self, call: &Call<'_>, slots: &[Slot], _: &mut [()]) {
        let weights =
            call.scene.derived[self.derived].downcast_ref().expect("they were derived for it");
        call.scene.simd.dispatch(Pass { call, slots, weights, scalar: self.scalar });
    }
}

struct Pass<'p> {
    call: &'p Call<'p>,
    slots: &'p [Slot],
    weights: &'p Weights,
    scalar: Scalar,
}

impl Pass<'_> {
    #[inline(always)]
    fn run_as<T: Real>(self) {
        let Self { call, slots, weights, .. } = self;
        let old = call.scene.tables[slots[0].table].column::<T>(slots[0].variable).read_all();
        let mut new = call.channel::<Buffer>(slots[1]).next(call.rows.clone());
        weights.apply(&call.scene.lattice, &old, call.rows.start, &mut new);
    }
}

impl Vectorised for Pass<'_> {
    #[inline(always)]
    fn run(self, _: impl Sieve) {
        if self.scalar == Scalar::F32 { self.run_as::<f32>() } else { self.run_as::<f64>() }
    }
}
