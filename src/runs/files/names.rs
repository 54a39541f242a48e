//! What the names of a simulation's files tell: the set that a file belongs to, and its snapshot.

use std::path::{Path, PathBuf};

pub use crate::ground::files::staged_file::folder_of;
use crate::{Error, Result};

/// How the names of other codes' catalogues begin. The first [`WITH_BINDING_ORDER`] are those of SUBFIND.
const CATALOGUE_PREFIXES: [&str; 7] = [
    "fof_subhalo_tab_",
    "eagle_subfind_tab_",
    "eagle_subfind_snip_tab_",
    "groups_",
    "fof_tab_",
    "group_tab_",
    "fof_output_",
];
pub const WITH_BINDING_ORDER: usize = 4;

/// The parts of `STEM.hdf5` or `STEM.PIECE.hdf5`.
pub struct FileName {
    pub stem: String,
    pub piece: Option<u64>,
    pub extension: String,
}

impl FileName {
    pub fn of(path: &Path) -> Self {
        let text = |part: Option<&std::ffi::OsStr>| part.unwrap_or_default().to_string_lossy().into_owned();
        let (whole, extension) = (text(path.file_stem()), text(path.extension()));
        let unpadded = |digits: &str| digits.parse().ok().filter(|number: &u64| number.to_string() == digits);
        match whole.rsplit_once('.').and_then(|(stem, piece)| Some((stem, unpadded(piece)?))) {
            Some((stem, piece)) => Self { stem: stem.to_owned(), piece: Some(piece), extension },
            None => Self { stem: whole, piece: None, extension },
        }
    }

    pub fn is_hdf5(&self) -> bool {
        matches!(self.extension.as_str(), "hdf5" | "h5")
    }

    /// The place of its prefix in [`CATALOGUE_PREFIXES`], and the tag that follows it.
    pub fn as_catalogue(&self) -> Option<(usize, &str)> {
        CATALOGUE_PREFIXES.iter().enumerate().find_map(|(rank, prefix)| Some((rank, self.stem.strip_prefix(prefix)?)))
    }
}

/// The number that a tag begins with: 28 for `028` and for `028_z000p000`.
pub fn tag_number(tag: &str) -> Option<u64> {
    tag.split('_').next()?.parse().ok()
}

/// The folder above that of `path`.
pub fn folder_above(path: &Path) -> PathBuf {
    let folder = folder_of(path);
    if folder.file_name().is_some() { folder_of(folder).to_owned() } else { folder.join("..") }
}

/// All that a folder holds, in order of name, without hidden files.
pub fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listing = std::fs::read_dir(folder).and_then(|entries| entries.collect::<std::io::Result<Vec<_>>>());
    let listing = listing.map_err(|error| Error::io(folder, "list the folder", &error))?;
    let visible = listing.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<_> = visible.map(std::fs::DirEntry::path).collect();
    paths.sort();
    Ok(paths)
}

/// `STEM.hdf5`, if `path` is the link `STEM.0.hdf5` that lies beside a merged catalogue of ours for yt's sake.
pub fn merged_behind(path: &Path) -> Option<PathBuf> {
    let name = Some(FileName::of(path)).filter(|name| name.piece == Some(0))?;
    let merged = path.with_file_name(format!("{}.{}", name.stem, name.extension));
    (merged.canonicalize().ok()? == path.canonicalize().ok()?).then_some(merged)
}

/// The HDF5 files of a folder, which need not exist, each under one name.
pub fn hdf5_files(folder: &Path) -> Result<Vec<(FileName, PathBuf)>> {
    let paths = if folder.is_dir() { entries(folder)? } else { Vec::new() };
    let files = paths.into_iter().map(|path| (FileName::of(&path), path));
    Ok(files
        .filter(|(name, path)| name.is_hdf5() && !name.stem.ends_with(".labels") && merged_behind(path).is_none())
        .collect())
}
