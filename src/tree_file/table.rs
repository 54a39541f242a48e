//! The trees in memory.

use std::ops::Range;
use std::path::PathBuf;

use super::attributes::Attributes;
use crate::ground::records::unit::{NUMBER, Unit};

/// All the merger trees of a run: a table with a row for each subhalo of each output.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trees {
    /// The outputs, the earliest first. The column `SnapNum` indexes them.
    pub outputs: Vec<Output>,
    /// The rows of each tree. A pointer, such as `TreeDescendant`, counts from the start of its tree, or is -1.
    pub trees: Vec<Range<usize>>,
    /// The datasets of the file's `/TreeHalos`, in Mpc/h, 10¹⁰ Msun/h and km/s.
    pub columns: Vec<Column>,
    /// False if the catalogues have no subhalos, so that the rows are FoF groups.
    pub of_subhalos: bool,
    /// The links that pass over an output.
    pub mended: usize,
    pub(crate) skip: usize,
    pub(crate) attributes: Attributes,
    /// Every file that they were made from.
    pub(crate) inputs: Vec<PathBuf>,
}

/// One of the catalogues that were linked.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// The catalogue's file, or its first piece.
    pub catalogue: PathBuf,
    /// The snapshot's tag.
    pub snapshot: String,
    /// The snapshot's redshift.
    pub redshift: f64,
    /// Its scale factor, or its time in a run that is not cosmological.
    pub time: f64,
}

/// One quantity for every row.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// Its name in the file, such as `SubhaloMass`.
    pub name: &'static str,
    /// The values in a row: 3 for a vector, and otherwise 1.
    pub width: usize,
    /// Row after row.
    pub values: Values,
    pub(crate) unit: Unit,
}

/// A column's values, in the type that the file has them in.
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    /// Pointers and counts.
    I32(Vec<i32>),
    /// Numbers of trees, and rows of catalogues.
    I64(Vec<i64>),
    /// Particle IDs.
    U64(Vec<u64>),
    /// Measured quantities.
    F32(Vec<f32>),
}

/// These are two types only because callers match on both, and trees have no `U8`.
impl From<Values> for crate::Values {
    fn from(values: Values) -> Self {
        match values {
            Values::I32(values) => Self::I32(values),
            Values::I64(values) => Self::I64(values),
            Values::U64(values) => Self::U64(values),
            Values::F32(values) => Self::F32(values),
        }
    }
}

impl Column {
    pub(crate) fn numbers(name: &'static str, values: Values) -> Self {
        Self { name, width: 1, values, unit: NUMBER }
    }

    pub(crate) fn measured(name: &'static str, unit: Unit, values: Vec<f32>) -> Self {
        Self { name, width: 1, values: Values::F32(values), unit }
    }
}

impl Trees {
    /// The number of rows in all the trees.
    pub fn rows(&self) -> usize {
        self.trees.last().map_or(0, |tree| tree.end)
    }

    /// The column of this name. A quantity that the catalogues lack has none.
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }
}
