//! An agent function, before it is part of a model.

use std::marker::PhantomData;

use super::arguments::Role;
use super::kernel::Compiled;
use super::{Agent, Arguments, Kernel};

/// Code with the names and roles of its parameters.
pub(crate) struct Declared<R> {
    pub(super) name: &'static str,
    pub(super) arguments: Vec<(&'static str, Role)>,
    pub(super) kernel: Box<dyn Kernel<R>>,
}

/// What `#[function(A)]` makes of a function that returns `R`: nothing, `bool` for a condition, or
/// `f64` for a reach.
pub struct Function<A, R = ()> {
    pub(super) declared: Declared<R>,
    pub(super) reach: Option<Declared<f64>>,
    agent: PhantomData<fn(A)>,
}

impl<A: Agent, R> Function<A, R> {
    #[doc(hidden)]
    pub fn new<Args: Arguments>(
        name: &'static str,
        names: &[&'static str],
        body: impl for<'a> Fn(Args::Items<'a>) -> R + Send + Sync + 'static,
    ) -> Self {
        let mut roles = Vec::new();
        Args::roles(&mut roles);
        let arguments = names.iter().copied().zip(roles).collect();
        let kernel = Box::new(Compiled::<Args, _>(body, PhantomData));
        Self { declared: Declared { name, arguments, kernel }, reach: None, agent: PhantomData }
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
pub fn idle<A: Agent>() -> Function<A> {
    Function::new::<()>("idle", &[], |()| ())
}
