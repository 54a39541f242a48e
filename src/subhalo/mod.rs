//! The self-bound subhalos of each halo, by SUBFIND's rules. `docs/subhalos.md` states them.

mod block;
mod candidates;
mod concentration;
mod find;
mod motions;
mod potentials;
mod properties;
mod rules;
mod shedding;
#[cfg(test)]
mod tests;
mod unbinding;

pub use find::find;
pub use rules::Rules;
#[cfg(feature = "hdf5")]
pub use {
    potentials::renew as renew_potentials,
    properties::{Bound, measure},
    rules::GRAVITY,
    shedding::{Binding, Source},
};
