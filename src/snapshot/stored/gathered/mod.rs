//! Columns that are not one plain array in one file: fields of records, vectors stored axis by axis, lines of text,
//! arrays that run through many files, and types that lie mixed together.

pub mod census;
pub mod field;
pub mod lines;
pub mod mixture;
pub mod store;
pub mod stream;
