//! Reading and writing a catalogue's files, each in the format that it has or is to have.

pub mod encoder;
pub mod labels;
pub mod names;
pub mod reader;
pub mod writer;
