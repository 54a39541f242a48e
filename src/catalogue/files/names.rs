//! The names of a per-rank catalogue's files.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use crate::catalogue::contents::header::Format;
use crate::ground::files::staged_file::folder_of;

/// A name of the form `PREFIX.K.ext`.
pub struct PieceName<'a> {
    /// `PREFIX.K`, with its folder.
    stem: PathBuf,
    pub number: u64,
    extension: &'a OsStr,
}

impl<'a> PieceName<'a> {
    pub fn of(path: &'a Path) -> Option<Self> {
        let stem = path.with_extension("");
        let digits = stem.extension()?.to_str()?;
        let number = digits.parse().ok().filter(|number: &u64| number.to_string() == digits)?;
        Some(Self { stem, number, extension: path.extension()? })
    }

    pub fn sibling(&self, number: u64) -> PathBuf {
        let mut name = self.stem.with_extension(number.to_string()).into_os_string();
        name.extend([OsStr::new("."), self.extension]);
        name.into()
    }
}

/// The catalogue files that exist under a prefix, each with its rank or with none if it is merged, in that order.
///
/// A link from a rank's name to the merged file is not one of them.
pub fn files_with_prefix(prefix: &Path, format: Format) -> Vec<(Option<usize>, PathBuf)> {
    let merged = format.path(prefix, None);
    let folder = folder_of(prefix);
    let ranks_file = |entry: std::fs::DirEntry| {
        let name = entry.file_name();
        let rank = Some(PieceName::of(name.as_ref())?.number as usize);
        let path = format.path(prefix, rank);
        let leads_to_merged = || path.read_link().is_ok_and(|target| target.file_name() == merged.file_name());
        (path.file_name() == Some(&name) && !leads_to_merged()).then_some((rank, path))
    };
    let mut files: Vec<_> = folder.read_dir().into_iter().flatten().flatten().filter_map(ranks_file).collect();
    files.extend(merged.exists().then_some((None, merged)));
    files.sort();
    files
}

/// Warns if a catalogue has the name of SUBFIND's, which promises a snapshot in the order of its groups.
pub fn warn_if_misleading(path: &Path, format: Format) {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if format == Format::Hdf5 && ["fof_subhalo_tab_", "fof_tab_"].iter().any(|theirs| name.contains(theirs)) {
        log::warn!(
            "{}: pynbody and other readers take a file of this name for GADGET's, whose snapshot is sorted by group, \
             and then give halos the wrong particles; choose another name, such as halos_NUMBER or groups_NUMBER",
            path.display()
        );
    }
}
