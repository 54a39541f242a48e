//! The files of a RAMSES output, for which its `info_NNNNN.txt` stands.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::snapshot::formats::text::{self, above, is_digits, listed, name_of};
use crate::{Error, Result};

const FIRST_GROUP: &str = "group_00001";

/// The output's number, as it is written.
pub fn number_of_info(path: &Path) -> Option<&str> {
    name_of(path).strip_prefix("info_")?.strip_suffix(".txt").filter(|number| is_digits(number))
}

/// The kind, the output's number and the rank of a name such as `part_00080.out00012`.
fn split(path: &Path) -> Option<(&str, &str, u64)> {
    let (stem, rank) = name_of(path).split_once(".out")?;
    let (kind, number) = stem.rsplit_once('_')?;
    (is_digits(number) && number.len() >= 5 && rank.len() >= 5).then_some((kind, number, rank.parse().ok()?))
}

/// The folder of the whole output, given one that has some of its files.
pub fn output_folder(folder: &Path) -> PathBuf {
    let is_group = name_of(folder).strip_prefix("group_").is_some_and(is_digits);
    if is_group { above(folder) } else { folder.to_owned() }
}

/// Where the output's info file is, or else where it should be.
fn info_in(folder: &Path, number: &str) -> PathBuf {
    let (output, name) = (output_folder(folder), format!("info_{number}.txt"));
    let places = [output.join(&name), output.join(FIRST_GROUP).join(&name), folder.join(&name)];
    places.iter().find(|path| path.exists()).unwrap_or(&places[0]).clone()
}

/// For one of a rank's files, or for the stem of the particles'.
pub fn info_of(path: &Path) -> Option<PathBuf> {
    if let Some((_, number, _)) = split(path).filter(|_| path.exists()) {
        return Some(info_in(&above(path), number));
    }
    let number = name_of(path).strip_prefix("part_")?.trim_end_matches(".out");
    Some(info_in(&above(path), number)).filter(|info| !path.exists() && info.exists())
}

/// Puts an output's info file in the place of its many others, which then need not be opened one by one.
pub fn collapse(folder: &Path, entries: &mut Vec<PathBuf>) {
    if entries.iter().any(|entry| name_of(entry) == FIRST_GROUP) {
        entries.extend(listed(&folder.join(FIRST_GROUP)).into_iter().filter(|file| number_of_info(file).is_some()));
    }
    let mut numbers: Vec<&str> = entries.iter().filter_map(|entry| Some(split(entry)?.1)).collect();
    numbers.sort_unstable();
    numbers.dedup();
    let infos: Vec<PathBuf> = numbers.into_iter().map(|number| info_in(folder, number)).collect();
    entries.retain(|entry| split(entry).is_none());
    entries.extend(infos);
}

/// One that is missing or damaged counts if there are particles beside it, so that its fault is reported.
pub fn is_info(path: &Path) -> bool {
    let Some(number) = number_of_info(path) else { return false };
    let has_particles =
        || ["", FIRST_GROUP].iter().any(|group| above(path).join(group).join(part_name(number, 1)).exists());
    text::read(path, 256).is_ok_and(|start| start.contains("ncpu")) || has_particles()
}

fn part_name(number: &str, rank: u64) -> String {
    format!("part_{number}.out{rank:05}")
}

/// Each rank's particle file, from the output's folder and its groups.
pub fn particle_files(output: &Path, number: &str, ranks: u64) -> Result<Vec<PathBuf>> {
    let entries = listed(output);
    let groups = entries.iter().filter(|entry| name_of(entry).starts_with("group_")).flat_map(|group| listed(group));
    let mut by_rank = HashMap::new();
    for path in groups.chain(entries.iter().cloned()) {
        if let Some(("part", _, rank)) = split(&path).filter(|&(_, own, _)| own == number) {
            by_rank.insert(rank, path);
        }
    }
    let (found, mut files) = (by_rank.len(), Vec::<PathBuf>::new());
    for rank in 1..=ranks {
        let Some(file) = by_rank.remove(&rank) else {
            let folder = files.last().map_or(output.to_owned(), |last| above(last));
            let cause = format!("this piece is missing: the RAMSES output has {found} of its {ranks} particle files");
            let remedy = "copy the whole output, which must be of a run with particles";
            return Err(Error::in_file(&folder.join(part_name(number, rank)), cause, remedy)
                .of_kind(crate::ErrorKind::NotFound));
        };
        files.push(file);
    }
    Ok(files)
}
