//! Finds the catalogues of a run, and reads each layout into one form.

mod catalogue;
mod dataset;
mod discovery;
mod eagle;
mod eagle_labels;
mod faults;
mod gadget;
mod gadget_list;
mod gadget_order;
pub mod length_unit;
mod lengths;
mod members;
mod names;
mod own;
mod pieces;
mod provenance;
mod readers;
mod run;
pub mod settings;
mod source;
mod subhalos;
mod tags;
mod timeline;
mod types;
pub mod units;

pub use catalogue::{Catalogue, Level};
pub use faults::damaged;
pub use members::{Followed, NO_GROUP};
pub use names::tag_number;
pub use pieces::Pieces;
pub use readers::{files, open, open_each_type};
pub use run::Run;
pub use source::{Layout, Source};
pub use subhalos::were_sought as has_subhalos;
pub use timeline::latest_first;
