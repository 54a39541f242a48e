//! One file of a snapshot, described in the same way for every format.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::gathered::store::{Gathered, Sieve, Store};
use crate::ground::records::particles::TYPE_COUNT;
use crate::{Error, Result};

/// The order in which to look for a type that speaks for the file.
pub const DARK_MATTER_FIRST: [usize; TYPE_COUNT] = [1, 0, 2, 3, 4, 5, 6];

pub const DAMAGED: &str = "the file is damaged: copy it again";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Position,
    Velocity,
    Id,
    Mass,
    /// Thermal energy per unit mass.
    Energy,
    /// Of gas.
    StarFormationRate,
    /// Of AREPO's type 4, where one that is not positive marks a wind cell.
    BirthTime,
}

impl Quantity {
    pub const ALL: [Self; 7] =
        [Self::Position, Self::Velocity, Self::Id, Self::Mass, Self::Energy, Self::StarFormationRate, Self::BirthTime];

    /// Values a particle.
    pub fn components(self) -> usize {
        if matches!(self, Self::Position | Self::Velocity) { 3 } else { 1 }
    }

    pub fn plural(self) -> &'static str {
        ["positions", "velocities", "IDs", "masses", "internal energies", "star formation rates", "formation times"]
            [self as usize]
    }
}

/// Where one quantity of one particle type lies.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Column {
    /// Whether the values come in 8 bytes each, not 4.
    pub wide: bool,
    pub storage: Storage,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Storage {
    /// Plain values, one after another.
    Plain { offset: u64, swapped: bool },
    /// IDs that count up from this one.
    Counted(u64),
    /// Floats that stay the same over runs of rows. The first starts at row 0.
    Levels(Vec<Level>),
    /// Values that are put together from the piece's store.
    Gathered(Gathered),
    #[cfg(feature = "hdf5")]
    Library(Dataset),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Level {
    pub first_row: u64,
    pub value: f64,
}

/// A column that only the HDF5 library can read: chunked, compressed, virtual, or of an unusual number type.
#[cfg(feature = "hdf5")]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Dataset {
    pub name: String,
    pub reading: Reading,
    /// The rows that are compressed together, or 1.
    pub packed_rows: u64,
    /// Those that hold the values. The library takes only paths that are UTF-8.
    pub files: Vec<PathBuf>,
}

#[cfg(feature = "hdf5")]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Reading {
    Float,
    Unsigned,
    /// IDs that have overflowed a signed type keep their bits, where the library would turn them into 0.
    Signed,
    /// Integers, to be multiplied by this.
    FixedPoint(f64),
    /// Integers that choose among these floats.
    Lookup(Vec<f64>),
}

impl Column {
    pub fn counted(first: u64) -> Self {
        Self { wide: true, storage: Storage::Counted(first) }
    }

    pub fn gathered(column: Gathered) -> Self {
        Self { wide: column.origin.is_wide(), storage: Storage::Gathered(column) }
    }

    pub fn constant(value: f64) -> Self {
        Self { wide: true, storage: Storage::Levels(vec![Level { first_row: 0, value }]) }
    }

    /// `None` for plain values. Otherwise the library reads them, and unpacks this many rows to get at any one.
    pub fn packed_rows(&self) -> Option<u64> {
        match &self.storage {
            Storage::Plain { .. } | Storage::Counted(_) | Storage::Levels(_) | Storage::Gathered(_) => None,
            #[cfg(feature = "hdf5")]
            Storage::Library(dataset) => Some(dataset.packed_rows),
        }
    }
}

/// What a file has of one quantity of one type.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
enum Slot {
    #[default]
    Absent,
    /// The error, which is held back until a job needs the column.
    Faulty(String),
    Found(Column),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Piece {
    path: OsString,
    pub counts: [u64; TYPE_COUNT],
    /// By type, then by quantity.
    slots: [[Slot; Quantity::ALL.len()]; TYPE_COUNT],
    pub store: Store,
}

impl Piece {
    pub fn new(path: &Path, counts: [u64; TYPE_COUNT]) -> Self {
        Self { path: path.into(), counts, ..Self::default() }
    }

    pub fn path(&self) -> &Path {
        Path::new(&self.path)
    }

    /// This file, and any that its columns lead to.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let linked = self.slots.iter().flatten().flat_map(|slot| match slot {
            #[cfg(feature = "hdf5")]
            Slot::Found(Column { storage: Storage::Library(dataset), .. }) => &dataset.files[..],
            _ => &[] as &[PathBuf],
        });
        // With a store, the path may be a folder.
        let own = self.store.streams.is_empty().then(|| self.path());
        own.into_iter().chain(linked.map(PathBuf::as_path)).chain(self.store.files())
    }

    /// What picks the column's rows from among those of other types.
    pub fn sieve(&self, column: &Column) -> Option<&Sieve> {
        let Storage::Gathered(Gathered { sieve, .. }) = column.storage else { return None };
        Some(&self.store.sieves[sieve?])
    }

    pub fn set(&mut self, kind: usize, quantity: Quantity, column: Result<Column>) {
        self.slots[kind][quantity as usize] = column.map_or_else(|error| Slot::Faulty(error.encoded()), Slot::Found);
    }

    pub fn column(&self, kind: usize, quantity: Quantity) -> Option<&Column> {
        match &self.slots[kind][quantity as usize] {
            Slot::Found(column) => Some(column),
            Slot::Absent | Slot::Faulty(_) => None,
        }
    }

    /// Fails if the column is there but cannot be used.
    pub fn check(&self, kind: usize, quantity: Quantity) -> Result<()> {
        match &self.slots[kind][quantity as usize] {
            Slot::Faulty(text) => Err(Error::decoded(text)),
            Slot::Absent | Slot::Found(_) => Ok(()),
        }
    }

    /// Fails, naming all that are missing, unless the type has these columns.
    pub fn require(&self, kind: usize, quantities: &[Quantity]) -> Result<()> {
        quantities.iter().try_for_each(|&quantity| self.check(kind, quantity))?;
        let absent = quantities.iter().filter(|&&quantity| self.column(kind, quantity).is_none());
        let missing: Vec<&str> = absent.map(|quantity| quantity.plural()).collect();
        if missing.is_empty() {
            return Ok(());
        }
        let cause = format!("the particles of type {kind} have no {}", missing.join(" and no "));
        Err(Error::in_file(self.path(), cause, "use a snapshot that was written with them"))
    }
}

/// The pieces that have particles of a type.
pub fn holders(pieces: &[Piece], kind: usize) -> impl Iterator<Item = &Piece> {
    pieces.iter().filter(move |piece| piece.counts[kind] > 0)
}
