//! The file of one output's tracks: our catalogue of its groups, the plain layout of HBT-HERONS's subhalos, and the
//! state that the next output needs. So one rename finishes an output, and a run can go on from any.

mod checksum;
mod columns;
mod contents;
mod read;
mod stamp;
mod write;

pub use checksum::Checksum;
pub use contents::Contents;
pub use read::{Lengths, TracksFile};
pub use stamp::{Facts, Record, Stamp, is_tracks};
pub use write::TracksEncoder;
