//! The layouts that are read, and how to tell them apart.

mod eagle;
mod gadget;
mod lengths;
pub mod own;
mod provenance;
mod subhalos;
mod tracks;
mod types;

use std::path::Path;

use super::files::faults::{damaged, no_binding_order};
use super::files::pieces::Pieces;
use super::source::{Layout, Source};
use super::units::{self, Units};
use crate::catalogue::tracks::is_tracks;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::{Error, Result};

/// The catalogue that `piece` belongs to.
pub fn inspect(piece: &Path, tag: &str) -> Result<Source> {
    let file = Hdf5File::open(piece)?;
    let (layout, pieces) = detect(&file)?;
    let redshift =
        file.scalar::<f64>("Header", "Redshift")?.filter(|redshift| redshift.is_finite() && *redshift > -1.0);
    let redshift = redshift.ok_or_else(|| damaged(piece, "the header has no valid Redshift"))?;
    let time = file.scalar("Header", "Time")?.filter(|time: &f64| time.is_finite()).unwrap_or(1.0 / (1.0 + redshift));
    let is_unmarked_time = redshift == 0.0 && (time - 1.0).abs() >= 1e-3 && layout.has_scale_factor_as_time();
    let is_static =
        units::parameter(&file, "ComovingIntegrationOn").is_ok_and(|on| on == Some(0.0)) || is_unmarked_time;
    let units = Units::of(&file)?;
    Ok(Source { tag: tag.to_owned(), tag_in_names: tag.to_owned(), redshift, time, is_static, units, layout, pieces })
}

/// The file's layout, and the set that it belongs to.
fn detect(file: &Hdf5File) -> Result<(&'static dyn Layout, Pieces)> {
    let has = |name: &str| Ok::<_, Error>(file.scalar::<f64>("Header", name)?.is_some());
    let need_order = |is_ordered: bool| if is_ordered { Ok(()) } else { Err(no_binding_order(file.path())) };
    if own::recognises(file)? {
        own::check(file)?;
        Ok((if is_tracks(file) { &tracks::Tracks } else { &own::Own }, Pieces::around(file)?))
    } else if file.has("FOF") || has("TotNgroups")? {
        need_order(eagle::has_binding_order(file))?;
        Ok((&eagle::Eagle, Pieces::around(file)?))
    } else if has("Ngroups_Total")? {
        need_order(gadget::has_binding_order(file)?)?;
        let pieces = Pieces::around(file)?;
        Ok((gadget::layout(file, &pieces)?, pieces))
    } else if has("NumGroups_Total")? {
        // SWIFT's own FoF output.
        Err(no_binding_order(file.path()))
    } else {
        let remedy = "give SUBFIND output, or make a catalogue with `matchmaker find --format hdf5`";
        Err(Error::in_file(file.path(), "this is not a halo catalogue of a known layout", remedy))
    }
}
