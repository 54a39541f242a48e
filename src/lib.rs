//! A friends-of-friends halo finder and halo matcher.
//!
//! | To | Use |
//! |---|---|
//! | find groups, halos or subhalos in slices or a snapshot, on the CPU or a GPU | [`Finder`] |
//! | do so for particles on a GPU, or spread over ranks | [`DeviceArray`], [`Ranks`] |
//! | read a GADGET, AREPO, GIZMO, SWIFT, EAGLE, Tipsy, RAMSES or bigfile snapshot | [`Snapshot`] |
//! | read a catalogue of this program's or MatchMaker's | [`Catalogue`] |
//! | read or write one with its subhalos and members | [`FullCatalogue`] |
//! | follow subhalos through a run | `Finder::history` and `Tracks`, with the `hdf5` feature |
//! | match halos across simulations, or through time | `matching`, with the same feature |
//! | build merger trees | `trees`, with the same feature |
//! | stop a long call from another thread | [`Interrupt`] |
//!
//! ```
//! use matchmaker::{BackendChoice, Finder, Snapshot};
//!
//! let snapshot = Snapshot::read("sample/snapshot_002", 1)?;
//! let mut finder = Finder::new(BackendChoice::Auto)?;
//! let halos = finder.halos(snapshot.particles(), snapshot.box_size, 0.2 * snapshot.mean_spacing(), 20)?;
//! println!("the largest of {} halos has {:.2e} Msun/h", halos.len(), halos[0].mass);
//! assert_eq!((halos.len(), halos[0].members), (95, 1483));
//! # Ok::<(), matchmaker::Error>(())
//! ```
//!
//! The library prints nothing, and reports through the `log` crate.
#![warn(missing_docs)]

mod backend;
mod catalogue;
#[doc(hidden)]
pub mod cli;
mod comm;
mod domain;
mod ground;
mod halo;
#[cfg(feature = "hdf5")]
mod history;
mod library;
#[cfg(feature = "hdf5")]
pub mod matching;
mod params;
mod pipeline;
mod plot;
#[cfg(feature = "hdf5")]
mod runs;
mod snapshot;
mod subhalo;
#[cfg(feature = "hdf5")]
mod tracking;
#[cfg(feature = "hdf5")]
mod tree_file;
#[cfg(feature = "hdf5")]
pub mod trees;

pub use catalogue::{Catalogue, Column, Values};
pub use comm::{Operation, Transport};
pub use ground::error::{Error, ErrorKind, Result};
pub use ground::records::backend_choice::BackendChoice;
pub use ground::records::halo::Halo;
pub use ground::system::interrupt::Interrupt;
pub use library::{
    Arrays, Description, DeviceArray, DeviceLabels, DeviceStream, FindOptions, Finder, FullCatalogue, List, Number,
    Particles, Ranks, Reals, Snapshot, Timings,
};
#[cfg(feature = "hdf5")]
pub use {
    history::Census,
    library::{History, HistoryOptions, Tracks},
};
