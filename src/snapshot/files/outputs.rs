//! The numbered snapshots of one simulation.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::location::{self, Location};
use super::name::Name;
use super::series;
use crate::snapshot::formats::{Whole, is_bigfile};
use crate::{Error, Result};

/// One snapshot of a run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Output {
    pub location: Location,
    /// The path without a piece's number or an HDF5 extension. It is the same for all the snapshot's files.
    pub stem: PathBuf,
    /// As it is written in the name or, failing that, in the folder's: `007`.
    pub number: Option<String>,
    /// What comes before that number in the file's name.
    prefix: String,
}

impl Output {
    /// The snapshot that a file, any piece, a stem or a folder stands for.
    pub fn at(location: &Location) -> Result<Self> {
        location.resolve().map(Self::of_file)
    }

    fn of_file(file: PathBuf) -> Self {
        if let Some((prefix, number)) = by_scale_factor(&file).filter(|_| is_bigfile(&file)) {
            return Self { location: file.clone().into(), stem: file, number: Some(number), prefix };
        }
        let name = Name::of(&file);
        let is_whole = name.number.is_some() && series::stands_alone(&file);
        // The number in `run.00100` is the output's, but that in `snap_007.0` is still a piece's.
        let stem = if is_whole && (name.is_padded() || name.number > Some(0) || numbered(&name.stem).is_none()) {
            name.numbered_stem()
        } else {
            name.stem
        };
        let in_folder = || Some((String::new(), numbered(stem.parent()?)?.1));
        let (prefix, number) = numbered(&stem).or_else(in_folder).unzip();
        Self { location: file.into(), stem, number, prefix: prefix.unwrap_or_default() }
    }

    fn value(&self) -> Option<u128> {
        self.number.as_ref()?.parse().ok()
    }
}

/// The numbered snapshots in a run's folder and in the numbered folders within it, in the order of their numbers.
pub fn outputs_in(folder: &Path) -> Result<Vec<Output>> {
    if is_bigfile(folder) {
        return Ok(Vec::new());
    }
    let mut files = location::entries(folder)?;
    let inner = files.iter().filter(|entry| location::may_hold_snapshot(entry) && numbered(entry).is_some());
    let deeper = inner.map(|inner| location::entries(inner)).collect::<Result<Vec<_>>>()?;
    files.extend(deeper.into_iter().flatten());
    let mut outputs: Vec<Output> = location::snapshots(files.iter()).into_iter().map(Output::of_file).collect();
    // The number of the run's own folder is no output's.
    outputs.retain(|output| numbered(&output.stem).is_some() || output.stem.parent() != Some(folder));

    // Initial conditions, and thinned outputs such as GADGET-4's most-bound particles, may lie beside the snapshots.
    let is_usual =
        |output: &Output| ["snap", "snapshot", "PART"].contains(&output.prefix.trim_end_matches(['_', '.', '-']));
    if outputs.iter().any(is_usual) {
        outputs.retain(is_usual);
    }
    // A Tipsy output's name ends in its step, unlike `cosmo.512.tbin`.
    let is_tipsy = |output: &Output| Whole::of(&output.location.as_path()) == Some(Whole::Tipsy);
    let ends_in_step = |output: &Output| Name::of(&output.stem).number.is_some();
    if outputs.iter().any(|output| ends_in_step(output) && is_tipsy(output)) {
        outputs.retain(|output| ends_in_step(output) || !is_tipsy(output));
    }
    let prefixes: BTreeSet<&str> = outputs.iter().map(|output| output.prefix.as_str()).collect();
    if prefixes.len() > 1 {
        let cause = format!("this folder has several series of snapshots, whose names start with {prefixes:?}");
        return Err(Error::in_file(folder, cause, "name the snapshots of one"));
    }
    outputs.sort_by_key(Output::value);
    if let Some([first, second]) = outputs.windows(2).find(|pair| pair[0].value() == pair[1].value()) {
        let [first, second] = [first, second].map(|output| output.location.as_path());
        let cause = format!("{} and {} have the same number", first.display(), second.display());
        return Err(Error::in_file(folder, cause, "name the snapshots that are meant"));
    }
    Ok(outputs)
}

/// FastPM names an output by its scale factor. Without its point, that is a number that grows with time: `05000`.
fn by_scale_factor(path: &Path) -> Option<(String, String)> {
    let (prefix, time) = path.file_name()?.to_str()?.rsplit_once('_')?;
    let (whole, fraction) = time.split_once('.')?;
    let number = format!("{whole}{fraction:0<4}");
    number.bytes().all(|byte| byte.is_ascii_digit()).then(|| (format!("{prefix}_"), number))
}

/// What comes before the number in a path's last part, and that number. It is the last word of digits alone, as in
/// `snap_028_z000p000`, or else the digits at the end.
fn numbered(path: &Path) -> Option<(String, String)> {
    let name = path.file_name()?.to_string_lossy();
    let (mut start, mut found) = (0, None);
    for word in name.split(['_', '.', '-']) {
        if !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit()) {
            found = Some(start..start + word.len());
        }
        start += word.len() + 1;
    }
    let digits = found.unwrap_or(name.trim_end_matches(|letter: char| letter.is_ascii_digit()).len()..name.len());
    (!digits.is_empty()).then(|| (name[..digits.start].to_owned(), name[digits].to_owned()))
}
