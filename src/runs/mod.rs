//! A run's catalogues, ours and other codes', for the jobs that follow halos from one to another.
//!
//! | Step | Use |
//! |---|---|
//! | find the catalogues at some paths | [`Run`], or [`latest_first`] for the outputs of one run |
//! | see that they belong together | [`one_run`], [`settings`] and [`length_unit`] |
//! | read one's halos, of any layout | [`Source::open`], which gives a [`Catalogue`], and [`Quantities`] |
//! | learn which particles they have | [`most_bound`] and [`homes`] |
//! | read the links that tracks have of their own | [`Lineage`] |
//!
//! A new layout implements [`source::Layout`], and is told from the others in [`layouts`].

mod catalogue;
mod checks;
mod files;
mod finding;
mod layouts;
mod lineage;
mod members;
mod open;
mod quantities;
mod schema;
mod search;
mod source;
pub mod units;
pub mod whole;

pub use catalogue::{Catalogue, Level};
pub use checks::{length_unit, one_run, settings};
pub use files::faults::damaged;
pub use files::names::tag_number;
pub use files::pieces::Pieces;
pub use finding::run::Run;
pub use finding::timeline::latest_first;
pub use lineage::Lineage;
pub use members::NO_GROUP;
pub use quantities::Quantities;
pub use schema::Quantity;
pub use search::homes::{Repeats, homes};
pub use search::most_bound::most_bound;
pub use source::Source;
