//! Columns, and the values in them.

mod column;
mod scratch;
mod shared;
mod table;
mod value;

pub(crate) use column::{Column, column_of_type};
pub(crate) use scratch::Scratch;
pub(crate) use shared::{Reading, SharedVec, Writing};
pub use table::Table;
pub(crate) use table::{ID, Length, MOST_ROWS};
pub use value::{Number, Numbers, Value, Values};
