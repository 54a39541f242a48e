//! Lays the flags over the parameter file, and checks the values against each other.

use std::ffi::OsStr;
use std::path::Path;

use super::draft::Draft;
use super::file::ParameterFile;
use super::keys::{Job, Key};
use super::parameters::{DEFAULT_PREFIX, InputSettings, Parameters, TRACKS_PREFIX};
use super::setting::{self, Setting};
use crate::catalogue::{Format, SubhaloSettings};
use crate::snapshot::Location;
use crate::{Error, ErrorKind, Result};

impl Parameters {
    /// From keys and values as a parameter file has them.
    pub fn from_pairs(pairs: &[(impl AsRef<str>, impl AsRef<OsStr>)]) -> Result<Self> {
        Self::for_job(Job::Find, pairs)
    }

    pub fn for_job(job: Job, pairs: &[(impl AsRef<str>, impl AsRef<OsStr>)]) -> Result<Self> {
        let mut settings = Vec::new();
        for (name, value) in pairs {
            let name = name.as_ref();
            let unknown = || {
                Error::new(format!("`{name}` is not a key"), format!("did you mean `{}`?", Key::nearest(name)))
                    .of_kind(ErrorKind::UnknownKey)
            };
            let key = Key::named(name).ok_or_else(unknown)?;
            if !key.is_for(job) {
                let other = if job == Job::Find { "history" } else { "find" };
                let error = Error::new(format!("`{name}` is a key of `{other}` alone"), "leave it out");
                return Err(error.of_kind(ErrorKind::UnknownKey));
            }
            settings.push(Setting { key, value: value.as_ref().to_owned(), origin: format!("`{name}`") });
        }
        resolve(job, None, &settings)
    }

    /// For a caller of the library, whose pairs follow one `snapshot` that only holds a place.
    pub fn refuse_keys_of_commands(&self, command: &str) -> Result<()> {
        if !self.further_snapshots.is_empty() {
            return Err(Error::new("`snapshot` is among the options", "give the snapshot as the path"));
        }
        let remedy = format!("leave it out, or run `matchmaker {command}`");
        self.output.timings.as_ref().map_or(Ok(()), |_| Err(Error::new("only the command writes `timings`", remedy)))
    }
}

pub fn resolve(job: Job, file: Option<&ParameterFile>, flags: &[Setting]) -> Result<Parameters> {
    let mut draft = Draft::default();
    let default_prefix = if job == Job::History { TRACKS_PREFIX } else { DEFAULT_PREFIX };
    if job == Job::History {
        // Groups are found as they are for subhalos, with the simulation's own softening.
        (draft.output.prefix, draft.output.format, draft.subhalos) = (default_prefix.into(), Format::Hdf5, true);
    }
    let mut snapshots = Vec::new();
    if let Some(file) = file {
        let overridden = |setting: &Setting| flags.iter().any(|flag| flag.key.overrides(setting.key));
        let mut settings = file.settings()?;
        settings.retain(|setting| setting.key.is_for(job) && !overridden(setting));
        setting::apply(&settings, &mut draft)?;
        let named = draft.take_locations().map_err(|error| error.about(&file.path))?;
        snapshots.extend(named.into_iter().map(|location| beside_file(location, &file.path)));
    }
    // The flag has taken the file's snapshots out of its settings.
    setting::apply(flags, &mut draft)?;
    snapshots.extend(draft.take_locations()?);
    let file = file.map(|file| file.path.clone());
    if snapshots.is_empty() {
        let error = Error::new("no snapshot is named", "give --snapshot PATH, or set `snapshot` in a parameter file");
        return Err(file.as_deref().into_iter().fold(error, Error::about));
    }
    let snapshot = snapshots.remove(0);

    let Draft { reading, mut halos, subhalos, neighbours, history, mut output, running, .. } = draft;
    if subhalos && output.format != Format::Hdf5 {
        return Err(Error::new("`subhalos` needs HDF5, the only format that holds them", "add --format hdf5"));
    }
    if output.labels && output.format != Format::Hdf5 {
        return Err(Error::new("`labels` needs HDF5, the only format that has members", "add --format hdf5"));
    }
    if !subhalos && neighbours != SubhaloSettings::default() {
        log::warn!("`density_neighbours` and `link_neighbours` do nothing without `subhalos`");
    }
    halos.subhalos = subhalos.then_some(neighbours);
    if let Some(kind) = halos.attach.iter().find(|kind| halos.types.contains(kind)) {
        let cause = format!("type {kind} is both linked and attached");
        return Err(Error::new(cause, "take it out of `types` or `attach`"));
    }
    // `out/` with an extension would be a hidden file.
    if output.prefix.as_os_str().as_encoded_bytes().ends_with(b"/") || output.prefix.file_name().is_none() {
        output.prefix.push(default_prefix);
    }
    Ok(Parameters {
        input: InputSettings { snapshot, reading },
        halos,
        output,
        running,
        history: (job == Job::History).then_some(history),
        file,
        further_snapshots: snapshots,
    })
}

/// Paths count from the working directory, as in MatchMaker, but an input that is only found from the file will do.
fn beside_file(location: Location, file: &Path) -> Location {
    let Some(folder) = file.parent() else { return location };
    let beside = location.under(folder);
    if location.exists() || !beside.exists() {
        return location;
    }
    log::info!(
        "the snapshot's path leads nowhere from the working directory, so it is taken from {}",
        folder.display()
    );
    beside
}

#[test]
fn pairs_are_checked_as_a_file_is() {
    let parameters = Parameters::from_pairs(&[("snapshot", "snap"), ("np-min", "32"), ("attach", "gas,4")]).unwrap();
    assert_eq!((parameters.halos.np_min, parameters.halos.attach), (32, vec![0, 4]));
    for (pair, cause) in [(("npmin", "3"), "did you mean `np_min`"), (("subhalos", "true"), "needs HDF5")] {
        let refusal = Parameters::from_pairs(&[("snapshot", "snap"), pair]).unwrap_err();
        assert!(refusal.to_string().contains(cause), "{refusal}");
    }
}
