//! Columns and records, and the values in them.

mod column;
mod records;
mod scratch;
mod shared;
mod table;
mod value;

pub(crate) use column::{Column, column_of_type};
pub(crate) use records::{
    Layout, LentRecords, RecordBuffer, Records, RustLayout, SharedRecords, Strided,
};
pub(crate) use scratch::Scratch;
pub(crate) use shared::{Reading, SharedVec, Writing};
pub use table::Table;
pub(crate) use table::{ID, Length, MOST_ROWS};
pub(crate) use value::with_scalar;
pub use value::{Number, Numbers, Value, Values};
