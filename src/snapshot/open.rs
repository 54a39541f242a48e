//! From a location to a checked snapshot.

use std::path::Path;

use super::files::name::Name;
use super::files::series::{self, Series};
use super::formats::hdf5;
use super::stored::gathered::census::{Census, Takers, Tally};
use super::stored::piece::{Quantity, holders};
use super::stored::stated::Stated;
use super::values::sample;
use super::{Boundary, Location, Options, Snapshot, header};
use crate::ground::records::particles::TYPE_COUNT;
use crate::{Error, Result};

impl Snapshot {
    /// Checks every file's header against its size and the other files, and logs what was detected.
    ///
    /// At least one of `types`, the types to link, must be present, unless the list is empty. What is wrong with other
    /// types is held back until they are asked for.
    pub fn open(location: &Location, options: &Options, types: &[usize]) -> Result<Self> {
        Self::open_with(location, options, types, &alone)
    }

    /// As [`Snapshot::open`], with help where every particle must be looked at to tell its type.
    pub fn open_with(location: &Location, options: &Options, types: &[usize], takers: Takers<'_>) -> Result<Self> {
        let snapshot = Self::checked(location, options, types, takers)?;
        log::info!("snapshot {}: {}", snapshot.path().display(), snapshot.format);
        log::info!("units: {}", snapshot.units);
        snapshot.notes.iter().for_each(|note| log::info!("{note}"));
        Ok(snapshot)
    }

    /// As [`Snapshot::open`], but logs only warnings.
    pub fn inspect(location: &Location, options: &Options, types: &[usize]) -> Result<Self> {
        Self::checked(location, options, types, &alone)
    }

    fn checked(location: &Location, options: &Options, types: &[usize], takers: Takers<'_>) -> Result<Self> {
        let mut series = series::open(&location.resolve()?, options, takers)?;
        check_types(&series.path, &series.counts, types)?;
        check_positions(&series, types)?;
        warn_of_part(&series, types);
        let (header, units) = header::interpret(&mut series, options)?;
        let omissions = omissions(&series);
        let Series { path, stated, pieces, .. } = series;
        let format = match pieces.len() {
            1 => stated.format.clone(),
            files => format!("{}, {files} files", stated.format),
        };
        let whole = Name::of(pieces[0].path()).whole();
        let virtual_file = (whole != pieces[0].path() && hdf5::is_virtual(&whole)).then(|| whole.into());
        let (path, Stated { mass_table, presumed_mass, notes, .. }) = (path.into(), stated);
        let snapshot = Self {
            path,
            format,
            header,
            units,
            mass_table,
            presumed_mass,
            pieces,
            virtual_file,
            rows_for_ids: false,
            omissions,
            notes,
        };
        types.iter().try_for_each(|&kind| snapshot.require(kind))?;
        if options.boundary == Boundary::Periodic {
            snapshot.check_box(options, types)?;
        }
        Ok(snapshot)
    }

    /// Wrapping would hide a box size that is in the wrong unit, so a sample of the positions is held against it.
    fn check_box(&self, options: &Options, types: &[usize]) -> Result<()> {
        let (Some(size), Some(&kind)) = (options.box_size, types.iter().find(|&&kind| self.has_mass(kind))) else {
            return Ok(());
        };
        let coordinates = sample::values(&self.pieces, kind, Quantity::Position)?;
        if coordinates.iter().filter(|x| x.abs() > 2.0 * size).count() * 4 > coordinates.len() {
            let reach = coordinates.iter().fold(0.0, |reach: f64, x| reach.max(x.abs()));
            let cause = format!("the positions reach {reach:.0}, far beyond the box size of {size} that was given");
            return Err(Error::in_file(self.path(), cause, "give --box-size in the same unit as the positions"));
        }
        Ok(())
    }
}

fn alone(census: &Census) -> Result<Vec<Tally>> {
    census.take(0, 1)
}

fn check_types(path: &Path, counts: &[u64; TYPE_COUNT], types: &[usize]) -> Result<()> {
    let absent: Vec<String> = types.iter().filter(|&&kind| counts[kind] == 0).map(usize::to_string).collect();
    if absent.is_empty() {
        return Ok(());
    }
    let cause = format!("there are no particles of type {}", absent.join(" or "));
    if absent.len() < types.len() {
        log::warn!("{}: {cause}", path.display());
        return Ok(());
    }
    let present: Vec<String> = (0..TYPE_COUNT)
        .filter(|&kind| counts[kind] > 0)
        .map(|kind| format!("{} of type {kind}", counts[kind]))
        .collect();
    if present.is_empty() {
        return Err(Error::in_file(path, "there are no particles of any type", "use another snapshot"));
    }
    Err(Error::in_file(path, format!("{cause}, only {}", present.join(", ")), "choose the types to link with --types"))
}

/// Reports a fault before any guess rests on it. With no types asked for, one that is free of faults will do.
fn check_positions(series: &Series, types: &[usize]) -> Result<()> {
    let check = |kind: usize| holders(&series.pieces, kind).try_for_each(|piece| piece.check(kind, Quantity::Position));
    if !types.is_empty() {
        return types.iter().copied().try_for_each(check);
    }
    (0..TYPE_COUNT).filter(|&kind| series.counts[kind] > 0).map(check).reduce(Result::or).unwrap_or(Ok(()))
}

/// Tools that cut particles from a snapshot often keep its totals.
fn warn_of_part(series: &Series, types: &[usize]) {
    for &kind in types.iter().filter(|_| series.stated.parent_counts.is_none()) {
        let (count, total) = (series.counts[kind], series.stated.totals[kind]);
        if count > 0 && total > 0 && count as u32 != total {
            log::warn!(
                "{}: the file has only {count} of the {total} particles of type {kind} that its header counts; for a \
                 cut-out, consider --boundary open",
                series.path.display()
            );
        }
    }
}

fn omissions(series: &Series) -> Vec<String> {
    let Series { stated, counts, .. } = series;
    // LGadget keeps the high word of type 1's total in that of type 2.
    let is_high_word = |kind| kind == 2 && stated.totals[2] < 1 << 16 && counts.iter().sum::<u64>() == counts[1];
    let is_left_out = |&kind: &usize| counts[kind] == 0 && stated.totals[kind] > 0 && !is_high_word(kind);
    // A region may hold none of a type.
    let left_out = (0..TYPE_COUNT).filter(|_| stated.parent_counts.is_none()).filter(is_left_out);
    let higher = stated.has_higher_types.then(|| format!("types above {} are not read", TYPE_COUNT - 1));
    left_out
        .map(|kind| format!("the header counts particles of type {kind}, but none were written"))
        .chain(higher)
        .chain(stated.has_mesh_gas.then(|| "the gas is on the mesh, which is not read".to_owned()))
        .collect()
}
