//! The mass of all the particles in the files, in their unit, for telling the unit of length.

use crate::Result;
use crate::ground::records::particles::TYPE_COUNT;
use crate::snapshot::files::series::Series;
use crate::snapshot::stored::piece::{Piece, Quantity};
use crate::snapshot::values::sample;
use crate::snapshot::values::source::Source;

/// Of the types that have a mass in the header.
pub fn tabled(series: &Series) -> f64 {
    weigh(&std::array::from_fn::<_, TYPE_COUNT, _>(|kind| series.stated.mass_table[kind] * series.counts[kind] as f64))
}

/// Of the other types, from a sample. In a zoom that can be far off.
pub fn estimate_individual(series: &Series) -> f64 {
    let of_type = |kind: usize| {
        let masses = sample::values(&series.pieces, kind, Quantity::Mass).unwrap_or_default();
        series.counts[kind] as f64 * weigh(&masses) / masses.len().max(1) as f64
    };
    individual_types(series).map(of_type).sum()
}

/// Of the other types, from every particle. Masses that cannot be read are left for whoever needs them to report.
pub fn individual(series: &Series) -> f64 {
    let in_piece = |kind| series.pieces.iter().filter_map(move |piece| stored_in(piece, kind).ok());
    individual_types(series).flat_map(in_piece).sum()
}

fn individual_types(series: &Series) -> impl Iterator<Item = usize> {
    (0..TYPE_COUNT).filter(|&kind| series.counts[kind] > 0 && series.stated.mass_table[kind] == 0.0)
}

/// On one thread, since the pool is only sized once the snapshot is known.
fn stored_in(piece: &Piece, kind: usize) -> Result<f64> {
    const BLOCK_ROWS: u64 = 1 << 16;
    let Some(column) = piece.column(kind, Quantity::Mass) else { return Ok(0.0) };
    let (source, count, mut buffer) = (Source::open(piece)?, piece.counts[kind], Vec::new());
    let block_rows = BLOCK_ROWS.next_multiple_of(column.packed_rows().unwrap_or(1));
    let in_block = |first: u64| {
        let masses = source.read(column, Quantity::Mass, first..count.min(first + block_rows), &mut buffer)?;
        Ok(weigh(&masses.floats()))
    };
    (0..count).step_by(block_rows as usize).map(in_block).sum()
}

fn weigh(masses: &[f64]) -> f64 {
    masses.iter().filter(|&&mass| mass > 0.0 && mass.is_finite()).sum()
}
