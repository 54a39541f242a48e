//! Chooses the reader for a file by its content.

use std::path::Path;

use super::piece::Piece;
use super::plain_file::PlainFile;
use super::stated::Stated;
use super::{binary, hdf5};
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
