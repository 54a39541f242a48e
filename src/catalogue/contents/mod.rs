//! What a catalogue holds, whatever its format.

pub mod columns;
pub mod counts;
pub mod datasets;
pub mod header;
pub mod listing;
pub mod table;
pub mod values;
