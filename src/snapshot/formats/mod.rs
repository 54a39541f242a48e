//! A folder for each format, and the choice among them by a file's content.

mod bigfile;
mod binary;
pub mod foreign;
#[cfg_attr(not(feature = "hdf5"), path = "no_hdf5.rs")]
pub mod hdf5;
mod ramses;
mod sorting;
mod text;
mod tipsy;

use std::path::{Path, PathBuf};

pub use bigfile::is_root as is_bigfile;
pub use ramses::collapse as collapse_ramses_files;

use super::Options;
use super::stored::gathered::census::Takers;
use super::stored::piece::Piece;
use super::stored::plain_file::PlainFile;
use super::stored::stated::Stated;
use crate::Result;

/// Reads the header of a file of GADGET's family, and finds its columns.
pub fn open(path: &Path) -> Result<(Stated, Piece)> {
    let file = PlainFile::open(path)?;
    if file.is_hdf5() { hdf5::open(&file) } else { binary::open(&file) }
}

/// Whether a path sets out to be a snapshot, even a damaged one, and is not a catalogue or something else.
pub fn is_snapshot(path: &Path) -> bool {
    let is_file_of_one = |file: PlainFile<'_>| match file.is_hdf5() {
        true => hdf5::is_snapshot(path),
        false => binary::is_snapshot(&file) || tipsy::has_header(&file),
    };
    ramses::is_info(path) || bigfile::is_snapshot(path) || PlainFile::open(path).is_ok_and(is_file_of_one)
}

/// A format whose files do not each describe themselves, so that it finds them all from one path.
#[derive(Clone, Copy, PartialEq)]
pub enum Whole {
    Tipsy,
    Ramses,
    Bigfile,
}

impl Whole {
    pub fn of(path: &Path) -> Option<Self> {
        let is_tipsy =
            |file: PlainFile<'_>| (tipsy::has_header(&file) || tipsy::resembles(&file)) && !is_gadgets(&file);
        match path {
            _ if ramses::is_info(path) => Some(Self::Ramses),
            _ if bigfile::is_root(path) => Some(Self::Bigfile),
            _ => PlainFile::open(path).is_ok_and(is_tipsy).then_some(Self::Tipsy),
        }
    }

    /// The path that stands for such a snapshot, given any part of it.
    pub fn containing(part: &Path) -> Option<PathBuf> {
        let is_headless = |file: PlainFile<'_>| !is_gadgets(&file) && !tipsy::has_header(&file);
        let of_tipsy = || PlainFile::open(part).is_ok_and(is_headless).then(|| tipsy::first_piece(part)).flatten();
        ramses::info_of(part).or_else(|| bigfile::root_of(part)).or_else(of_tipsy)
    }

    /// Also returns the name that the snapshot goes by.
    pub fn open(self, path: &Path, options: &Options, takers: Takers<'_>) -> Result<(PathBuf, Stated, Vec<Piece>)> {
        let (stated, pieces) = match self {
            Self::Tipsy => tipsy::open(path, options, takers),
            Self::Ramses => ramses::open(path, takers),
            Self::Bigfile => bigfile::open(path, options, takers),
        }?;
        Ok((if self == Self::Ramses { ramses::folder_of(path) } else { path.to_owned() }, stated, pieces))
    }
}

fn is_gadgets(file: &PlainFile<'_>) -> bool {
    file.is_hdf5() || binary::has_header(file)
}
