//! What the reader of any format returns, and the errors that all of them word.

use std::path::Path;

use crate::Error;
use crate::catalogue::contents::header::Header;
use crate::ground::records::halo::Halo;
use crate::ground::records::rows::Rows;

/// How much of an HDF5 catalogue to read. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Depth {
    /// The 29 columns.
    Halos,
    /// All of `/Group` and `/Subhalo`.
    Subhalos,
    Members,
}

/// What one file holds.
pub struct Piece {
    pub header: Header,
    pub rows: Rows,
    /// The files of the whole catalogue, if this one records that and the total of halos.
    pub files: Option<u64>,
}

impl Piece {
    pub fn plain(header: Header, halos: Vec<Halo>, files: Option<u64>) -> Self {
        Self { header, rows: Rows { halos, ..Rows::default() }, files }
    }
}

pub fn unreadable(path: &Path) -> impl Fn(std::io::Error) -> Error + Copy {
    move |error| Error::io(path, "read the catalogue", &error)
}

pub fn foreign(path: &Path) -> Error {
    let remedy = "give an ASCII, FITS, BINARY or HDF5 file written by `matchmaker find` or by MatchMaker";
    Error::in_file(path, "this is not a halo catalogue in a known format", remedy)
}

pub fn cut_short(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::damaged(path, cause, "the file is cut short: copy it again")
}

pub fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::damaged(path, cause, "the file is damaged: copy it again")
}
