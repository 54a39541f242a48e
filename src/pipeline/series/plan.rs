//! Which snapshots a run has, and the numbers that name their catalogues.

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::comm::World;
use crate::ground::files::identity::Identity;
use crate::ground::files::staged_file::folder_of;
use crate::params::Parameters;
use crate::snapshot::{self, Location, Output};
use crate::{Error, Result};

/// One of several snapshots. It may be missing or damaged.
#[derive(Serialize, Deserialize)]
pub struct Numbered {
    /// Unlike a `PathBuf`, this serialises even when it is not UTF-8.
    path: OsString,
    /// As its name has it, or else that whole name.
    pub number: String,
}

impl Numbered {
    pub fn path(&self) -> &Path {
        self.path.as_ref()
    }

    /// Those of a run on this snapshot alone.
    pub fn parameters(&self, of_run: &Parameters) -> Parameters {
        let mut own = Parameters { further_snapshots: Vec::new(), ..of_run.clone() };
        own.input.snapshot = Location::Path(self.path().to_owned());
        let prefix = own.output.prefix.as_mut_os_string();
        if !prefix.as_encoded_bytes().ends_with(b"_") {
            prefix.push("_");
        }
        prefix.push(&self.number);
        own
    }
}

/// The snapshots in the order of their numbers, or `None` if all that is named comes to one, or to none.
pub fn numbered_snapshots(world: &World, first: &Location, further: &[Location]) -> Result<Option<Vec<Numbered>>> {
    let list = || list(first, further).map(|list| serde_json::to_vec(&list).expect("a list of names is plain data"));
    let listed = world.agree(if world.is_first() { list() } else { Ok(Vec::new()) })?;
    let listed: Vec<Numbered> =
        serde_json::from_slice(&world.broadcast(0, listed)).expect("the first rank runs the same program");
    Ok((listed.len() > 1).then_some(listed))
}

/// In the order of their numbers, even if there is only one.
#[cfg(feature = "hdf5")]
pub fn all_snapshots(first: &Location, further: &[Location]) -> Result<Vec<Numbered>> {
    // Naming it twice has it listed.
    list(first, &[further, std::slice::from_ref(first)].concat())
}

fn list(first: &Location, further: &[Location]) -> Result<Vec<Numbered>> {
    let mut candidates = Vec::new();
    for location in std::iter::once(first).chain(further) {
        let in_folder = if let Location::Path(path) = location { in_folder(path)? } else { Vec::new() };
        match in_folder.len() {
            0 | 1 if further.is_empty() => return Ok(Vec::new()),
            0 | 1 => candidates.push(Candidate::at(location)),
            _ => candidates.extend(in_folder),
        }
    }
    let mut seen = HashSet::new();
    candidates.retain(|candidate| seen.insert(candidate.identity()));

    let mut by_number = BTreeMap::new();
    for Candidate { path, number, .. } in candidates {
        let order = number.parse::<u128>().map_err(|_| number.clone());
        if let Some(Numbered { path: other, number }) =
            by_number.insert(order, Numbered { path: path.clone().into(), number })
        {
            let cause = format!("{} and {} would share the catalogue {number}", other.display(), path.display());
            return Err(Error::new(cause, "run them apart, each with an --output of its own"));
        }
    }
    Ok(by_number.into_values().collect())
}

struct Candidate {
    path: PathBuf,
    /// The same for all the pieces of a snapshot.
    stem: PathBuf,
    number: String,
}

impl Candidate {
    fn of(output: Output) -> Self {
        let number = output.number.unwrap_or_else(|| name_of(&output.stem).replace('.', "_"));
        Self { path: output.location.as_path(), stem: output.stem, number }
    }

    /// What leads to no snapshot is kept all the same, to fail in its turn.
    fn at(location: &Location) -> Self {
        let path = location.as_path();
        let unfound = || Self { number: name_of(&path), stem: path.clone(), path: path.clone() };
        Output::at(location).map_or_else(|_| unfound(), Self::of)
    }

    fn identity(&self) -> (Option<Identity>, String) {
        (Identity::of(folder_of(&self.stem)), name_of(&self.stem))
    }
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn in_folder(folder: &Path) -> Result<Vec<Candidate>> {
    if !folder.is_dir() {
        return Ok(Vec::new());
    }
    let outputs = match snapshot::outputs_in(folder) {
        // A folder that stands for one snapshot may have anything else within it.
        Err(_) if Output::at(&folder.to_owned().into()).is_ok() => Vec::new(),
        outputs => outputs?,
    };
    let mut found: Vec<Candidate> = outputs.into_iter().map(Candidate::of).collect();
    let unrecognised = found.last().map_or(Vec::new(), |model| named_like(model, folder));
    for candidate in unrecognised {
        if found.iter().all(|known| known.number != candidate.number) {
            found.push(candidate);
        }
    }
    Ok(found)
}

/// The folder's entries whose names differ from `model`'s only in the number.
///
/// A snapshot that is too damaged to be recognised, such as an empty file, must not be passed over in silence.
fn named_like(model: &Candidate, folder: &Path) -> Vec<Candidate> {
    let entry = model.path.strip_prefix(folder).ok().and_then(|within| within.iter().next()?.to_str());
    let Some((before, after)) = entry.and_then(|name| name.split_once(&model.number)) else { return Vec::new() };
    let alike = |entry: std::fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let number = name.strip_prefix(before)?.strip_suffix(after)?;
        let path = folder.join(&name);
        let is_number = !number.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit());
        is_number.then(|| Candidate { stem: path.clone(), path, number: number.to_owned() })
    };
    folder.read_dir().into_iter().flatten().flatten().filter_map(alike).collect()
}
