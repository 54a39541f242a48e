//! The box cut into x-slabs: who owns which particles, and how groups that cross an edge become one halo.
//!
//! A rank owns one slab, or several in a row when one would not fit its backend. Edges between a rank's own slabs are
//! treated like those between ranks, so working in pieces needs no code of its own.

mod attach;
mod buffers;
mod crossings;
mod densities;
mod details;
mod distribute;
mod fragments;
mod homes;
mod layout;
mod linking;
mod loans;
mod numbering;
mod parcel;
#[cfg(feature = "hdf5")]
mod queries;
mod ranking;
mod residents;
mod rows;
mod spheres;
mod strip;
#[cfg(feature = "hdf5")]
pub mod tracks;

pub use attach::{Hosts, attach};
pub use buffers::exchange_buffers;
pub use crossings::Crossings;
pub use densities::{Smoothing, densities};
pub use details::{Details, Reader, Visitor, Wanted, complete_bodies};
pub use distribute::distribute;
pub use fragments::{Anchor, Fragments, collect_fragments, find_anchors};
pub use homes::{Entry, Holding, Measured, bring_home};
pub use layout::Layout;
pub use linking::{GroupKey, SlabGroups, link_slabs};
pub use numbering::number_groups;
pub use parcel::Parcel;
pub use ranking::{Ranking, SortKey};
pub use rows::{KeyedRows, collect_rows};
pub use spheres::{Seed, measure_spheres};
