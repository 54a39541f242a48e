//! The self-bound subhalos of each halo, by SUBFIND's rules. `docs/subhalos.md` states them.

mod candidates;
mod concentration;
mod find;
mod properties;
mod rules;
#[cfg(test)]
mod tests;

pub use find::find;
pub use rules::Rules;
#[cfg(feature = "hdf5")]
pub use {
    properties::{Bound, measure},
    rules::GRAVITY,
};
