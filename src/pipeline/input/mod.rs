//! Opens the snapshot, and reads one rank's share of it.

mod bystanders;
mod describe;
mod details;
mod open;
mod open_boundary;
mod read;
mod share;
mod spacing;

pub use describe::{describe, linking, softenings};
pub use open::open;
pub use read::read;
pub use share::count;
