//! The conditions on transitions.

use std::ops::Not;

use super::DynamicFunction;

/// An expression over functions `F` that return `bool`.
pub(crate) enum Test<F> {
    Function(F),
    Not(Box<Self>),
    And(Box<Self>, Box<Self>),
    Or(Box<Self>, Box<Self>),
    Every {
        period: u64,
        phase: u64,
    },
    /// Never part of another.
    Otherwise,
}

impl Test<DynamicFunction<bool>> {
    /// The name of its first function.
    pub(super) fn first_name(&self) -> Option<&str> {
        match self {
            Self::Function(function) => Some(&function.name),
            Self::Not(inner) => inner.first_name(),
            Self::And(left, right) | Self::Or(left, right) => {
                left.first_name().or(right.first_name())
            }
            Self::Every { .. } | Self::Otherwise => None,
        }
    }
}

/// A test of agents, or of the model as a whole. `!` negates it.
#[must_use]
pub struct DynamicCondition(pub(crate) Test<DynamicFunction<bool>>);

impl From<DynamicFunction<bool>> for DynamicCondition {
    fn from(function: DynamicFunction<bool>) -> Self {
        Self(Test::Function(function))
    }
}

impl DynamicCondition {
    /// Holds in the steps that leave the remainder `phase` when divided by `period`.
    pub fn every(period: u64, phase: u64) -> Self {
        Self(Test::Every { period, phase })
    }

    /// Both hold. `other` is tested only where this one does.
    pub fn and(self, other: impl Into<Self>) -> Self {
        Self(Test::And(self.0.into(), other.into().0.into()))
    }

    /// At least one holds. `other` is tested only where this one does not.
    pub fn or(self, other: impl Into<Self>) -> Self {
        Self(Test::Or(self.0.into(), other.into().0.into()))
    }
}

impl Not for DynamicCondition {
    type Output = Self;

    fn not(self) -> Self {
        Self(Test::Not(self.0.into()))
    }
}
