//! The one-page plots of a catalogue and of merger trees.

#[cfg(feature = "hdf5")]
mod branches;
mod catalogue_page;
mod page;
mod panels;
mod picture;
mod region;
mod statistics;
mod style;
#[cfg(feature = "hdf5")]
mod tree_page;

pub use catalogue_page::CataloguePage;
pub use picture::{Picture, as_png};
#[cfg(feature = "hdf5")]
pub use tree_page::TreePage;
