//! A catalogue in memory as named columns, with the values that its files would hold.

use super::counts::Counts;
use super::header::Header;
use super::table::{List, Table};
use super::unit::{self, Unit};
use super::values::{Dataset, Values};
use super::{columns, datasets};
use crate::ground::records::rows::Rows;

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: String,
    /// Values in a row.
    pub width: usize,
    /// Masses are in 10¹⁰ Msun/h, but for `MASS`, which is in Msun/h.
    pub unit: Unit,
    pub values: Values,
}

/// The HDF5 datasets whose values are in `rows`, such as `Group/GroupMass`.
pub fn dataset_names(header: &Header, rows: &Rows) -> Vec<String> {
    held(header, rows).into_iter().map(|dataset| dataset.name).collect()
}

/// One of [`dataset_names`], for the rows of a whole catalogue.
pub fn dataset(header: &Header, rows: &Rows, name: &str) -> Option<Column> {
    let dataset = held(header, rows).into_iter().find(|dataset| dataset.name == name)?;
    let table = Table::new(rows, Counts::default());
    let values = dataset.values(&table, 0..table.length(dataset.list));
    Some(Column { name: dataset.name, width: dataset.width, unit: dataset.unit, values })
}

/// One of the 29 columns.
pub fn column(rows: &Rows, name: &str) -> Option<Column> {
    let halos = rows.halos.iter();
    let values = match columns::NAMES.iter().position(|&known| known == name)? {
        0 => Values::I64((0..halos.len() as i64).collect()),
        1 => Values::I64(halos.map(|halo| halo.members as i64).collect()),
        place => Values::F32(halos.map(|halo| columns::floats(halo)[place - 2]).collect()),
    };
    let unit = match name.as_bytes()[0] {
        b'M' => unit::MASS,
        b'P' => unit::LENGTH,
        b'V' => unit::VELOCITY,
        b'L' => unit::LENGTH_TIMES_VELOCITY,
        _ => unit::NUMBER,
    };
    Some(Column { name: name.to_owned(), width: 1, unit, values })
}

fn held(header: &Header, rows: &Rows) -> Vec<Dataset> {
    if rows.structures.len() != rows.halos.len() {
        let mut plain = datasets::plain(header);
        plain.retain(|dataset| dataset.unit != unit::GROUP_VELOCITY || header.known_redshift().is_some());
        return plain;
    }
    let mut all = datasets::all(header);
    all.retain(|dataset| dataset.list != List::Members || rows.members.is_empty() == rows.halos.is_empty());
    all
}
