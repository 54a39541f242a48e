//! Lays the flags over the parameter file, and checks the values against each other.

use std::path::Path;

use super::draft::Draft;
use super::file;
use super::parameters::{DEFAULT_PREFIX, InputSettings, Parameters};
use super::setting::{self, Setting};
use crate::catalogue::{Format, SubhaloSettings};
use crate::snapshot::Location;
use crate::{Error, Result};

pub fn resolve(file: Option<&Path>, flags: &[Setting]) -> Result<Parameters> {
    let mut draft = Draft::default();
    let mut in_file = None;
    if let Some(file) = file {
        let overridden = |setting: &Setting| flags.iter().any(|flag| flag.key.overrides(setting.key));
        let mut settings = file::read(file)?;
        settings.retain(|setting| !overridden(setting));
        setting::apply(&settings, &mut draft)?;
        in_file = draft.take_location().map_err(|error| error.about(file))?.map(|found| beside_file(found, file));
    }
    setting::apply(flags, &mut draft)?;
    let snapshot = draft.take_location()?.or(in_file).ok_or_else(|| {
        let error = Error::new("no snapshot is named", "give --snapshot PATH, or set `snapshot` in a parameter file");
        file.into_iter().fold(error, Error::about)
    })?;
    let Draft { reading, mut halos, subhalos, neighbours, mut output, running, .. } = draft;
    if subhalos && output.format != Format::Hdf5 {
        return Err(Error::new("`subhalos` needs HDF5, the only format that holds them", "add --format hdf5"));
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
        output.prefix.push(DEFAULT_PREFIX);
    }
    Ok(Parameters { input: InputSettings { snapshot, reading }, halos, output, running })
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
