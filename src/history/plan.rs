//! Which outputs a run has, and which of them are done. It reads only headers, so most mistakes show before the work.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::checks::{self, Stated};
use super::files;
use crate::catalogue::tracks::{Facts, Stamp};
use crate::catalogue::{self, Format};
use crate::comm::World;
use crate::ground::files::identity::refuse_overwriting;
use crate::ground::files::staged_file::{create_folder_of, folder_of};
use crate::params::Parameters;
use crate::pipeline::{self, Numbered};
use crate::snapshot::Snapshot;
use crate::{Error, Result};

/// It has a snapshot, a finished file, or both.
#[derive(Serialize, Deserialize)]
pub struct Output {
    pub number: i32,
    pub snapshot: Option<Numbered>,
    /// Unlike a `PathBuf`, this serialises even when it is not UTF-8.
    file: OsString,
    /// That of the finished file.
    pub stamp: Option<Stamp>,
}

impl Output {
    pub fn file(&self) -> &Path {
        self.file.as_ref()
    }
}

/// What `work` gives on the first rank, which spares a parallel file system.
pub fn on_first<T: Serialize + DeserializeOwned>(world: &World, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let encoded = || work().map(|value| serde_json::to_vec(&value).expect("it is plain data"));
    let bytes = world.agree(if world.is_first() { encoded() } else { Ok(Vec::new()) })?;
    Ok(serde_json::from_slice(&world.broadcast(0, bytes)).expect("the first rank runs the same program"))
}

/// In the order of their numbers.
pub fn outputs(parameters: &Parameters) -> Result<Vec<Output>> {
    let mut by_number = BTreeMap::new();
    for snapshot in pipeline::all_snapshots(&parameters.input.snapshot, &parameters.further_snapshots)? {
        let own = snapshot.parameters(parameters);
        let Some(number) = number_of(&snapshot.number) else {
            // What is no snapshot at all gets the better error.
            Snapshot::inspect(&own.input.snapshot, &own.input.reading, &[])?;
            let cause = "this snapshot has no number below 2³¹ in its name, and tracks record outputs by their numbers";
            return Err(Error::in_file(snapshot.path(), cause, "link to it by a name such as snapshot_007"));
        };
        let file = Format::Hdf5.path(&own.output.prefix, None).into();
        by_number.insert(number, Output { number, snapshot: Some(snapshot), file, stamp: None });
    }
    let inspected: BTreeMap<i32, Snapshot> =
        by_number.values().filter_map(|output| inspect(output, parameters)).collect();
    check_paths(&by_number, &inspected, parameters)?;

    let settings = checks::settings_of(parameters);
    for (number, path) in finished(&parameters.output.prefix)? {
        let stamp = files::open(&path)?.stamp;
        checks::same_settings(&path, &stamp.record.settings, &settings)?;
        let output =
            by_number.entry(number).or_insert(Output { number, snapshot: None, file: OsString::new(), stamp: None });
        if stamp.record.output != number || output.stamp.is_some() {
            let cause = format!("this has the tracks of output {}, which is out of order here", stamp.record.output);
            return Err(Error::in_file(&path, cause, "move it away, or give it back its name"));
        }
        (output.file, output.stamp) = (path.into(), Some(stamp));
    }
    let outputs: Vec<Output> = by_number.into_values().collect();
    let boundary = parameters.input.reading.boundary;
    let facts = inspected.into_iter().map(|(number, snapshot)| (number, checks::facts_of(&snapshot, boundary)));
    check_order(&outputs, &facts.collect())?;
    outputs.windows(2).try_for_each(|pair| check_link(&pair[0], &pair[1]))?;
    Ok(outputs)
}

fn number_of(digits: &str) -> Option<i32> {
    digits.parse().ok().filter(|_| digits.bytes().all(|byte| byte.is_ascii_digit()))
}

/// One that cannot be opened fails in its turn, since it may still be being written. What there is to say is said then.
fn inspect(output: &Output, parameters: &Parameters) -> Option<(i32, Snapshot)> {
    let (input, level) = (output.snapshot.as_ref()?.parameters(parameters).input, log::max_level());
    log::set_max_level(log::LevelFilter::Off);
    let snapshot = Snapshot::inspect(&input.snapshot, &input.reading, &[]);
    log::set_max_level(level);
    Some((output.number, snapshot.ok()?))
}

/// Makes the folder, and fails now if a file could not be written or would replace an input.
fn check_paths(
    outputs: &BTreeMap<i32, Output>,
    inspected: &BTreeMap<i32, Snapshot>,
    parameters: &Parameters,
) -> Result<()> {
    let named = outputs.values().filter_map(|output| output.snapshot.as_ref()).map(Numbered::path);
    let inputs = inspected.values().flat_map(Snapshot::files).chain(named).chain(parameters.file.as_deref());
    refuse_overwriting(outputs.values().map(Output::file).chain(parameters.output.timings.as_deref()), inputs)?;
    if let Some(missing) = outputs.values().map(Output::file).find(|file| !file.exists()) {
        create_folder_of(missing)?;
        catalogue::check_writable(missing, Format::Hdf5)?;
    }
    pipeline::check_timings(&parameters.output)
}

/// The files `PREFIX_NUMBER.hdf5`, by number.
fn finished(prefix: &Path) -> Result<Vec<(i32, PathBuf)>> {
    let (folder, name) = (folder_of(prefix), prefix.file_name().unwrap_or_default().to_string_lossy());
    let start = format!("{}_", name.strip_suffix('_').unwrap_or(&name));
    let entries = folder.read_dir().and_then(Iterator::collect::<std::io::Result<Vec<_>>>);
    let numbered = |entry: std::fs::DirEntry| {
        let number = number_of(entry.file_name().to_str()?.strip_prefix(&start)?.strip_suffix(".hdf5")?)?;
        let path = prefix.with_file_name(entry.file_name());
        path.exists().then_some((number, path))
    };
    let entries = entries.map_err(|error| Error::io(folder, "list the folder", &error))?;
    let mut found: Vec<_> = entries.into_iter().filter_map(numbered).collect();
    found.sort();
    Ok(found)
}

fn check_order(outputs: &[Output], of_snapshots: &BTreeMap<i32, Facts>) -> Result<()> {
    let mut earlier = None;
    for output in outputs {
        let of_snapshot = output.snapshot.as_ref().zip(of_snapshots.get(&output.number));
        let of_snapshot = of_snapshot.map(|(snapshot, facts)| Stated { facts, path: snapshot.path() });
        let of_file = output.stamp.as_ref().map(|stamp| Stated { facts: &stamp.record.snapshot, path: output.file() });
        if let Some((tracks, snapshot)) = of_file.zip(of_snapshot) {
            checks::is_origin(tracks, snapshot)?;
        }
        let Some(now) = of_snapshot.or(of_file) else { continue };
        earlier.replace(now).map_or(Ok(()), |earlier| checks::follows(earlier, now))?;
    }
    Ok(())
}

/// A finished file must follow from the output before it, unless some between them have been cleared away.
fn check_link(earlier: &Output, later: &Output) -> Result<()> {
    let Some(stamp) = &later.stamp else { return Ok(()) };
    let previous = stamp.record.previous.filter(|previous| previous.output >= earlier.number);
    let cause = match (previous, &earlier.stamp) {
        (None, _) => format!("output {} is out of order, since this later one was made without it", earlier.number),
        (Some(previous), Some(own)) if previous.output == earlier.number && previous != own.link() => {
            format!("this was made from other tracks than {}", earlier.file().display())
        }
        _ => return Ok(()),
    };
    Err(Error::in_file(
        later.file(),
        cause,
        "remove this file and the later ones to follow them again, or leave that output out",
    ))
}
