//! One file of a snapshot, described in the same way for every format.

use std::ffi::OsString;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Unit;
use crate::ground::records::cosmology::Cosmology;
use crate::ground::records::particles::TYPE_COUNT;
use crate::{Error, Result};

pub const DAMAGED: &str = "the file is damaged: copy it again";

/// What a file's header says about the whole snapshot, in the file's units and not yet checked.
#[derive(Clone, Debug, Default)]
pub struct Stated {
    pub format: String,
    /// Zero if the header does not say.
    pub files: u64,
    /// Only the low 32 bits of the totals can be trusted. Zero if the header does not say.
    pub totals: [u32; TYPE_COUNT],
    pub mass_table: [f64; TYPE_COUNT],
    /// The scale factor in a comoving run.
    pub time: f64,
    pub redshift: f64,
    pub comoving: Option<bool>,
    pub box_size: f64,
    /// What shows that the box is not a periodic cube.
    pub not_periodic_cube: Option<String>,
    pub cosmology: Cosmology,
    pub length_unit: Option<Unit>,
    pub mass_unit: Option<Unit>,
    pub velocity_unit: Option<f64>,
    /// The power of the scale factor that makes the stored velocities peculiar, if it is not GADGET's.
    pub velocity_exponent: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Position,
    Velocity,
    Id,
    Mass,
}

impl Quantity {
    pub const ALL: [Self; 4] = [Self::Position, Self::Velocity, Self::Id, Self::Mass];

    /// Values a particle.
    pub fn components(self) -> usize {
        if matches!(self, Self::Position | Self::Velocity) { 3 } else { 1 }
    }

    pub fn plural(self) -> &'static str {
        ["positions", "velocities", "IDs", "masses"][self as usize]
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
    #[cfg(feature = "hdf5")]
    Library(Dataset),
}

/// A column that only the HDF5 library can read: chunked, compressed, virtual, or of an unusual number type.
#[cfg(feature = "hdf5")]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Dataset {
    pub name: String,
    pub reading: Reading,
    /// The rows that are compressed together, or 1.
    pub packed_rows: u64,
}

#[cfg(feature = "hdf5")]
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Reading {
    Float,
    Unsigned,
    /// IDs that have overflowed a signed type keep their bits, where the library would turn them into 0.
    Signed,
    /// Integers, to be multiplied by this.
    FixedPoint(f64),
}

impl Column {
    /// `None` for plain values. Otherwise the library reads them, and unpacks this many rows to get at any one.
    pub fn packed_rows(&self) -> Option<u64> {
        match &self.storage {
            Storage::Plain { .. } => None,
            #[cfg(feature = "hdf5")]
            Storage::Library(dataset) => Some(dataset.packed_rows),
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Piece {
    path: OsString,
    pub counts: [u64; TYPE_COUNT],
    /// By type, then by quantity.
    pub columns: [[Option<Column>; 4]; TYPE_COUNT],
}

impl Piece {
    pub fn new(path: &Path, counts: [u64; TYPE_COUNT]) -> Self {
        Self { path: path.into(), counts, columns: Default::default() }
    }

    pub fn path(&self) -> &Path {
        Path::new(&self.path)
    }

    pub fn column(&self, kind: usize, quantity: Quantity) -> Option<&Column> {
        self.columns[kind][quantity as usize].as_ref()
    }

    /// Fails unless the type has all the columns that reading it takes.
    pub fn require(&self, kind: usize, needs_masses: bool) -> Result<()> {
        let missing: Vec<&str> = Quantity::ALL
            .into_iter()
            .filter(|&quantity| self.column(kind, quantity).is_none() && (needs_masses || quantity != Quantity::Mass))
            .map(Quantity::plural)
            .collect();
        if missing.is_empty() {
            return Ok(());
        }
        let cause = format!("the particles of type {kind} have no {}", missing.join(" and no "));
        Err(Error::in_file(self.path(), cause, "use a snapshot that was written with them, or other types"))
    }
}

/// Spreads a header's array over our types.
pub fn by_type<T: Copy + Default + PartialEq>(path: &Path, values: &[T]) -> Result<[T; TYPE_COUNT]> {
    if values.iter().skip(TYPE_COUNT).any(|&value| value != T::default()) {
        let cause = format!("the header uses particle types above {}", TYPE_COUNT - 1);
        return Err(Error::in_file(path, cause, "write the snapshot with fewer types"));
    }
    Ok(std::array::from_fn(|kind| values.get(kind).copied().unwrap_or_default()))
}
