//! The labels file, from the members of all the ranks. Each rank writes an even share of the snapshot's rows.

use std::path::{Path, PathBuf};

use super::merged;
use crate::Result;
use crate::catalogue::{Counts, Header, Label, Labels};
use crate::comm::{Operation, World};
use crate::ground::files::staged_file::StagedFile;
use crate::ground::records::rows::Rows;
use crate::params::OutputSettings;

/// It does not end in `.hdf5`, so that a pattern for the catalogues leaves it out.
pub fn name(settings: &OutputSettings) -> PathBuf {
    let mut name = settings.prefix.clone();
    name.as_mut_os_string().push(".labels.h5");
    name
}

/// The file, if it is wanted.
pub fn path(settings: &OutputSettings) -> Option<PathBuf> {
    settings.labels.then(|| name(settings))
}

/// Whether the file is wanted and is not there.
pub fn is_missing(world: &World, settings: &OutputSettings) -> bool {
    let is_missing = world.is_first() && path(settings).is_some_and(|path| !path.is_file());
    world.reduce(is_missing.into(), Operation::Max) == 1
}

/// `before` counts the rows of the earlier ranks. The first rank gets the file, complete and on the disk.
pub fn write(world: &World, path: &Path, header: &Header, before: Counts, rows: &Rows) -> Result<Option<StagedFile>> {
    let addressed = |label: Label| (Labels::writer_of(header, label.source, world.size()), label);
    let members = world.deliver(Label::of_members(rows, before).into_iter().map(addressed));
    let labels = Labels::new(header, members, world.rank(), world.size());
    let frame = world.agree(world.is_first().then(|| Labels::frame(path, header)).transpose())?;
    merged::fill(world, path, frame, &labels)
}
