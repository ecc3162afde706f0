//! An agent function, before it is part of a model.

use std::marker::PhantomData;

use super::kernel::Compiled;
use super::{AXES, Arguments, Declarations, Entity, Kernel, Role};
use crate::device::traced::{Opening, Traced, TracedKernel};

/// Code with the names and roles of its parameters.
pub(crate) struct Declared<R> {
    pub(super) name: String,
    pub(super) roles: Vec<(String, Role)>,
    pub(super) kernel: Box<dyn Kernel<R>>,
    pub(super) traced: Option<TracedKernel>,
    /// The variables that say where on the lattice it runs.
    pub(super) centre: [&'static str; 2],
}

/// What `#[function(A)]` makes of a function that returns `R`: nothing, `bool` for a condition, or
/// `f64` for a reach.
pub struct Function<A, R = ()> {
    pub(super) declared: Declared<R>,
    pub(super) reach: Option<Declared<f64>>,
    /// The variable without which an agent is passed over.
    pub(super) only: Option<&'static str>,
    agent: PhantomData<fn(A)>,
}

impl<A: Entity, R> Function<A, R> {
    #[doc(hidden)]
    pub fn new<Args: Arguments>(
        name: &str,
        names: &[&str],
        body: impl for<'a> Fn(Args::Items<'a>) -> R + Send + Sync + 'static,
    ) -> Self {
        Self::declared_by(
            name,
            names,
            Args::declare,
            Box::new(Compiled::<A, Args, _>(body, PhantomData)),
        )
    }

    fn declared_by(
        name: &str,
        names: &[&str],
        declare: fn(&[&str], &mut Declarations),
        kernel: Box<dyn Kernel<R>>,
    ) -> Self {
        let mut all = Declarations::default();
        declare(names, &mut all);
        Self::of_kernel(name, all.0, kernel)
    }

    pub(crate) fn of_kernel(
        name: &str,
        roles: Vec<(String, Role)>,
        kernel: Box<dyn Kernel<R>>,
    ) -> Self {
        let declared =
            Declared { name: name.into(), roles, kernel, traced: None, centre: [AXES[0], AXES[1]] };
        Self { declared, reach: None, only: None, agent: PhantomData }
    }
}

impl<A, R> Function<A, R> {
    #[doc(hidden)]
    #[must_use]
    pub fn with_traced<T: Traced>(
        mut self,
        code: impl Fn(&mut Opening<'_>) -> T + Send + Sync + 'static,
    ) -> Self {
        self.declared.traced = Some(TracedKernel::new(true, code));
        self
    }

    /// A traced form with which it runs on a GPU only if its data is there anyway.
    pub(crate) fn following<T: Traced>(
        mut self,
        code: impl Fn(&mut Opening<'_>) -> T + Send + Sync + 'static,
    ) -> Self {
        self.declared.traced = Some(TracedKernel::new(false, code));
        self
    }

    pub(crate) fn name(&self) -> &str {
        &self.declared.name
    }

    /// Whether it uses a variable or channel with this name.
    pub(crate) fn declares(&self, name: &str) -> bool {
        self.declared.roles.iter().any(|(known, _)| known == name)
    }

    /// Costs next to nothing where few agents have the `bool` variable set, unlike a branch.
    pub(crate) fn only_where(self, variable: &'static str) -> Self {
        Self { only: Some(variable), ..self }
    }

    pub(crate) fn is_only_where(&self, variable: &str) -> bool {
        self.only == Some(variable)
    }

    pub(crate) fn centred_on(mut self, variables: [&'static str; 2]) -> Self {
        self.declared.centre = variables;
        self
    }

    pub(super) fn untyped(self) -> Function<(), R> {
        Function { declared: self.declared, reach: self.reach, only: self.only, agent: PhantomData }
    }
}

/// The name of a `#[function(A)]` that returns nothing.
#[diagnostic::on_unimplemented(
    message = "this is not an agent function",
    note = "put `#[function(TheAgent)]` on a function that returns nothing, and pass its name"
)]
pub trait IntoFunction<A>: Sized {
    #[doc(hidden)]
    fn into_function(self) -> Function<A>;

    /// The function with searches that go as far as `reach` says for each agent, instead of as far
    /// as the space's radius. They are fastest where the two are alike.
    fn within(self, reach: impl FnOnce() -> Function<A, f64>) -> Function<A> {
        Function { reach: Some(reach().declared), ..self.into_function() }
    }
}

impl<A> IntoFunction<A> for Function<A> {
    fn into_function(self) -> Self {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<A, F: FnOnce() -> Function<A>> IntoFunction<A> for F {
    fn into_function(self) -> Function<A> {
        self()
    }
}

/// The function that does nothing, for a branch that only changes the state.
pub fn idle<A: Entity>() -> Function<A> {
    Function::new::<()>("idle", &[], |()| ()).following(|_| ())
}
