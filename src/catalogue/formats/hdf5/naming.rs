//! What the name of an HDF5 catalogue means to other programs.

use std::path::Path;

use crate::Result;
use crate::ground::files::piece_link;
use crate::ground::files::staged_file::StagedFile;

/// Stages a catalogue file. A merged one gets its link, since yt cuts any name at the first dot and adds `.0.hdf5`.
pub fn stage(path: &Path) -> Result<StagedFile> {
    // After a further dot comes a rank, or else yt would look for a name that another catalogue may own.
    piece_link::stage(path, path.with_extension("").extension().is_none())
}
