//! The catalogues that a path on the command line stands for, and the choice among them by snapshot tag.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::names::{self, FileName, tag_number};
use super::source::Source;
use super::{own, readers};
use crate::ground::files::hdf5_io::Hdf5File;
use crate::{Error, Result};

/// For each tag, a piece of each catalogue that has it.
type Snapshots = BTreeMap<String, Vec<PathBuf>>;

/// A folder of snapshots, or one catalogue.
pub struct Run {
    path: PathBuf,
    snapshots: Snapshots,
    is_folder: bool,
}

impl Run {
    pub fn find_all(paths: &[impl AsRef<Path>]) -> Result<Vec<Self>> {
        paths.iter().map(|path| Self::find(path.as_ref())).collect()
    }

    fn find(path: &Path) -> Result<Self> {
        if !path.is_dir() {
            let file = catalogue_file(path)?;
            let tag = match FileName::of(&file).as_catalogue() {
                Some((_, tag)) => tag.to_owned(),
                None => own::tag(&Hdf5File::open(&file)?)?,
            };
            return Ok(Self { path: path.to_owned(), snapshots: [(tag, vec![file])].into(), is_folder: false });
        }
        for folder in [path.to_owned(), path.join("output"), path.join("data")].iter().filter(|folder| folder.is_dir())
        {
            let snapshots = catalogues_in(folder)?;
            if !snapshots.is_empty() {
                return Ok(Self { path: path.to_owned(), snapshots, is_folder: true });
            }
        }
        let cause = "this folder has no SUBFIND output (fof_subhalo_tab_* or eagle_subfind_tab_*) and no HDF5 catalogue of ours";
        Err(Error::in_file(path, cause, "check the path, or make a catalogue with `matchmaker find --format hdf5`"))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_folder(&self) -> bool {
        self.is_folder
    }

    /// The tags that `wanted` names, singly or in ranges, each once. With nothing wanted, or no choice, all of them.
    pub fn tags(&self, wanted: &[String]) -> Result<Vec<String>> {
        if wanted.is_empty() || !self.is_folder {
            return Ok(self.snapshots.keys().cloned().collect());
        }
        let mut tags = Vec::new();
        for request in wanted {
            let found = match request.split_once("..") {
                Some((first, last)) => self.range(self.resolve(first)?, self.resolve(last)?)?,
                None => vec![self.resolve(request)?],
            };
            for tag in found {
                if !tags.contains(tag) {
                    tags.push(tag.clone());
                }
            }
        }
        Ok(tags)
    }

    /// The catalogue with this tag, or the only one.
    pub fn source(&self, tag: Option<&str>) -> Result<Source> {
        let tag = match (tag, self.snapshots.first_key_value()) {
            (Some(tag), _) if self.is_folder => self.resolve(tag)?,
            (_, Some((only, _))) if self.snapshots.len() == 1 => only,
            _ => return Err(self.refusal("there are several snapshots", "choose with --snap")),
        };
        match &self.snapshots[tag][..] {
            [first, second, ..] => {
                let cause = format!("{} and {} are both snapshot {tag}", first.display(), second.display());
                Err(Error::new(cause, "name the catalogue's file, not its folder"))
            }
            pieces => readers::inspect(&pieces[0], tag),
        }
    }

    /// The tag that equals `wanted`, or else the only one with its number.
    fn resolve(&self, wanted: &str) -> Result<&String> {
        let same_number = |tag: &&String| tag_number(wanted).is_some_and(|number| tag_number(tag) == Some(number));
        let by_number: Vec<_> = self.snapshots.keys().filter(same_number).collect();
        match (self.snapshots.get_key_value(wanted), &by_number[..]) {
            (Some((tag, _)), _) | (None, &[tag]) => Ok(tag),
            _ => {
                let remedy = "give one of these to --snap or, if the runs' tags differ, name each catalogue's file";
                Err(self.refusal(&format!("there is no snapshot {wanted:?}"), remedy))
            }
        }
    }

    fn range(&self, first: &str, last: &str) -> Result<Vec<&String>> {
        let Some((a, b)) = tag_number(first).zip(tag_number(last)) else {
            return Err(
                self.refusal(&format!("{first}..{last} is not a range of numbers"), "give each tag its own --snap")
            );
        };
        let numbers = a.min(b)..=a.max(b);
        let mut tags: Vec<_> =
            self.snapshots.keys().filter(|tag| tag_number(tag).is_some_and(|n| numbers.contains(&n))).collect();
        tags.sort_by_key(|tag| tag_number(tag));
        for pair in
            tags.windows(2).filter(|pair| tag_number(pair[1]) > tag_number(pair[0]).map(|n| n.saturating_add(1)))
        {
            log::warn!("{}: there is no catalogue between snapshots {} and {}", self.path.display(), pair[0], pair[1]);
        }
        Ok(tags)
    }

    fn refusal(&self, cause: &str, remedy: &str) -> Error {
        let tags: Vec<_> = self.snapshots.keys().map(String::as_str).collect();
        let listed = match tags[..] {
            [first, second, .., last] if tags.len() > 12 => format!("{first}, {second}, ..., {last}"),
            _ => tags.join(", "),
        };
        Error::in_file(&self.path, format!("{cause} (it has {listed})"), remedy)
    }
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
        (None, None) => Err(Error::in_file(path, "there is no such catalogue or folder", "check the path")),
    }
}

/// The SUBFIND catalogues of a folder; failing those, ours; failing those, the ones that will be refused by name.
fn catalogues_in(folder: &Path) -> Result<Snapshots> {
    let mut files = names::hdf5_files(folder)?;
    for entry in names::entries(folder)? {
        let name = entry.file_name().unwrap_or_default().to_string_lossy();
        // EAGLE's snipshots are numbered apart from its snapshots, so they are only taken when named.
        if name.starts_with("groups_") && !name.starts_with("groups_snip_") {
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
        for (_, path) in &files {
            let file = Hdf5File::open(path)?;
            if own::recognises(&file)? {
                add(&mut snapshots, own::tag(&file)?, path);
            }
        }
    }
    for (tag, paths) in named(names::WITH_BINDING_ORDER..usize::MAX) {
        snapshots.entry(tag).or_insert(paths);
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
