//! Tells the layouts apart, and hands each catalogue to its reader.

use std::path::Path;

use super::catalogue::Catalogue;
use super::faults::{damaged, no_binding_order};
use super::pieces::Pieces;
use super::source::{Layout, Source};
use super::{eagle, gadget, own};
use crate::ground::files::hdf5_io::Hdf5File;
use crate::{Error, Result};

/// The catalogue that `piece` belongs to.
pub fn inspect(piece: &Path, tag: &str) -> Result<Source> {
    let file = Hdf5File::open(piece)?;
    let layout = detect(&file)?;
    let pieces = Pieces::around(&file)?;
    let redshift =
        file.scalar::<f64>("Header", "Redshift")?.filter(|redshift| redshift.is_finite() && *redshift > -1.0);
    let redshift = redshift.ok_or_else(|| damaged(piece, "the header has no valid Redshift"))?;
    let time = file.scalar("Header", "Time")?.unwrap_or(0.0);
    Ok(Source { tag: tag.to_owned(), redshift, time, layout, pieces })
}

pub fn open(source: &Source) -> Result<Catalogue> {
    let catalogue = match source.layout {
        Layout::Own => own::read(source),
        Layout::Gadget => gadget::read(source),
        Layout::Eagle => eagle::read(source),
    }?;
    if !catalogue.sizes.is_empty() && catalogue.sizes.iter().all(|&size| size == 0) {
        let cause = "no group has any dark matter (particle type 1)";
        return Err(Error::in_file(source.path(), cause, "match catalogues in which that type was linked"));
    }
    Ok(catalogue)
}

fn detect(file: &Hdf5File) -> Result<Layout> {
    if own::recognises(file)? {
        return own::check_version(file).map(|()| Layout::Own);
    }
    let has = |name: &str| Ok::<_, Error>(file.scalar::<f64>("Header", name)?.is_some());
    let (layout, is_ordered) = if file.has("FOF") || has("TotNgroups")? {
        (Layout::Eagle, eagle::has_binding_order(file))
    } else if has("Ngroups_Total")? {
        (Layout::Gadget, gadget::has_binding_order(file)?)
    } else if has("NumGroups_Total")? {
        // SWIFT's own FoF output.
        return Err(no_binding_order(file.path()));
    } else {
        let remedy = "give SUBFIND output, or make a catalogue with `matchmaker find --format hdf5`";
        return Err(Error::in_file(file.path(), "this is not a halo catalogue of a known layout", remedy));
    };
    if is_ordered { Ok(layout) } else { Err(no_binding_order(file.path())) }
}
