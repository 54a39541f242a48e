//! What only gas and stars have: star formation rates, and wind cells among the stars.

use std::ops::Range;

use super::convert;
use super::read::TypeRows;
use super::stream::{Sink, Visitor};
use crate::Result;
use crate::ground::records::halo::Source;
use crate::ground::records::particles::{GAS, STARS};
use crate::ground::system::memory;
use crate::snapshot::Snapshot;
use crate::snapshot::stored::piece::{Quantity, holders};

impl Snapshot {
    /// Fails if the rates are there but cannot be used.
    pub fn has_star_formation_rates(&self) -> Result<bool> {
        self.has_throughout(GAS, Quantity::StarFormationRate)
    }

    /// Whether wind cells can be told from stars. Fails likewise.
    pub fn marks_wind(&self) -> Result<bool> {
        self.has_throughout(STARS, Quantity::BirthTime)
    }

    fn has_throughout(&self, kind: usize, quantity: Quantity) -> Result<bool> {
        let is_anywhere = holders(&self.pieces, kind).any(|piece| piece.column(kind, quantity).is_some());
        for piece in holders(&self.pieces, kind) {
            if is_anywhere { piece.require(kind, &[quantity]) } else { piece.check(kind, quantity) }?;
        }
        Ok(is_anywhere)
    }

    /// Of these rows of the gas, in Msun a year, and unchecked.
    pub fn star_formation_rates(&self, rows: Range<u64>) -> Result<Vec<f32>> {
        let mut rates = memory::zeroed((rows.end - rows.start) as usize);
        self.deliver(Quantity::StarFormationRate, &[GAS], rows, Sink::Fill(&mut rates, &|_| {}), |stored, rates| {
            convert::scaled(stored, rates, self.units.star_formation_rate);
            Ok(())
        })?;
        Ok(rates)
    }

    /// Each row's type and place, with wind cells marked.
    pub fn visit_sources(&self, types: &[usize], rows: Range<u64>, visit: Visitor<'_, Source>) -> Result<()> {
        const BLOCK_ROWS: usize = 1 << 14;
        for TypeRows { kind, rows, place } in self.by_type(types, rows) {
            let source = |index: usize| Source::new(kind, rows.start + index as u64);
            if kind == STARS && self.has(STARS, Quantity::BirthTime) {
                let mark =
                    |(&birth, index): (&f64, usize)| if birth <= 0.0 { source(index).as_wind() } else { source(index) };
                let visit_block = |first: usize, births: &[f64]| {
                    visit(place + first, &births.iter().zip(first..).map(mark).collect::<Vec<_>>());
                };
                self.deliver(
                    Quantity::BirthTime,
                    &[STARS],
                    rows.clone(),
                    Sink::Visit(&visit_block),
                    |stored, births| {
                        convert::widened(stored, births);
                        Ok(())
                    },
                )?;
            } else {
                let count = (rows.end - rows.start) as usize;
                for first in (0..count).step_by(BLOCK_ROWS) {
                    visit(place + first, &(first..count.min(first + BLOCK_ROWS)).map(source).collect::<Vec<_>>());
                }
            }
        }
        Ok(())
    }
}
