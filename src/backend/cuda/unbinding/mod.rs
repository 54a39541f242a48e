//! Unbinding with the members on the device. In each round the host sees only a record for each candidate.

mod parts;
mod pieces;
mod rounds;

pub use parts::parts;
pub use rounds::unbind;
