//! Finds the catalogues of a run, and reads each layout into one form.

mod catalogue;
mod dataset;
mod eagle;
mod faults;
mod gadget;
mod members;
mod names;
mod own;
mod pieces;
mod readers;
mod run;
mod source;

pub use catalogue::Catalogue;
pub use members::{DarkMatter, NO_GROUP};
pub use readers::open;
pub use run::Run;
pub use source::Source;
