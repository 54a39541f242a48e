//! Which folders are bigfile snapshots, and where their types lie.

use std::path::{Path, PathBuf};

use crate::ground::records::particles::TYPE_COUNT;
use crate::snapshot::formats::text::{above, listed, or_here};

fn has_positions(folder: &Path) -> bool {
    folder.join("Position").is_dir()
}

pub fn has_numbered_types(root: &Path) -> bool {
    (0..TYPE_COUNT).any(|kind| has_positions(&root.join(kind.to_string())))
}

/// Whether this is the top of a bigfile, be it of particles or of something else.
pub fn is_root(folder: &Path) -> bool {
    let has_header = || ["header", "attr-v2", "attr"].iter().any(|name| folder.join("Header").join(name).is_file());
    or_here(folder).is_dir() && (has_header() || has_numbered_types(folder) || folder.join("Position/header").is_file())
}

/// The bigfile that is named by its own folder, a type's, a column's, or one of a column's files.
pub fn root_of(path: &Path) -> Option<PathBuf> {
    let is_block = |folder: &Path| folder.join("header").is_file();
    let folder = if path.is_file() { Some(above(path)).filter(|folder| is_block(folder))? } else { path.to_owned() };
    let mut candidates = vec![folder.clone()];
    if is_block(&folder) || has_positions(&folder) {
        candidates.push(above(&folder));
        candidates.extend((!has_positions(&folder)).then(|| above(&above(&folder))));
    }
    candidates.into_iter().rfind(|folder| is_root(folder)).map(|root| or_here(&root).to_owned())
}

/// The one folder of columns in a bigfile without numbered types: the top in early FastPM, and any in nbodykit.
pub fn unnumbered(root: &Path, may_be_inner: bool) -> Option<PathBuf> {
    if has_positions(root) {
        return Some(root.to_owned());
    }
    let inner: Vec<PathBuf> = listed(root).into_iter().filter(|folder| may_be_inner && has_positions(folder)).collect();
    <[PathBuf; 1]>::try_from(inner).ok().map(|[only]| only)
}
