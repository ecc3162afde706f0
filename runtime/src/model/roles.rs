//! What the parameters of a function declare, and where their data is found.

use std::any::TypeId;
use std::slice;

use flambeau_analyser::{Kind, Type};

use super::{MessageSchema, Schema};

/// The transient variables and the claims of a move in rounds.
pub(crate) const IS_MOVING: &str = "is moving";
pub(crate) const GOAL: [&str; 2] = ["goal x", "goal y"];
pub(crate) const GOALS: &str = "free cells";

/// The transient variable of the cells that counts the agents of a type.
pub(crate) fn crowd_of(agent: &str) -> String {
    format!("crowd of {agent}")
}

/// One thing that a parameter declares. Most find their variable or channel by name.
#[derive(Clone)]
pub(crate) enum Role {
    Read(Type),
    Write(Type),
    Post(MessageSchema),
    Near(MessageSchema),
    All(MessageSchema),
    Parameters(TypeId, &'static str),
    Random,
    Here,
    /// Reads any row of a variable of a field, or of the globals.
    View(Kind, Type),
    /// Deposits on the variable that was viewed just before.
    Deposit,
    /// Makes a new version of the variable that was viewed just before.
    Buffer,
    Claim,
    Award,
    Tally,
    Summary,
    Births(Schema),
    Death,
    /// None for the function's own type.
    Count(Option<Schema>),
}

impl Role {
    /// Whether a condition or a reach may have it.
    pub fn suits_a_test(&self) -> bool {
        use Role::*;
        matches!(
            self,
            Read(_) | Parameters(..) | Random | Here | View(..) | Award | Summary | Count(_)
        )
    }
}

/// The roles of a function's parameters, each with the name that it goes by.
#[derive(Default)]
pub struct Declarations(pub(crate) Vec<(String, Role)>);

impl Declarations {
    pub(crate) fn add(&mut self, name: &str, role: Role) {
        self.0.push((name.into(), role));
    }
}

/// Where the data of one role is.
#[derive(Clone, Copy, Default)]
pub struct Binding {
    pub table: usize,
    /// For a `Near` with a topology, how many others come before it.
    pub variable: usize,
    pub channel: usize,
}

/// One [`Binding`] for each role, in the order of their declaration.
pub struct Bindings<'s>(pub(crate) slice::Iter<'s, Binding>);

impl Bindings<'_> {
    #[inline(always)]
    pub(crate) fn take(&mut self) -> Binding {
        *self.0.next().expect("an argument takes the bindings that it declares")
    }
}
