//! Whether a snapshot can follow an output, or is the one that a file of tracks was made from.

use std::collections::BTreeMap;
use std::path::Path;

use crate::catalogue::tracks::Facts;
use crate::comm::World;
use crate::ground::records::cosmology::CRITICAL_DENSITY;
use crate::ground::records::particles::DARK_TYPES;
use crate::params::Parameters;
use crate::snapshot::{Boundary, Snapshot};
use crate::{Error, Result, pipeline};

/// Allows for a number that was once held in single precision.
const TOLERANCE: f64 = 1e-5;
const ONE_RUN: &str = "give the outputs of one run, or another --output";
const OR_TRUST: &str = "check the snapshot, or add --trust-snapshots if it is right";

/// What a snapshot says, and the file that says so: the snapshot's own, or its tracks.
#[derive(Clone, Copy)]
pub struct Stated<'a> {
    pub facts: &'a Facts,
    pub path: &'a Path,
}

pub fn facts_of(snapshot: &Snapshot, boundary: Boundary) -> Facts {
    let header = snapshot.header();
    let stated = [
        ("box size", Some(header.box_size).filter(|_| boundary == Boundary::Periodic)),
        ("matter density", header.cosmology.omega_matter),
        ("dark energy density", header.cosmology.omega_lambda),
        ("Hubble constant", header.cosmology.hubble),
        ("dark matter particle mass", snapshot.common_mass(DARK_TYPES[0]).filter(|_| header.counts[DARK_TYPES[0]] > 0)),
    ];
    let stated =
        stated.into_iter().filter_map(|(name, value)| Some((name, value?))).chain(snapshot.initial_conditions());
    Facts {
        time: header.static_time.unwrap_or(header.scale_factor),
        counts: header.counts.to_vec(),
        constants: stated.map(|(name, value)| (name.to_owned(), value)).collect(),
    }
}

fn differ(a: f64, b: f64) -> bool {
    (a - b).abs() > TOLERANCE * a.abs()
}

fn same_run(known: Stated<'_>, new: Stated<'_>) -> Result<()> {
    for (name, &value) in &new.facts.constants {
        let is_other = |&&expected: &&f64| if name == "Seed" { expected != value } else { differ(expected, value) };
        if let Some(expected) = known.facts.constants.get(name).filter(is_other) {
            let other = known.path.display();
            let cause = format!("this is from another run than {other}: its {name} is {value}, not {expected}");
            return Err(Error::in_file(new.path, cause, ONE_RUN));
        }
    }
    Ok(())
}

pub fn follows(earlier: Stated<'_>, later: Stated<'_>) -> Result<()> {
    same_run(earlier, later)?;
    let (before, now, other) = (earlier.facts.time, later.facts.time, earlier.path.display());
    let cause = match now.total_cmp(&before) {
        std::cmp::Ordering::Greater => return Ok(()),
        std::cmp::Ordering::Equal => {
            format!("the outputs are duplicated or out of order: {other} has the same time, {now}")
        }
        std::cmp::Ordering::Less => {
            format!("the outputs are out of order: its time, {now}, is before the {before} of {other}")
        }
    };
    Err(Error::in_file(later.path, cause, "number the snapshots by rising time, or leave one out"))
}

pub fn is_origin(tracks: Stated<'_>, snapshot: Stated<'_>) -> Result<()> {
    same_run(tracks, snapshot)?;
    let (Facts { time, counts, .. }, now) = (tracks.facts, snapshot.facts);
    let evidence = if differ(*time, now.time) {
        format!("its time is {}, not {time}", now.time)
    } else if *counts != now.counts {
        format!("it has {:?} particles, not {counts:?}", now.counts)
    } else {
        return Ok(());
    };
    Err(not_the_origin(snapshot.path, tracks.path, &evidence))
}

pub fn not_the_origin(snapshot: &Path, tracks: &Path, evidence: &str) -> Error {
    let tracks = tracks.display();
    let cause = format!("this is from another run, or another output, than the snapshot of {tracks}: {evidence}");
    Error::in_file(
        snapshot,
        cause,
        "give another --output, leave this snapshot out, or remove that file and the later ones",
    )
}

pub fn settings_of(parameters: &Parameters) -> BTreeMap<String, String> {
    let text = parameters.deciding_settings();
    text.lines()
        .filter_map(|line| line.split_once(" = "))
        .map(|(key, value)| (key.to_owned(), value.to_owned()))
        .collect()
}

pub fn same_settings(tracks: &Path, recorded: &BTreeMap<String, String>, now: &BTreeMap<String, String>) -> Result<()> {
    let mut keys: Vec<&String> =
        recorded.keys().chain(now.keys()).filter(|&key| recorded.get(key) != now.get(key)).collect();
    keys.sort();
    keys.dedup();
    let value =
        |settings: &BTreeMap<String, String>, key: &str| settings.get(key).map_or("unset".to_owned(), String::clone);
    let change = |key: &&String| {
        format!("`{key}` (--{}) was {} and is now {}", key.replace('_', "-"), value(recorded, key), value(now, key))
    };
    if keys.is_empty() {
        return Ok(());
    }
    let cause = format!(
        "the settings have changed since this was made: {}",
        keys.iter().map(change).collect::<Vec<_>>().join(", ")
    );
    Err(Error::in_file(tracks, cause, "go on with the same settings, or start again with another --output"))
}

/// Gas is swallowed and a region's particles leave it, but a whole box keeps its dark matter. `from_tracks` is how much
/// of that which was bound has not been found.
pub fn dark_matter_is_kept(
    world: &World,
    snapshot: &Snapshot,
    earlier: &Facts,
    types: &[usize],
    from_tracks: u64,
    is_strict: bool,
) -> Result<()> {
    let header = snapshot.header();
    let dark: Vec<usize> = types.iter().copied().filter(|kind| DARK_TYPES.contains(kind)).collect();
    let count = |counts: &[u64], types: &[usize]| types.iter().filter_map(|&kind| counts.get(kind)).sum::<u64>();
    let fall = |types: &[usize]| count(&earlier.counts, types).saturating_sub(count(&header.counts, types));
    let lost = from_tracks.max(fall(&dark).min(fall(types)));
    if lost == 0 {
        return Ok(());
    }
    let mass = pipeline::total_mass(world, snapshot)?;
    let earlier_mass = mass * count(&earlier.counts, &dark) as f64 / count(&header.counts, &dark).max(1) as f64;
    let of_box = header.cosmology.omega_matter.map(|omega| omega * CRITICAL_DENSITY * header.box_size.powi(3));
    let was_whole = of_box.is_some_and(|of_box| earlier_mass > 0.75 * of_box) && header.parent_counts.is_none();
    let cause = format!("the IDs of {lost} dark-matter particle(s) of the output before are missing");
    if is_strict && was_whole {
        return Err(Error::in_file(
            snapshot.path(),
            format!("{cause}, so it is damaged, renumbered or from another run"),
            OR_TRUST,
        ));
    }
    log::info!("{cause}, so they leave their tracks");
    Ok(())
}

pub fn dissolved(snapshot: &Path, dissolved: u64, tried: u64) -> Error {
    let cause = format!(
        "this is from another run than the output before, or its IDs are renumbered: the cores of {dissolved} of that \
         output's {tried} large subhalos are in no one group"
    );
    Error::in_file(snapshot, cause, OR_TRUST)
}
