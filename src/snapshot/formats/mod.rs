//! A folder for each format, and the choice among them by a file's content.

mod binary;
pub mod foreign;
#[cfg_attr(not(feature = "hdf5"), path = "no_hdf5.rs")]
pub mod hdf5;

use std::path::Path;

use super::stored::piece::Piece;
use super::stored::plain_file::PlainFile;
use super::stored::stated::Stated;
use crate::Result;

/// Reads a file's header and finds its columns.
pub fn open(path: &Path) -> Result<(Stated, Piece)> {
    let file = PlainFile::open(path)?;
    if file.is_hdf5() { hdf5::open(&file) } else { binary::open(&file) }
}

/// Whether a file sets out to be a snapshot, even a damaged one, and is not a catalogue or something else.
pub fn is_snapshot(path: &Path) -> bool {
    PlainFile::open(path)
        .is_ok_and(|file| if file.is_hdf5() { hdf5::is_snapshot(path) } else { binary::is_snapshot(&file) })
}
