//! The thin layer over cudarc: one device, its memory, and launches of the embedded PTX.
//!
//! Memory and modules go through cudarc's lower layer. Its safe one loads modules only with NVRTC's bindings, and
//! allocates from memory pools where a device has them, which is a path that the stand-in would leave untested.

mod buffer;
mod device;
mod explain;
mod kept;
mod probe;
mod slices;
mod stage;
mod transfer;

pub use buffer::Buffer;
pub use device::Device;
pub use probe::{device_count, device_identity, driver_version, has_driver};
