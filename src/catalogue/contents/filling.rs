//! Rows from another code's datasets, as far as it has ours.

use super::datasets;
use super::header::Header;
use super::table::List;
use super::values::Content;
use crate::Result;
use crate::ground::records::rows::Rows;
use crate::ground::records::unit::Unit;

/// One of our datasets, as it is asked of the other code's catalogue.
pub struct Wanted<'a> {
    /// With its group, as in `Group/GroupMass`.
    pub name: &'a str,
    pub rows: usize,
    /// The values in a row. A table by particle type may come with fewer.
    pub width: usize,
    pub unit: Unit,
}

/// Each method gives the wanted rows one after another, or nothing if the catalogue lacks them.
pub trait Supplier {
    fn reals(&self, wanted: &Wanted<'_>) -> Result<Option<Vec<f64>>>;

    fn integers(&self, wanted: &Wanted<'_>) -> Result<Option<Vec<u64>>>;
}

/// Fills the halos and subhalos that `rows` has room for, and returns the names of the datasets that were supplied.
pub fn fill(header: &Header, rows: &mut Rows, supplier: &impl Supplier) -> Result<Vec<String>> {
    let mut supplied = Vec::new();
    for dataset in datasets::all(header) {
        let count = match dataset.list {
            List::Halos => rows.halos.len(),
            List::Subhalos => rows.subhalos.len(),
            List::Members => continue,
        };
        let wanted = Wanted { name: &dataset.name, rows: count, width: dataset.width, unit: dataset.unit };
        let width_of = |values: usize| (values / count.max(1)).max(1);
        match dataset.content {
            Content::Reals { field, first, factor } => {
                let Some(values) = supplier.reals(&wanted)? else { continue };
                for (row, values) in values.chunks(width_of(values.len())).enumerate() {
                    let places = &mut (field.get_mut)(rows, row)[first..];
                    places.iter_mut().zip(values).for_each(|(place, value)| *place = (value / factor) as f32);
                }
            }
            Content::Integers { set: Some(set), .. } => {
                let Some(values) = supplier.integers(&wanted)? else { continue };
                for (row, values) in values.chunks(width_of(values.len())).enumerate() {
                    values.iter().enumerate().for_each(|(column, &value)| set(rows, row, column, value));
                }
            }
            _ => continue,
        }
        supplied.push(dataset.name);
    }
    Ok(supplied)
}
