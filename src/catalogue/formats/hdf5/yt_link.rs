//! The second name that yt needs for a merged catalogue.
//!
//! Whatever file it is given, yt cuts the name at the first dot and reads the halos from `STEM.0.hdf5`.

use std::path::Path;

use crate::Result;
use crate::ground::files::staged_file::StagedFile;

/// Stages a catalogue file so that a merged one gets its link, and a rank's file takes the place of such a link.
pub fn stage(path: &Path) -> Result<StagedFile> {
    if is_link_to_merged(path) {
        return StagedFile::replacing_link(path);
    }
    let output = StagedFile::create(path)?;
    // After a further dot comes a rank, or else yt would look for a name that another catalogue may own.
    Ok(if path.with_extension("").extension().is_none() { output.after_commit(add_link) } else { output })
}

/// Whether `PREFIX.0.hdf5` leads to `PREFIX.hdf5`.
fn is_link_to_merged(path: &Path) -> bool {
    let merged = path.with_extension("").with_extension("hdf5");
    path.read_link().is_ok_and(|target| Some(target.as_os_str()) == merged.file_name())
}

/// The catalogue is complete without the link, so a failure is only a warning.
fn add_link(merged: &Path) {
    let link = merged.with_extension("0.hdf5");
    if !is_link_to_merged(&link)
        && let Err(error) = std::os::unix::fs::symlink(merged.file_name().unwrap_or_default(), &link)
    {
        let (link, merged) = (link.display(), merged.display());
        log::warn!("{link}: cannot make this a link to {merged}: {error}; yt reads the halos from this name");
    }
}
