//! Takes the place of the HDF5 reader in a build without it.

use std::path::Path;

use crate::snapshot::stored::piece::Piece;
use crate::snapshot::stored::plain_file::PlainFile;
use crate::snapshot::stored::stated::Stated;
use crate::{Error, Result};

pub fn open(file: &PlainFile<'_>) -> Result<(Stated, Piece)> {
    Err(Error::missing_feature("hdf5", "reading an HDF5 snapshot").about(file.path))
}

/// Any HDF5 file may be one, and opening it names the missing feature.
pub fn is_snapshot(_: &Path) -> bool {
    true
}

pub fn is_virtual(_: &Path) -> bool {
    false
}
