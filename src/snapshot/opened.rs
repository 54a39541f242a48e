//! A snapshot whose files have been found and checked.

use std::ffi::OsString;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::piece::{Piece, Quantity};
use super::units::Units;
use super::{Header, Location, Options, header, sample, series};
use crate::ground::records::cosmology::CRITICAL_DENSITY;
use crate::ground::records::particles::TYPE_COUNT;
use crate::{Error, Result};

/// A snapshot whose headers have been checked. It holds no open file, so one rank can send it to the others.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Snapshot {
    /// Unlike a `PathBuf`, this serialises even when it is not UTF-8.
    path: OsString,
    format: String,
    pub(super) header: Header,
    pub(super) units: Units,
    /// In the file's unit. Zero where each particle has its own mass.
    mass_table: [f64; TYPE_COUNT],
    pub(super) pieces: Vec<Piece>,
}

impl Snapshot {
    /// Checks every file's header against its size and the other files, and logs what was detected.
    ///
    /// At least one of `types`, the types to link, must be present, unless the list is empty.
    pub fn open(location: &Location, options: &Options, types: &[usize]) -> Result<Self> {
        let snapshot = Self::inspect(location, options, types)?;
        log::info!("snapshot {}: {}", snapshot.path().display(), snapshot.format);
        log::info!("units: {}", snapshot.units);
        if !options.absolute_linking_length {
            snapshot.warn_of_part_filled_box(types);
        }
        Ok(snapshot)
    }

    /// As [`Snapshot::open`], but logs only warnings.
    pub fn inspect(location: &Location, options: &Options, types: &[usize]) -> Result<Self> {
        let series::Series { path, stated, pieces, counts } = series::open(&location.resolve()?)?;
        check_types(&path, &counts, types)?;
        let (header, units) = header::interpret(&path, &stated, &pieces, counts, options)?;
        let format = match pieces.len() {
            1 => stated.format,
            files => format!("{}, {files} files", stated.format),
        };
        let snapshot = Self { path: path.into(), format, header, units, mass_table: stated.mass_table, pieces };
        types.iter().try_for_each(|&kind| snapshot.require(kind))?;
        snapshot.check_box(options, types)?;
        Ok(snapshot)
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The file, or the stem that the pieces share.
    pub fn path(&self) -> &Path {
        Path::new(&self.path)
    }

    /// Whether `path` is one of the snapshot's files, under whatever name.
    pub fn includes(&self, path: &Path) -> bool {
        let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
        identity(path).is_some_and(|file| self.pieces.iter().any(|piece| identity(piece.path()) == Some(file)))
    }

    /// The file format and the number of files, in words.
    pub fn format(&self) -> &str {
        &self.format
    }

    /// The file's units and how they are known, in words.
    pub fn units(&self) -> String {
        self.units.to_string()
    }

    /// Whether the type has particles with positions and masses. Tracers have neither.
    pub fn has_mass(&self, kind: usize) -> bool {
        let has = |piece: &Piece, quantity| piece.column(kind, quantity).is_some();
        let massive = |piece: &Piece| self.common_mass(kind).is_some() || has(piece, Quantity::Mass);
        let mut holders = self.pieces.iter().filter(|piece| piece.counts[kind] > 0);
        self.header.counts[kind] > 0 && holders.all(|piece| has(piece, Quantity::Position) && massive(piece))
    }

    /// Fails, naming what is missing, unless the type's particles can be read.
    pub fn require(&self, kind: usize) -> Result<()> {
        let mut holders = self.pieces.iter().filter(|piece| piece.counts[kind] > 0);
        holders.try_for_each(|piece| piece.require(kind, self.common_mass(kind).is_none()))
    }

    /// The mass that the header gives to every particle of a type, in 10¹⁰ Msun/h.
    pub fn common_mass(&self, kind: usize) -> Option<f64> {
        (self.mass_table[kind] > 0.0).then(|| self.mass_table[kind] * self.units.mass)
    }

    /// The mean spacing of particles that fill only part of the box says nothing about their halos.
    fn warn_of_part_filled_box(&self, types: &[usize]) {
        let linked = types.iter().filter(|&&kind| self.header.counts[kind] > 0);
        let mass =
            linked.map(|&kind| Some(self.common_mass(kind)? * self.header.counts[kind] as f64)).sum::<Option<f64>>();
        let (Some(mass), Some(omega_matter)) = (mass, self.header.cosmology.omega_matter) else { return };
        let share = mass / (omega_matter * CRITICAL_DENSITY * self.header.box_size.powi(3));
        if types.contains(&1) && share < 0.6 {
            log::warn!(
                "{}: the particles to link hold only {share:.2e} of the box's mass, as in a zoom or a subsample; \
                 --b-fof uses their mean spacing over the whole box, so consider --linking-length",
                self.path().display()
            );
        }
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
