//! What a kernel in C declares, and so which arguments it gets.

use std::ops::Range;

use flambeau_analyser::{Kind, Scalar};

use super::chunk::{CKernel, Foreign, Lend, Rest};
use super::inputs::{self, Use};
use super::outputs;
use crate::handles::Argument;
use crate::model::{
    Binding, Call, Declarations, DynamicFunction, IS_MOVING, MessageSchema, Role, Schema, Type,
    crowd_of,
};
use crate::storage::with_scalar;
use crate::{Death, Move};

/// The name of a kernel in C and its accesses. Each access is one of `chunk->arguments`, in their
/// order; each method names the C type that the argument points to.
#[must_use]
pub struct Signature {
    name: String,
    roles: Declarations,
    arguments: Vec<(Lend, Range<usize>)>,
}

impl Signature {
    /// A kernel without accesses. Its name decides its random numbers.
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), roles: Declarations::default(), arguments: Vec::new() }
    }

    /// Reads a variable: an array with a number for each row, or `fb_lists`.
    pub fn reads(self, variable: &str, ty: impl Into<Type>) -> Self {
        self.column(variable, ty.into(), Use::Read)
    }

    /// Reads and changes a variable, in the same form.
    pub fn writes(self, variable: &str, ty: impl Into<Type>) -> Self {
        self.column(variable, ty.into(), Use::Write)
    }

    /// Reads a global variable, in the same form with one row.
    pub fn global(self, variable: &str, ty: impl Into<Type>) -> Self {
        self.column(variable, ty.into(), Use::Global)
    }

    /// Draws random numbers: `fb_draws`.
    pub fn random(self) -> Self {
        self.with("", [Role::Random], Box::new(inputs::draws))
    }

    /// Posts messages: an `fb_outbox` for structs of their fields.
    pub fn posts(self, message: &MessageSchema) -> Self {
        self.with("", [Role::Post(message.clone())], Box::new(outputs::posts))
    }

    /// Reads the messages that each row sees in a space or a topology: `fb_near`.
    pub fn near(self, message: &MessageSchema) -> Self {
        self.with("", [Role::Near(message.clone())], Box::new(inputs::near))
    }

    /// Reads all messages of a board that has neither: `fb_board`.
    pub fn all(self, message: &MessageSchema) -> Self {
        self.with("", [Role::All(message.clone())], Box::new(inputs::all))
    }

    /// Learns the cell of each row: `fb_view`.
    pub fn here(self) -> Self {
        self.with("", [Role::Here], Box::new(inputs::here))
    }

    /// Reads a variable of a field around each row: `fb_view`, with `values`.
    pub fn views(self, variable: &str, scalar: Scalar) -> Self {
        let lend: Lend = with_scalar!(scalar, N => Box::new(|call, bindings, rest| {
            inputs::view::<N>(call, bindings[1], |view, _| view.lend(rest));
        }));
        self.field(variable, scalar, None, lend)
    }

    /// Reads how many agents of a type are in each cell: `fb_view`, with `uint32_t` values.
    pub fn crowd(self, agent: &Schema) -> Self {
        self.views(&crowd_of(&agent.name), Scalar::U32)
    }

    /// Reads a variable of a field and changes any cell: `fb_view`, with `values` and `deposits`.
    pub fn deposits(self, variable: &str, scalar: Scalar) -> Self {
        let lend = with_scalar!(scalar, N => outputs::deposits::<N>());
        self.field(variable, scalar, Some(Role::Deposit), lend)
    }

    /// Gives each cell a new value from the old ones around it: `fb_view`, with `values` and `next`.
    pub fn stencil(self, variable: &str, scalar: Scalar) -> Self {
        let lend: Lend = with_scalar!(scalar, N => Box::new(inputs::stencil::<N>));
        self.field(variable, scalar, Some(Role::Buffer), lend)
    }

    /// Claims resources: an `fb_outbox` for `fb_claim`.
    pub fn claims(self, name: &str) -> Self {
        self.with(name, [Role::Claim], outputs::claims())
    }

    /// Learns how those claims have fared: an `fb_award` for each row.
    pub fn awards(self, name: &str) -> Self {
        self.with(name, [Role::Award], Box::new(inputs::awards))
    }

    /// Chooses cells in a move in rounds: an `fb_outbox` for `fb_move`.
    pub fn moves(self) -> Self {
        self.declaring(|all| Move::declare("", all), outputs::moves())
    }

    /// Learns who still wanted to move when the rounds ran out: a `bool` for each row.
    pub fn stranded(self) -> Self {
        self.reads(IS_MOVING, Scalar::Bool)
    }

    /// Adds to a statistic: an `fb_outbox` for `double`.
    pub fn tallies(self, statistic: &str) -> Self {
        self.with(statistic, [Role::Tally], outputs::tallies())
    }

    /// Reads a statistic: `fb_summary`.
    pub fn summary(self, statistic: &str) -> Self {
        self.with(statistic, [Role::Summary], Box::new(inputs::summary))
    }

    /// Creates agents: an `fb_outbox` for structs of their variables. Lists are left out of those,
    /// and start empty.
    pub fn births(self, child: &Schema) -> Self {
        self.with("", [Role::Births(child.clone())], outputs::births(&child.variables))
    }

    /// Ends lives: a `bool` for each row, which the kernel sets for those that die.
    pub fn deaths(self) -> Self {
        self.declaring(|all| Death::declare("", all), Box::new(outputs::deaths))
    }

    /// Reads the number of agents of a type as the stage began: one `uint64_t`.
    pub fn count(self, agent: &Schema) -> Self {
        self.with("", [Role::Count(Some(agent.clone()))], Box::new(inputs::count))
    }

    /// The function that `kernel` is.
    ///
    /// # Safety
    /// `kernel` must stay loaded while a model has it, use each argument only as its method here and
    /// `flambeau.h` say, and write no `bool` but 0 and 1. It is called on several threads at once.
    pub unsafe fn function(self, kernel: CKernel) -> DynamicFunction {
        self.finish(kernel)
    }

    /// The condition that `kernel` is. It sets a `bool` in `chunk->results` for each row.
    ///
    /// # Safety
    /// As for [`function`](Self::function).
    pub unsafe fn condition(self, kernel: CKernel) -> DynamicFunction<bool> {
        self.finish(kernel)
    }

    /// The reach that `kernel` is. It sets a `double` in `chunk->results` for each row.
    ///
    /// # Safety
    /// As for [`function`](Self::function).
    pub unsafe fn reach(self, kernel: CKernel) -> DynamicFunction<f64> {
        self.finish(kernel)
    }

    fn finish<R>(self, kernel: CKernel) -> DynamicFunction<R> {
        let Self { name, roles, arguments } = self;
        DynamicFunction::new(&name, roles.0, Box::new(Foreign { kernel, arguments }))
    }

    fn column(self, variable: &str, ty: Type, how: Use) -> Self {
        let lend: fn(&Call<'_>, Binding, Use, Rest<'_>) = match ty {
            Type::List(scalar) => with_scalar!(scalar, N => inputs::lists::<N>),
            // No variable is an array, so the builder refuses that.
            Type::Number(scalar) | Type::Array(scalar, _) => {
                with_scalar!(scalar, N => inputs::numbers::<N>)
            }
        };
        let role = match how {
            Use::Read => Role::Read(ty.described()),
            Use::Write => Role::Write(ty.described()),
            Use::Global => Role::View(Kind::Globals, ty.described()),
        };
        self.with(variable, [role], Box::new(move |call, at, rest| lend(call, at[0], how, rest)))
    }

    fn field(self, variable: &str, scalar: Scalar, change: Option<Role>, lend: Lend) -> Self {
        let view = Role::View(Kind::Field, Type::Number(scalar).described());
        self.with(variable, [Role::Here, view].into_iter().chain(change), lend)
    }

    fn with(self, name: &str, roles: impl IntoIterator<Item = Role>, lend: Lend) -> Self {
        self.declaring(|all| roles.into_iter().for_each(|role| all.add(name, role)), lend)
    }

    fn declaring(mut self, declare: impl FnOnce(&mut Declarations), lend: Lend) -> Self {
        let first = self.roles.0.len();
        declare(&mut self.roles);
        self.arguments.push((lend, first..self.roles.0.len()));
        self
    }
}
