//! The CUDA backend. `docs/kernels.md` says how to change and test its kernels.

mod array_check;
mod arrays;
mod backend;
mod cases;
mod comparison;
mod driver;
mod gravity;
mod groups;
#[cfg(test)]
mod guest_tests;
mod kernels;
mod link;
mod merge_sort;
#[cfg(test)]
mod order_tests;
mod profiles;
mod records;
mod reduce;
mod resident;
mod scan;
mod search;
mod sets;
mod structures;
#[cfg(test)]
mod subhalo_tests;
#[cfg(test)]
pub mod tests;
mod unbinding;
mod vetting;

pub use arrays::Strided;
pub use backend::{BYTES_A_PARTICLE, CudaBackend};
pub use cases::Case;
pub use driver::{
    Allocation, Event, Stream, allow_starting_profilers, device_at, device_count, device_identity, driver_version,
    has_driver, place_of_device,
};
#[cfg(test)]
pub use tests::on_standin;
