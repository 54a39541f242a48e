//! From what the user named to one file of one snapshot.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::name::Name;
use crate::snapshot::formats::{self, Whole, foreign, hdf5, is_bigfile, is_snapshot};
use crate::{Error, Result};

/// Where a snapshot is. It always stands for the whole snapshot.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    /// A file, any piece of a split snapshot, the pieces' stem, or a folder.
    Path(PathBuf),
    /// MatchMaker's `init_dir` and `init_prefix`: the one snapshot in the folder whose name starts with the prefix.
    Prefix { folder: PathBuf, prefix: OsString },
}

impl From<PathBuf> for Location {
    fn from(path: PathBuf) -> Self {
        Self::Path(path)
    }
}

impl Location {
    /// Whether anything at all is here, be it sound or not.
    pub fn exists(&self) -> bool {
        self.candidates().is_ok_and(|files| !files.is_empty())
    }

    /// The same location, if it is relative, as seen from `base`.
    pub fn under(&self, base: &Path) -> Self {
        match self {
            Self::Path(path) => Self::Path(base.join(path)),
            Self::Prefix { folder, prefix } => Self::Prefix { folder: base.join(folder), prefix: prefix.clone() },
        }
    }

    /// One of the snapshot's files. Its header tells which others belong with it.
    pub fn resolve(&self) -> Result<PathBuf> {
        let path = self.as_path();
        let mut candidates = self.candidates()?;
        match candidates.len() {
            0 if path.is_dir() => {
                let empty = Error::in_file(
                    &path,
                    "this folder holds no snapshot",
                    "name a GADGET binary or HDF5 snapshot, or one of Tipsy, RAMSES or bigfile",
                );
                Err(foreign::in_folder(&path).unwrap_or(empty))
            }
            0 => {
                // Some systems store é as one character and others as two, which look alike.
                let accents = if path.as_os_str().is_ascii() {
                    ""
                } else {
                    ", and copy any accented name from `ls`, since accents have two encodings"
                };
                Err(Error::in_file(
                    &path,
                    "there is no such file, folder or set of numbered files",
                    format!("check the path{accents}"),
                )
                .of_kind(crate::ErrorKind::NotFound))
            }
            1 => Ok(prefer_pieces(candidates.remove(0))),
            count => {
                const SHOWN: usize = 6;
                let names: Vec<_> = candidates.iter().take(SHOWN).map(|file| file.display().to_string()).collect();
                let rest = if count > SHOWN { ", ..." } else { "" };
                let cause = format!("this could be any of {count} snapshots ({}{rest})", names.join(", "));
                Err(Error::in_file(&path, cause, "name one of them"))
            }
        }
    }

    /// What the user wrote, whether or not anything is there.
    pub fn as_path(&self) -> PathBuf {
        match self {
            Self::Path(path) => path.clone(),
            Self::Prefix { folder, prefix } => {
                // As in MatchMaker, a prefix that starts with a slash still lies in the folder.
                folder.join(Path::new(prefix).strip_prefix("/").unwrap_or(prefix.as_ref()))
            }
        }
    }

    /// One file of each snapshot that could be meant.
    fn candidates(&self) -> Result<Vec<PathBuf>> {
        let path = self.as_path();
        if let Some(whole) = Whole::containing(&path) {
            return Ok(vec![whole]);
        }
        if path.is_dir() {
            return in_folder(&path);
        }
        if path.symlink_metadata().is_ok() {
            return Ok(vec![path]);
        }
        let (Some(folder), Some(wanted)) = (path.parent(), path.file_name()) else { return Ok(Vec::new()) };
        let files = entries(folder)?;
        let has_stem = |file: &&PathBuf| {
            let name = Name::of(file);
            [name.stem.clone(), name.whole()].iter().any(|stem| stem.file_name() == Some(wanted))
        };
        let with_stem: Vec<_> = files.iter().filter(has_stem).collect();
        let found = snapshots(with_stem.iter().copied());
        if !found.is_empty() {
            return Ok(found);
        }
        // Opening a file that has the very name asked for will tell what is wrong with it.
        if let Some(&file) = with_stem.first() {
            return Ok(vec![file.clone()]);
        }
        Ok(match self {
            Self::Path(_) => Vec::new(),
            Self::Prefix { .. } => snapshots(files.iter().filter(|file| starts_with(file, wanted))),
        })
    }
}

/// The pieces beside SWIFT's virtual file are quicker to read, and need not all be open at once.
fn prefer_pieces(file: PathBuf) -> PathBuf {
    let first = Name::of(&file).piece(0);
    if first != file && first.exists() && hdf5::is_virtual(&file) { first } else { file }
}

/// The snapshots in a folder or, failing that, in the folders within it, such as `snapdir_012`.
fn in_folder(folder: &Path) -> Result<Vec<PathBuf>> {
    let files = entries(folder)?;
    let found = snapshots(files.iter());
    if !found.is_empty() {
        return Ok(found);
    }
    let folders = files.iter().filter(|entry| may_hold_snapshot(entry));
    let deeper: Vec<PathBuf> = folders.flat_map(|folder| entries(folder).unwrap_or_default()).collect();
    let found = snapshots(deeper.iter());
    // Opening a bigfile that is no snapshot will tell what it is.
    Ok(if found.is_empty() { Vec::from_iter(files.into_iter().find(|entry| is_bigfile(entry))) } else { found })
}

/// EAGLE's `particledata` looks like a snapshot, but holds only the particles of groups. A bigfile holds only its parts.
pub(super) fn may_hold_snapshot(entry: &Path) -> bool {
    entry.is_dir() && !starts_with(entry, "particledata_".as_ref()) && !is_bigfile(entry)
}

/// One file from each set of numbered files, and each lone file, that is a snapshot.
pub(super) fn snapshots<'a>(files: impl Iterator<Item = &'a PathBuf>) -> Vec<PathBuf> {
    let mut families: BTreeMap<(PathBuf, bool), Vec<&PathBuf>> = BTreeMap::new();
    for file in files {
        let name = Name::of(file);
        let members = families.entry((name.whole(), name.number.is_some())).or_default();
        // Each group of a RAMSES output leads to the same info file.
        if members.last() != Some(&file) {
            members.push(file);
        }
    }
    let mut found = Vec::new();
    for ((whole, numbered), members) in &families {
        // SWIFT's virtual file is another view of the pieces beside it.
        if !numbered && families.contains_key(&(whole.clone(), true)) && hdf5::is_virtual(whole) {
            continue;
        }
        let Some(&first) = members.iter().find(|file| is_snapshot(file)) else { continue };
        // Numbered files may also be separate snapshots.
        if members.len() > 1 && super::series::stands_alone(first) {
            found.extend(members.iter().filter(|file| is_snapshot(file)).map(|&file| file.clone()));
        } else {
            found.push(first.clone());
        }
    }
    found
}

pub(super) fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let paths =
        listed.read_dir().and_then(|entries| entries.map(|entry| Ok(folder.join(entry?.file_name()))).collect());
    let mut paths: Vec<PathBuf> = match paths {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        paths => paths.map_err(|error| Error::io(listed, "list the snapshot's folder", &error))?,
    };
    // Hidden files are copies in progress, or another system's notes.
    paths.retain(|path| !starts_with(path, ".".as_ref()));
    formats::collapse_ramses_files(folder, &mut paths);
    paths.sort();
    paths.dedup();
    Ok(paths)
}

fn starts_with(path: &Path, prefix: &OsStr) -> bool {
    path.file_name().is_some_and(|name| name.as_bytes().starts_with(prefix.as_bytes()))
}
