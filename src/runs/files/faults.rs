//! The errors that every layout shares.

use std::path::Path;

use crate::Error;

pub fn no_binding_order(path: &Path) -> Error {
    let cause = "this catalogue has no binding order, so the most bound particles are not known";
    Error::in_file(path, cause, "use SUBFIND output, or make a catalogue with `matchmaker find --format hdf5`")
}

pub fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::damaged(path, cause, "the file is damaged or from another run: copy it again")
}
