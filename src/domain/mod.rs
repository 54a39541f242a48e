//! The box cut into x-slabs: who owns which particles, and how groups that cross an edge become one halo.
//!
//! A rank owns one slab, or several in a row when one would not fit its backend. Edges between a rank's own slabs are
//! treated like those between ranks, so working in pieces needs no code of its own.

mod attach;
mod buffers;
mod crossings;
mod distribute;
mod fragments;
mod layout;
mod linking;
mod members;
mod parcel;
mod ranking;
mod spheres;

pub use attach::attach;
pub use buffers::exchange_buffers;
pub use crossings::Crossings;
pub use distribute::distribute;
pub use fragments::{Anchor, Fragments, collect_fragments};
pub use layout::Layout;
pub use linking::{GroupKey, SlabGroups, link_slabs};
pub use members::MemberLists;
pub use parcel::Parcel;
pub use ranking::{Ranking, SortKey};
pub use spheres::{Matter, measure_spheres};
