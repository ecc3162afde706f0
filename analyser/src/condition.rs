//! Conditions on transitions, and filters on messages.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A test of an agent or, in a filter, of an agent and a message.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Condition {
    /// A comparison of two values.
    Compare(Operand, Comparison, Operand),
    /// Both hold.
    And(Box<Condition>, Box<Condition>),
    /// At least one holds.
    Or(Box<Condition>, Box<Condition>),
    /// It does not hold.
    Not(Box<Condition>),
    /// The step, modulo a period, equals a phase. With the period `iteration`, the step itself does.
    Time {
        /// A number of steps, or the name of a time unit.
        period: String,
        /// The remainder at which it holds.
        phase: Operand,
    },
    /// A Rust function returns true.
    Function {
        /// The function's name.
        name: String,
        /// The variables that it reads.
        reads: Vec<String>,
    },
    /// No other condition out of the same state holds.
    Otherwise,
}

impl Condition {
    /// The agent variables that it reads.
    pub fn reads(&self) -> Vec<&str> {
        match self {
            Self::Compare(left, _, right) => {
                [left, right].into_iter().flat_map(Operand::agent_variables).collect()
            }
            Self::And(left, right) | Self::Or(left, right) => {
                [left.reads(), right.reads()].concat()
            }
            Self::Not(inner) => inner.reads(),
            Self::Time { phase, .. } => phase.agent_variables(),
            Self::Function { reads, .. } => reads.iter().map(String::as_str).collect(),
            Self::Otherwise => Vec::new(),
        }
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let part = |inner: &Self| match inner {
            Self::And(..) | Self::Or(..) => format!("({inner})"),
            _ => inner.to_string(),
        };
        match self {
            Self::Compare(left, comparison, right) => write!(f, "{left} {comparison} {right}"),
            Self::And(left, right) => write!(f, "{} and {}", part(left), part(right)),
            Self::Or(left, right) => write!(f, "{} or {}", part(left), part(right)),
            Self::Not(inner) if matches!(**inner, Self::Compare(..)) => write!(f, "not ({inner})"),
            Self::Not(inner) => write!(f, "not {}", part(inner)),
            Self::Time { period, phase } => write!(f, "every({period}, {phase})"),
            Self::Function { name, .. } => f.write_str(name),
            Self::Otherwise => f.write_str("otherwise"),
        }
    }
}

/// One side of a comparison.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Operand {
    /// A variable of the agent.
    Agent(String),
    /// A field of the message.
    Message(String),
    /// A literal, or other text that is evaluated as C.
    Text(String),
    /// A condition, which counts as 0 or 1.
    Nested(Box<Condition>),
}

impl Operand {
    pub(crate) fn agent_variables(&self) -> Vec<&str> {
        match self {
            Self::Agent(name) => vec![name],
            Self::Nested(condition) => condition.reads(),
            Self::Message(_) => Vec::new(),
            // FLAME-I pastes the text into C, where the agent is the pointer `a`.
            Self::Text(code) => {
                let in_name = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
                let uses = code
                    .match_indices("a->")
                    .filter(|(place, _)| !code[..*place].ends_with(in_name));
                uses.filter_map(|(place, arrow)| {
                    code[place + arrow.len()..].trim_start().split(|letter| !in_name(letter)).next()
                })
                .collect()
            }
        }
    }
}

impl fmt::Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Agent(name) => write!(f, "a.{name}"),
            Self::Message(name) => write!(f, "m.{name}"),
            Self::Text(text) => f.write_str(text),
            Self::Nested(condition) => write!(f, "({condition})"),
        }
    }
}

/// How two values are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// The left value is an element of the right array.
    In,
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
            Self::In => "in",
        })
    }
}
