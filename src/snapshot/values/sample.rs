//! A few values from all over a snapshot, for the decisions that its header leaves open.

use super::source::Source;
use crate::Result;
use crate::snapshot::stored::piece::{Piece, Quantity};

const FILES: usize = 8;
const PLACES_IN_A_FILE: u64 = 8;
const ROWS_IN_A_PLACE: u64 = 64;

/// Finite stored values of one quantity other than the ID. Empty if the type lacks it.
pub fn values(pieces: &[Piece], kind: usize, quantity: Quantity) -> Result<Vec<f64>> {
    let holders: Vec<_> = pieces.iter().filter_map(|piece| Some((piece, piece.column(kind, quantity)?))).collect();
    let (mut values, mut buffer) = (Vec::new(), Vec::new());
    for &(piece, column) in holders.iter().step_by(holders.len().div_ceil(FILES).max(1)) {
        let (source, count) = (Source::open(piece)?, piece.counts[kind]);
        let stride = count.div_ceil(PLACES_IN_A_FILE).max(ROWS_IN_A_PLACE);
        for first in (0..count).step_by(stride as usize) {
            let rows = first..count.min(first + ROWS_IN_A_PLACE);
            values.extend(source.read(column, quantity, rows, &mut buffer)?.floats());
        }
    }
    values.retain(|value| value.is_finite());
    Ok(values)
}
