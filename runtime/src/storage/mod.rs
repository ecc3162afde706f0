//! Columns and records, and the values in them.

mod append;
mod borrows;
mod column;
mod records;
mod scratch;
mod shared;
mod table;
mod value;

pub(crate) use append::{AppendBuffer, Cursor};
pub(crate) use column::{Column, column_of_type, span};
pub(crate) use records::{
    Layout, LentRecords, RecordBuffer, Records, RustLayout, SharedRecords, Strided,
};
pub(crate) use scratch::{Scratch, Stale};
pub(crate) use shared::{OutputVec, Reading, Ref, RefMut, SharedCell, SharedVec, Writing};
pub use table::Table;
pub(crate) use table::{ID, Length, MOST_ROWS};
pub(crate) use value::with_scalar;
pub use value::{Number, Numbers, Value, Values};
