//! Tells the layouts apart, and hands each catalogue to its reader.

use std::path::{Path, PathBuf};

use super::catalogue::{Catalogue, Level};
use super::faults::{damaged, no_binding_order};
use super::pieces::Pieces;
use super::source::{Layout, Source};
use super::{eagle, gadget, own, subhalos};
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
    let time = file.scalar("Header", "Time")?.filter(|time: &f64| time.is_finite()).unwrap_or(1.0 / (1.0 + redshift));
    Ok(Source { tag: tag.to_owned(), tag_in_names: tag.to_owned(), redshift, time, layout, pieces })
}

/// Every file that [`open`] reads.
pub fn files(source: &Source) -> Result<Vec<PathBuf>> {
    let particles = match source.layout {
        Layout::Own => Vec::new(),
        Layout::Gadget => gadget::particle_files(source)?.paths().to_vec(),
        Layout::Eagle => eagle::particle_files(source)?,
    };
    Ok([source.pieces.paths(), &particles].concat())
}

pub fn open(source: &Source, level: Level) -> Result<Catalogue> {
    let catalogue = match source.layout {
        Layout::Own => own::read(source),
        Layout::Gadget => gadget::read(source),
        Layout::Eagle => eagle::read(source),
    }?;
    if !catalogue.sizes.is_empty() && catalogue.sizes.iter().all(|&size| size == 0) {
        let cause = "no group has any dark matter (particle type 1)";
        return Err(Error::in_file(source.path(), cause, "match catalogues in which that type was linked"));
    }
    if level == Level::Subhalos { subhalos::of(source, catalogue) } else { Ok(catalogue) }
}

fn detect(file: &Hdf5File) -> Result<Layout> {
    if own::recognises(file)? {
        return own::check(file).map(|()| Layout::Own);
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
