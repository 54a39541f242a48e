//! Reading a range of rows, block by block, straight into the final arrays.

use std::ops::Range;

use rayon::prelude::*;

use super::Snapshot;
use super::convert::{self, Flaw};
use super::piece::{Piece, Quantity};
use super::source::{Source, Values};
use crate::ground::records::particles::{Masses, Particles};
use crate::ground::system::memory;
use crate::{Error, Result};

/// Rows read at a time: few enough that they are still in the core's cache when they are converted.
const BLOCK_ROWS: u64 = 1 << 14;

/// Each call of the HDF5 library has a fixed cost. Blocks also end where compressed chunks do, so none is unpacked twice.
const LIBRARY_BLOCK_ROWS: u64 = 1 << 16;

/// The library serves one thread at a time. A few more convert meanwhile; the rest would only hold buffers.
const LIBRARY_READERS: usize = 4;

impl Snapshot {
    /// Reads `rows`, which number the particles of `types[0]` through all the files, then those of `types[1]`, and so on.
    ///
    /// `progress` is called, from any thread, with increments that add up to the number of rows.
    pub fn read(&self, types: &[usize], rows: Range<u64>, progress: &(dyn Fn(u64) + Sync)) -> Result<Particles> {
        let total: u64 = types.iter().map(|&kind| self.header.counts[kind]).sum();
        assert!(rows.start <= rows.end && rows.end <= total, "rows {rows:?} of {total}");
        let len = (rows.end - rows.start) as usize;
        let mut particles = Particles {
            positions: memory::zeroed(len),
            velocities: memory::zeroed(len),
            ids: memory::zeroed(len),
            masses: self.shared_mass(types).map_or_else(|| Masses::Each(memory::zeroed(len)), Masses::Equal),
        };
        let mut next_row = 0;
        for &kind in types {
            for piece in &self.pieces {
                let first_row = next_row;
                next_row += piece.counts[kind];
                let (start, end) = (rows.start.max(first_row), rows.end.min(next_row));
                if start < end {
                    let source = Source::open(piece)?;
                    let run = Run { piece, source, kind, first_row: start - first_row, progress };
                    self.read_run(&run, &mut particles, (start - rows.start) as usize..(end - rows.start) as usize)?;
                }
            }
        }
        Ok(particles)
    }

    /// The header mass that all particles of these types have, if there is one.
    fn shared_mass(&self, types: &[usize]) -> Option<f64> {
        let mut masses = types.iter().filter(|&&kind| self.header.counts[kind] > 0).map(|&kind| self.common_mass(kind));
        let first = masses.next()?;
        first.filter(|_| masses.all(|mass| mass == first))
    }

    fn read_run(&self, run: &Run<'_>, particles: &mut Particles, place: Range<usize>) -> Result<()> {
        let common_mass = self.common_mass(run.kind);
        run.piece.require(run.kind, common_mass.is_none())?;
        run.fill(Quantity::Position, &mut particles.positions[place.clone()], |stored, positions| {
            convert::positions(stored, positions, self.header.stored_box_size)
        })?;
        run.fill(Quantity::Velocity, &mut particles.velocities[place.clone()], |stored, velocities| {
            convert::velocities(stored, velocities, self.units.velocity)
        })?;
        run.fill(Quantity::Id, &mut particles.ids[place.clone()], |stored, ids| {
            convert::ids(stored, ids);
            Ok(())
        })?;
        match (&mut particles.masses, common_mass) {
            (Masses::Equal(_), _) => {}
            (Masses::Each(masses), Some(mass)) => masses[place].fill(mass as f32),
            (Masses::Each(masses), None) => run.fill(Quantity::Mass, &mut masses[place], |stored, masses| {
                convert::masses(stored, masses, self.units.mass)
            })?,
        }
        Ok(())
    }
}

/// Consecutive particles of one type in one file.
struct Run<'a> {
    piece: &'a Piece,
    source: Source<'a>,
    kind: usize,
    first_row: u64,
    progress: &'a (dyn Fn(u64) + Sync),
}

impl Run<'_> {
    fn fill<T: Send>(
        &self,
        quantity: Quantity,
        target: &mut [T],
        convert: impl Fn(Values<'_>, &mut [T]) -> std::result::Result<(), Flaw> + Sync,
    ) -> Result<()> {
        let column = self.piece.column(self.kind, quantity).expect("the columns were checked");
        let read_block = |buffer: &mut Vec<u64>, (first, block): (u64, &mut [T])| {
            let rows = first..first + block.len() as u64;
            let stored = self.source.read(column, quantity, rows.clone(), buffer)?;
            convert(stored, block).map_err(|flaw| self.flawed(first, &flaw))?;
            self.report(quantity, rows);
            Ok(())
        };
        let (block_rows, readers) = match column.packed_rows() {
            None => (BLOCK_ROWS, usize::MAX),
            Some(packed_rows) => (LIBRARY_BLOCK_ROWS.next_multiple_of(packed_rows), LIBRARY_READERS),
        };
        let blocks = aligned_blocks(target, self.first_row, block_rows);
        let blocks_a_reader = (blocks.len() / readers).max(1);
        let blocks = blocks.into_par_iter().with_min_len(blocks_a_reader);
        // The first error in the file, not the first to be met, so that every run reports the same one.
        blocks.map_init(Vec::new, read_block).find_first(Result::is_err).unwrap_or(Ok(()))
    }

    /// Positions, velocities and IDs each count for a third: ⌊n/3⌋ + ⌊(n+1)/3⌋ + ⌊(n+2)/3⌋ = n.
    fn report(&self, quantity: Quantity, rows: Range<u64>) {
        if quantity != Quantity::Mass {
            let third = |row: u64| (row + quantity as u64) / 3;
            (self.progress)(third(rows.end) - third(rows.start));
        }
    }

    fn flawed(&self, first_row: u64, flaw: &Flaw) -> Error {
        let cause = format!("row {} of type {} has {}", first_row + flaw.row as u64, self.kind, flaw.what);
        Error::in_file(self.piece.path(), cause, "check the file's units, and that it was written and copied correctly")
    }
}

/// Cuts `target`, which is for the rows from `first_row` on, at the multiples of `block_rows`.
fn aligned_blocks<T>(target: &mut [T], first_row: u64, block_rows: u64) -> Vec<(u64, &mut [T])> {
    let head_rows = (block_rows - first_row % block_rows).min(target.len() as u64);
    let (head, rest) = target.split_at_mut(head_rows as usize);
    let starts = (first_row + head_rows..).step_by(block_rows as usize);
    std::iter::once((first_row, head)).chain(starts.zip(rest.chunks_mut(block_rows as usize))).collect()
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU64, Ordering};

    use super::*;
    use crate::ground::space::lattice::to_steps;
    use crate::snapshot::Options;

    #[test]
    fn any_range_is_that_part_of_the_whole_and_reports_its_rows() {
        let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("sample/snapshot_002");
        let opened = Snapshot::open(&path.into(), &Options::default(), &[1]).unwrap();
        let snapshot: Snapshot = serde_json::from_str(&serde_json::to_string(&opened).unwrap()).unwrap();
        assert!(
            snapshot.includes("./sample/../sample/snapshot_002".as_ref()) && !snapshot.includes("COPYING".as_ref())
        );
        let whole = opened.read(&[1], 0..32768, &|_| {}).unwrap();
        for rows in [0..0, 5..6, 16383..16386, 1..32768, 32768..32768] {
            let reported = AtomicU64::new(0);
            let progress = |rows| _ = reported.fetch_add(rows, Ordering::Relaxed);
            let part = snapshot.read(&[0, 1], rows.start as u64..rows.end as u64, &progress).unwrap();
            assert_eq!(reported.into_inner(), rows.len() as u64);
            assert_eq!(part.positions, whole.positions[rows.clone()]);
            assert_eq!(part.velocities, whole.velocities[rows.clone()]);
            assert_eq!((&part.ids[..], &part.masses), (&whole.ids[rows], &whole.masses));
        }
    }

    #[test]
    fn both_loops_put_positions_on_the_lattice_alike() {
        for last in [677.7, -677.7, 677.8, 1e12] {
            let stored: Vec<f64> = (0..299).map(|step| f64::from(step) * 2.263 - 0.1).chain([last]).collect();
            let mut positions = [[0; 3]; 100];
            convert::positions(Values { bytes: bytemuck::cast_slice(&stored), wide: true }, &mut positions, 677.7)
                .unwrap();
            assert_eq!(positions.as_flattened(), stored.iter().map(|&x| to_steps(x, 677.7)).collect::<Vec<_>>());
        }
    }
}
