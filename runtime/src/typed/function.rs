//! An agent function, before it is part of a model.

use std::marker::PhantomData;

use crate::Entity;
use crate::handles::Arguments;
use crate::handles::traced::{Opening, Traced};
use crate::model::DynamicFunction;

/// What `#[function(A)]` makes of a function that returns `R`: nothing, `bool` for a condition, or
/// `f64` for a reach.
pub struct Function<A, R = ()>(pub(super) DynamicFunction<R>, PhantomData<fn(A)>);

impl<A: Entity, R> Function<A, R> {
    #[doc(hidden)]
    pub fn new<Args: Arguments>(
        name: &str,
        names: &[&str],
        usual: impl for<'a> Fn(Args::Items<'a>) -> R + Send + Sync + 'static,
        at_edges: impl for<'a> Fn(Args::Items<'a>) -> R + Send + Sync + 'static,
        portable: impl for<'a> Fn(Args::Items<'a>) -> R + Send + Sync + 'static,
    ) -> Self {
        Self(
            DynamicFunction::compiled_thrice::<A, Args>(name, names, (usual, at_edges, portable)),
            PhantomData,
        )
    }
}

impl<A, R> Function<A, R> {
    #[doc(hidden)]
    #[must_use]
    pub fn with_traced<T: Traced>(
        self,
        code: impl Fn(&mut Opening<'_>) -> T + Send + Sync + 'static,
    ) -> Self {
        Self(self.0.marked(code), PhantomData)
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
        Function(self.into_function().0.within(reach().0), PhantomData)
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
    Function(DynamicFunction::idle(), PhantomData)
}
