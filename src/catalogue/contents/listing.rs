//! A catalogue in memory as named columns, with the values that its files would hold.

use super::counts::Counts;
use super::header::Header;
use super::table::{List, Table};
use super::values::{Dataset, Values};
use super::{columns, datasets};
use crate::ground::records::rows::Rows;

/// One quantity for every row of a catalogue's table, with the values and the unit that a file has.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// The values in a row.
    pub width: usize,
    /// Row after row.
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
    Some(Column { width: dataset.width, values })
}

/// One of the 29 columns.
pub fn column(rows: &Rows, name: &str) -> Option<Column> {
    let halos = rows.halos.iter();
    let values = match columns::NAMES.iter().position(|&known| known == name)? {
        0 => Values::I64((0..halos.len() as i64).collect()),
        1 => Values::I64(halos.map(|halo| halo.members as i64).collect()),
        place => Values::F32(halos.map(|halo| columns::floats(halo)[place - 2]).collect()),
    };
    Some(Column { width: 1, values })
}

/// Rows with the 29 columns alone hold none.
fn held(header: &Header, rows: &Rows) -> Vec<Dataset> {
    if rows.structures.len() != rows.halos.len() {
        return Vec::new();
    }
    let mut all = datasets::all(header);
    all.retain(|dataset| dataset.list != List::Members || rows.members.is_empty() == rows.halos.is_empty());
    all
}
