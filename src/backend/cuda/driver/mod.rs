//! The thin layer over cudarc: one device, its memory, and launches of the embedded PTX.
//!
//! Memory and modules go through cudarc's lower layer. Its safe one loads modules only with NVRTC's bindings, and
//! allocates from the pool that other libraries share.

mod buffer;
mod capture;
mod device;
mod explain;
mod foreign;
mod kept;
mod library;
mod memory;
mod pool;
mod probe;
mod slices;
mod stage;
mod timing;
mod transfer;

pub use buffer::Buffer;
pub use device::Device;
pub use foreign::{Allocation, Event, Stream, device_at};
pub use probe::{device_count, device_identity, driver_version, has_driver, place_of_device};
pub use timing::allow_starting_profilers;
