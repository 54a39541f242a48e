//! One dataset of the HDF5 catalogue: how its values come from the rows, and how they go back.

use std::ops::Range;

use super::table::{List, Table};
use crate::ground::records::rows::Rows;
use crate::ground::records::unit::Unit;

/// Values in the type that the file stores, row by row.
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    /// Masses, lengths, velocities and ratios.
    F32(Vec<f32>),
    /// Subhalos' counts and ranks.
    I32(Vec<i32>),
    /// Halos' counts, rows and offsets.
    I64(Vec<i64>),
    /// Particles' IDs and rows.
    U64(Vec<u64>),
    /// Particle types.
    U8(Vec<u8>),
}

impl Values {
    /// In the machine's byte order, which is also the file's.
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::F32(values) => bytemuck::cast_slice(values),
            Self::I32(values) => bytemuck::cast_slice(values),
            Self::I64(values) => bytemuck::cast_slice(values),
            Self::U64(values) => bytemuck::cast_slice(values),
            Self::U8(values) => values,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Integer {
    I32,
    I64,
    U64,
}

/// The floats of one field of a row.
#[cfg_attr(not(feature = "hdf5"), allow(dead_code, reason = "only HDF5 files are read back"))]
pub struct Field {
    pub get: fn(&Rows, usize) -> &[f32],
    pub get_mut: fn(&mut Rows, usize) -> &mut [f32],
}

/// Gives the integer at a row and a column.
pub type Getter = fn(&Table<'_>, usize, usize) -> u64;
/// Puts an integer back at a row and a column.
pub type Setter = fn(&mut Rows, usize, usize, u64);

#[cfg_attr(not(feature = "hdf5"), allow(dead_code, reason = "only HDF5 files are read back"))]
pub enum Content {
    /// The field's values from `first` on, times `factor`.
    Reals {
        field: Field,
        first: usize,
        factor: f64,
    },
    /// Those that follow from other datasets have no setter.
    Integers {
        stored_as: Integer,
        get: Getter,
        set: Option<Setter>,
    },
    MemberId,
    MemberRow,
    MemberType,
}

pub struct Dataset {
    /// With its group, as in `Group/GroupMass`.
    pub name: String,
    /// Values in a row. A dataset with one is one-dimensional.
    pub width: usize,
    #[cfg_attr(not(feature = "hdf5"), expect(dead_code, reason = "only HDF5 records units"))]
    pub unit: Unit,
    pub content: Content,
    pub list: List,
}

impl Dataset {
    pub fn row_bytes(&self) -> u64 {
        let element = match self.content {
            Content::MemberType => 1,
            Content::Reals { .. } | Content::Integers { stored_as: Integer::I32, .. } => 4,
            Content::Integers { .. } | Content::MemberId | Content::MemberRow => 8,
        };
        element * self.width as u64
    }

    pub fn values(&self, table: &Table<'_>, rows: Range<usize>) -> Values {
        let members = || table.rows.members[rows.clone()].iter();
        match self.content {
            Content::Reals { ref field, first, factor } => {
                let cells = rows.flat_map(|row| &(field.get)(table.rows, row)[first..first + self.width]);
                Values::F32(cells.map(|&value| (f64::from(value) * factor) as f32).collect())
            }
            Content::Integers { stored_as, get, .. } => {
                let cells = rows.flat_map(|row| (0..self.width).map(move |column| get(table, row, column)));
                match stored_as {
                    Integer::I32 => Values::I32(cells.map(|value| value as i32).collect()),
                    Integer::I64 => Values::I64(cells.map(|value| value as i64).collect()),
                    Integer::U64 => Values::U64(cells.collect()),
                }
            }
            Content::MemberId => Values::U64(members().map(|member| member.id).collect()),
            Content::MemberRow => Values::U64(members().map(|member| member.source.row()).collect()),
            Content::MemberType => Values::U8(members().map(|member| member.source.particle_type() as u8).collect()),
        }
    }
}
