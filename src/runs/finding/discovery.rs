//! Finds the catalogues at a path.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::ground::files::hdf5_io::Hdf5File;
use crate::runs::files::names::{self, FileName};
use crate::runs::files::tags;
use crate::runs::layouts::own;
use crate::{Error, ErrorKind, Result};

/// For each tag, a piece of each catalogue that has it.
pub type Snapshots = BTreeMap<String, Vec<PathBuf>>;

/// The one catalogue that `path` names.
pub fn named(path: &Path) -> Result<Snapshots> {
    let file = catalogue_file(path)?;
    let tag = match FileName::of(&file).as_catalogue() {
        Some((_, tag)) => tag.to_owned(),
        None => tags::alone(&own::prefix(&Hdf5File::open(&file)?)?),
    };
    Ok([(tag, vec![file])].into())
}

/// The catalogues of a run's folder: in it, under its `output/` or `data/`, or else in a subfolder each.
pub fn in_run(path: &Path) -> Result<Snapshots> {
    let places = [path.to_owned(), path.join("output"), path.join("data")];
    for in_any_subfolder in [false, true] {
        for folder in places.iter().filter(|folder| folder.is_dir()) {
            let snapshots = catalogues_in(folder, in_any_subfolder)?;
            if !snapshots.is_empty() {
                return Ok(snapshots);
            }
        }
    }
    let cause =
        "this folder has no SUBFIND output (fof_subhalo_tab_* or eagle_subfind_tab_*) and no HDF5 catalogue of ours";
    Err(Error::in_file(path, cause, "check the path, or make a catalogue with `matchmaker find --format hdf5`"))
}

/// The file at `path`, or a piece of the catalogue that has `path` as its prefix.
fn catalogue_file(path: &Path) -> Result<PathBuf> {
    if path.is_file() {
        if !FileName::of(path).is_hdf5() && std::fs::File::open(path).is_ok() && Hdf5File::open(path).is_err() {
            let cause = "this is not an HDF5 catalogue, so it has no member lists in binding order";
            return Err(Error::in_file(path, cause, "make one with `matchmaker find --format hdf5`"));
        }
        return Ok(names::merged_behind(path).unwrap_or_else(|| path.to_owned()));
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let prefix = name.strip_suffix(".hdf5").unwrap_or(&name);
    let files = names::hdf5_files(names::folder_of(path))?;
    let whole = files.iter().find(|(_, file)| file.file_stem().is_some_and(|stem| stem == prefix));
    match (whole, files.iter().find(|(name, _)| name.stem == prefix && name.piece.is_some())) {
        (Some((_, whole)), Some((_, piece))) => {
            let cause = format!("this could mean {} or {}", whole.display(), piece.display());
            Err(Error::in_file(path, cause, "name the file in full"))
        }
        (Some((_, file)), None) | (None, Some((_, file))) => Ok(file.clone()),
        (None, None) => {
            Err(Error::in_file(path, "there is no such catalogue or folder", "check the path")
                .of_kind(ErrorKind::NotFound))
        }
    }
}

/// The SUBFIND catalogues of a folder; failing those, ours; failing those, the ones that will be refused by name.
fn catalogues_in(folder: &Path, in_any_subfolder: bool) -> Result<Snapshots> {
    let mut files = names::hdf5_files(folder)?;
    for entry in names::entries(folder)? {
        let name = entry.file_name().unwrap_or_default().to_string_lossy();
        // EAGLE's snipshots are numbered apart from its snapshots, so they are only taken when named.
        if (in_any_subfolder || name.starts_with("groups_")) && !name.starts_with("groups_snip_") {
            files.extend(names::hdf5_files(&entry)?);
        }
    }
    let named = |ranks: std::ops::Range<usize>| {
        let mut snapshots = Snapshots::new();
        for (name, path) in &files {
            if let Some((_, tag)) = name.as_catalogue().filter(|(rank, _)| ranks.contains(rank)) {
                add(&mut snapshots, tag.to_owned(), path);
            }
        }
        snapshots
    };
    let mut snapshots = named(0..names::WITH_BINDING_ORDER);
    if snapshots.is_empty() {
        snapshots = own_catalogues(folder, &files)?;
    }
    for (tag, paths) in named(names::WITH_BINDING_ORDER..usize::MAX) {
        snapshots.entry(tag).or_insert(paths);
    }
    Ok(snapshots)
}

/// Those of the `files` under `folder` that are ours.
fn own_catalogues(folder: &Path, files: &[(FileName, PathBuf)]) -> Result<Snapshots> {
    let mut by_prefix = BTreeMap::<PathBuf, Vec<&Path>>::new();
    for (_, path) in files {
        let file = Hdf5File::open(path)?;
        if own::recognises(&file)? {
            let prefix = own::prefix(&file)?;
            by_prefix.entry(prefix.strip_prefix(folder).unwrap_or(&prefix).to_owned()).or_default().push(path);
        }
    }
    let prefixes: Vec<_> = by_prefix.keys().cloned().collect();
    let usual: Vec<_> = prefixes.iter().map(|prefix| tags::alone(prefix)).collect();
    let tags = match &prefixes[..] {
        [only] if only.components().count() == 1 => usual,
        _ => tags::among(&prefixes, &usual),
    };
    let mut snapshots = Snapshots::new();
    for (tag, paths) in tags.iter().zip(by_prefix.values()) {
        paths.iter().for_each(|path| add(&mut snapshots, tag.clone(), path));
    }
    Ok(snapshots)
}

/// Adds a file, unless another piece of its catalogue is there.
fn add(snapshots: &mut Snapshots, tag: String, path: &Path) {
    let set_of = |path: &Path| {
        Some(FileName::of(path)).filter(|name| name.piece.is_some()).map(|name| path.with_file_name(name.stem))
    };
    let known = snapshots.entry(tag).or_default();
    if set_of(path).is_none() || known.iter().all(|other| set_of(other) != set_of(path)) {
        known.push(path.to_owned());
    }
}
