//! Checks of a catalogue's lengths against the other datasets that imply them.

use std::ops::Range;

use crate::Result;
use crate::runs::files::faults::damaged;
use crate::runs::source::Source;

/// Each of the `lengths` of the dataset `name` is the sum of its split by type.
pub fn check_split(source: &Source, name: &str, lengths: &[u64]) -> Result<()> {
    let by_type = source.pieces.dataset(&format!("{name}Type"), None)?.counts_by_type()?;
    if by_type.len() != lengths.len() {
        return Err(damaged(
            source.path(),
            format!("{name} has {} rows, and {name}Type {}", lengths.len(), by_type.len()),
        ));
    }
    for (row, (&length, by_type)) in lengths.iter().zip(by_type).enumerate() {
        let sum = by_type.into_iter().fold(0, u64::saturating_add);
        // Other codes may count tracers, or types beyond ours, in only one of the two.
        let agrees =
            if source.layout.is_ours() { length == sum } else { length >= by_type[1] && (length > 0) == (sum > 0) };
        if !agrees {
            return Err(damaged(
                source.path(),
                format!("{name} is {length} in row {row}, but {name}Type adds up to {sum}"),
            ));
        }
    }
    Ok(())
}

/// The `spans` that the lengths in the dataset `name` give start at column `place` of the `offsets`, if those are there.
pub fn check_offsets(source: &Source, name: &str, spans: &[Range<u64>], offsets: &str, place: usize) -> Result<()> {
    let dataset = source.pieces.dataset(offsets, None)?;
    if dataset.rows() == 0 {
        return Ok(());
    }
    let stated = dataset.column::<i64>(place)?;
    if stated.len() != spans.len() {
        return Err(damaged(source.path(), format!("{offsets} has {} rows, not {}", stated.len(), spans.len())));
    }
    // The offset of an empty list means nothing.
    match (0..spans.len()).find(|&row| !spans[row].is_empty() && stated[row] as u64 != spans[row].start) {
        Some(row) => {
            let cause =
                format!("by {name}, row {row} starts at member {}, but {offsets} is {}", spans[row].start, stated[row]);
            Err(damaged(source.path(), cause))
        }
        None => Ok(()),
    }
}
