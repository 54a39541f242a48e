//! Finds the catalogues of a run, and reads each layout into one form.

mod catalogue;
mod dataset;
mod discovery;
mod eagle;
mod eagle_labels;
mod faults;
mod gadget;
mod gadget_order;
mod members;
mod names;
mod own;
mod pieces;
mod provenance;
mod readers;
mod run;
mod source;
mod subhalos;
mod tags;
mod timeline;
pub mod units;

pub use catalogue::{Catalogue, Level};
pub use faults::damaged;
pub use members::{DARK_MATTER, DarkMatter, NO_GROUP};
pub use names::tag_number;
pub use pieces::Pieces;
pub use readers::{files, open};
pub use run::Run;
pub use source::{Layout, Source};
pub use subhalos::were_sought as has_subhalos;
pub use timeline::latest_first;
