//! What the reader of any format returns, and the errors that all of them word.

use std::path::Path;

use crate::Error;
use crate::ground::records::halo::Halo;

/// What one file holds.
pub struct Piece {
    pub halos: Vec<Halo>,
    pub box_size: Option<f64>,
    pub redshift: Option<f64>,
    pub split: Option<Split>,
}

/// What a file says of the whole catalogue.
#[derive(Clone, Copy, PartialEq)]
pub struct Split {
    pub files: u64,
    pub total_halos: u64,
}

impl Piece {
    /// Rows with nothing known about where they come from.
    pub fn alone(halos: Vec<Halo>) -> Self {
        Self { halos, box_size: None, redshift: None, split: None }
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
    Error::in_file(path, cause, "the file is cut short: copy it again")
}

pub fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::in_file(path, cause, "the file is damaged: copy it again")
}
