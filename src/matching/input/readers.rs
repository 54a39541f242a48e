//! Tells the layouts apart, and hands each catalogue to its reader.

use std::path::{Path, PathBuf};

use super::catalogue::{Catalogue, Level};
use super::faults::{damaged, no_binding_order};
use super::pieces::Pieces;
use super::source::{Layout, Source};
use super::types::Types;
use super::units::{self, Units};
use super::{eagle, gadget, gadget_list, own, subhalos};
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
    let is_unmarked_time = redshift == 0.0 && (time - 1.0).abs() >= 1e-3 && layout != Layout::Eagle;
    let is_static =
        units::parameter(&file, "ComovingIntegrationOn").is_ok_and(|on| on == Some(0.0)) || is_unmarked_time;
    let units = Units::of(&file)?;
    Ok(Source { tag: tag.to_owned(), tag_in_names: tag.to_owned(), redshift, time, is_static, units, layout, pieces })
}

/// Every file that [`open`] reads.
pub fn files(source: &Source) -> Result<Vec<PathBuf>> {
    let particles = match source.layout {
        Layout::Own => Vec::new(),
        Layout::Gadget if gadget_list::is_there(source)? => Vec::new(),
        Layout::Gadget => gadget::particle_files(source)?.paths().to_vec(),
        Layout::Eagle => eagle::particle_files(source)?,
    };
    Ok([source.pieces.paths(), &particles].concat())
}

/// The catalogue as its main type, which is usually dark matter, has it.
pub fn open(source: &Source, level: Level) -> Result<Catalogue> {
    open_main(source, level, Types::of(source)?.main)
}

/// The same, and then as each other type has it whose IDs are there to follow.
pub fn open_each_type(source: &Source, level: Level) -> Result<Vec<Catalogue>> {
    let Types { main, others } = Types::of(source)?;
    let mut catalogues = vec![open_main(source, level, main)?];
    for kind in others {
        let groups = match source.layout {
            Layout::Own => Some(own::read(source, kind)?),
            Layout::Gadget if gadget_list::is_there(source)? => Some(gadget_list::read(source, kind)?),
            Layout::Gadget => gadget::read_other(source, kind)?,
            Layout::Eagle => eagle::read_other(source, kind)?,
        };
        catalogues.extend(groups.map(|groups| at_level(source, level, groups)).transpose()?);
    }
    Ok(catalogues)
}

fn open_main(source: &Source, level: Level, kind: usize) -> Result<Catalogue> {
    let groups = match source.layout {
        Layout::Own => own::read(source, kind),
        Layout::Gadget if gadget_list::is_there(source)? => gadget_list::read(source, kind),
        Layout::Gadget => gadget::read(source, kind),
        Layout::Eagle => eagle::read(source),
    }?;
    if !groups.sizes.is_empty() && groups.sizes.iter().all(|&size| size == 0) {
        let cause = format!("no group has any dark matter (particle type {kind})");
        return Err(Error::in_file(source.path(), cause, "match catalogues in which that type was linked"));
    }
    at_level(source, level, groups)
}

fn at_level(source: &Source, level: Level, groups: Catalogue) -> Result<Catalogue> {
    if level == Level::Subhalos { subhalos::of(source, groups) } else { Ok(groups) }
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
