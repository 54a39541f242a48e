//! The second name, `STEM.0.hdf5`, of a file that is whole.
//!
//! yt, illustris_python and SAGE open only that name, as if the file were the first piece of a set.

use std::path::{Path, PathBuf};

use super::staged_file::StagedFile;
use crate::Result;

/// Stages a file that gets the link if `wants_link`. A file named as the first piece takes the place of such a link.
pub fn stage(path: &Path, wants_link: bool) -> Result<StagedFile> {
    if is_link_to_whole(path) {
        return StagedFile::replacing_link(path);
    }
    let output = StagedFile::create(path)?;
    Ok(if wants_link { output.after_commit(add_link) } else { output })
}

fn first_piece(whole: &Path) -> PathBuf {
    whole.with_extension(Path::new("0").with_extension(whole.extension().unwrap_or_default()))
}

/// Whether `path` is `STEM.0.EXT`, and leads to `STEM.EXT`.
fn is_link_to_whole(path: &Path) -> bool {
    path.read_link().is_ok_and(|target| Some(first_piece(&target).as_os_str()) == path.file_name())
}

/// The file is complete without the link, so a failure is only a warning.
fn add_link(whole: &Path) {
    let link = first_piece(whole);
    if !is_link_to_whole(&link)
        && let Err(error) = std::os::unix::fs::symlink(whole.file_name().unwrap_or_default(), &link)
    {
        let (link, whole) = (link.display(), whole.display());
        log::warn!("{link}: cannot make this a link to {whole}: {error}; other programs read from this name");
    }
}
