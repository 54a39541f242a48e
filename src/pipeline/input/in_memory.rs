//! Particles that are in a caller's arrays, as a search takes them.

use std::ops::Range;

use rayon::prelude::*;

use crate::Result;
use crate::domain::{Details, Parcel, Visitor};
use crate::pipeline::search::found::Share;

const BLOCK: usize = 1 << 14;

/// A quantity that is left empty is zero, but for the IDs, which are then the rows.
#[derive(Clone, Copy, Default)]
pub struct Columns<'a> {
    pub velocities: &'a [[f32; 3]],
    pub ids: &'a [u64],
    pub heats: &'a [f32],
}

struct InMemory<'a> {
    columns: Columns<'a>,
    types: [(usize, u64); 1],
}

impl<'a> Columns<'a> {
    /// `parcel` holds the particles from `first_row` on, of `total` that are all of one type.
    pub fn share(self, parcel: Parcel, first_row: u64, (kind, total): (usize, u64)) -> Share<'a> {
        let rows = first_row..first_row + parcel.positions.len() as u64;
        Share { parcel, rows, details: Box::new(InMemory { columns: self, types: [(kind, total)] }) }
    }
}

fn visit_rows<T: Sync>(values: &[T], rows: Range<u64>, visit: Visitor<'_, T>) -> Result<()> {
    visit_all(values.get(rows.start as usize..rows.end as usize).unwrap_or_default(), visit)
}

pub fn visit_all<T: Sync>(values: &[T], visit: Visitor<'_, T>) -> Result<()> {
    values.par_chunks(BLOCK).enumerate().for_each(|(block, values)| visit(block * BLOCK, values));
    Ok(())
}

impl Details for InMemory<'_> {
    fn velocities(&self, rows: Range<u64>, visit: Visitor<'_, [f32; 3]>) -> Result<()> {
        visit_rows(self.columns.velocities, rows, visit)
    }

    fn ids(&self, rows: Range<u64>, visit: Visitor<'_, u64>) -> Result<()> {
        if !self.columns.ids.is_empty() {
            return visit_rows(self.columns.ids, rows, visit);
        }
        (0..(rows.end - rows.start) as usize).into_par_iter().step_by(BLOCK).for_each(|first| {
            visit(first, &(rows.start + first as u64..rows.end).take(BLOCK).collect::<Vec<_>>());
        });
        Ok(())
    }

    fn heats(&self, rows: Range<u64>, visit: Visitor<'_, f32>) -> Result<()> {
        visit_rows(self.columns.heats, rows, visit)
    }

    fn types(&self) -> &[(usize, u64)] {
        &self.types
    }
}
