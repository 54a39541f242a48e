//! Unbinding with the members on the host. The potentials are any backend's, so a device uses this for large halos.

mod block;
mod motions;
mod potentials;
mod rounds;
mod shedding;
mod sums;

pub use rounds::unbind;
#[cfg(feature = "hdf5")]
pub use {
    potentials::renew as renew_potentials,
    shedding::{Binding, Source},
};
