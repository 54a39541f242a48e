//! Reading a range of rows, checked and in the units that every later step works in.
//!
//! Rows number the particles of `types[0]` through all the files, then those of `types[1]`, and so on. The increments
//! that `progress` is given add up to the number of rows.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use bytemuck::Pod;
use rayon::prelude::*;

use super::convert::{self, Flaw};
use super::stream::{self, Progress, Run, Sink, Visitor};
use crate::Result;
use crate::ground::records::particles::{BLACK_HOLES, GAS, Masses, Particles, STARS};
use crate::ground::space::lattice::Position;
use crate::ground::system::memory;
use crate::snapshot::Snapshot;
use crate::snapshot::stored::piece::{Column, Quantity};
use crate::snapshot::values::source::Values;

/// The positions and masses of some rows.
pub struct Matter {
    pub positions: Vec<Position>,
    pub masses: Masses,
    /// The places among the rows of the baryons that were left out for having no mass, in order.
    pub massless: Vec<usize>,
}

pub(super) struct TypeRows {
    pub kind: usize,
    /// Among the particles of that type.
    pub rows: Range<u64>,
    /// Of the first, among all the rows asked for.
    pub place: usize,
}

/// `places` ascend.
fn remove_rows<T: Copy>(values: &mut Vec<T>, places: &[usize]) {
    for (removed, &place) in places.iter().enumerate() {
        let next = places.get(removed + 1).copied().unwrap_or(values.len());
        values.copy_within(place + 1..next, place - removed);
    }
    values.truncate(values.len() - places.len());
}

impl Snapshot {
    /// Leaves out baryons that have no mass, with a warning.
    pub fn read(&self, types: &[usize], rows: Range<u64>, progress: Progress<'_>) -> Result<Particles> {
        // Positions, velocities and IDs each count for a third.
        let done = AtomicU64::new(0);
        let thirds = |more: u64| {
            let before = done.fetch_add(more, Ordering::Relaxed);
            progress((before + more) / 3 - before / 3);
        };
        let Matter { positions, masses, massless } = self.read_matter(types, rows.clone(), &thirds)?;
        let count = (rows.end - rows.start) as usize;
        let (mut velocities, mut ids) = (memory::zeroed(count), memory::zeroed(count));
        self.velocities(types, rows.clone(), Sink::Fill(&mut velocities, &thirds))?;
        self.ids(types, rows, Sink::Fill(&mut ids, &thirds))?;
        self.warn_of_massless(massless.len() as u64);
        remove_rows(&mut velocities, &massless);
        remove_rows(&mut ids, &massless);
        Ok(Particles { positions, velocities, ids, masses })
    }

    /// Positions and masses, for which the types need no other field. Where a presumed mass turns out wrong, these rows
    /// get their own masses, although other rows may not.
    pub fn read_matter(&self, types: &[usize], rows: Range<u64>, progress: Progress<'_>) -> Result<Matter> {
        let mut positions = memory::zeroed_with_room((rows.end - rows.start) as usize);
        let as_presumed = AtomicBool::new(true);
        self.deliver(Quantity::Position, types, rows.clone(), Sink::Fill(&mut positions, progress), |stored, to| {
            as_presumed.fetch_and(stored.as_presumed, Ordering::Relaxed);
            convert::positions(stored, to, self.header.stored_corner, self.header.stored_box_size)
        })?;
        if let Some(mass) = self.shared_mass(types).filter(|_| as_presumed.into_inner()) {
            return Ok(Matter { positions, masses: Masses::Equal(mass), massless: Vec::new() });
        }
        let mut masses = memory::zeroed_with_room(positions.len());
        for TypeRows { kind, rows, place } in self.by_type(types, rows) {
            let may_be_swallowed = matches!(kind, GAS | STARS | BLACK_HOLES);
            self.deliver(
                Quantity::Mass,
                &[kind],
                rows,
                Sink::Fill(&mut masses[place..], &|_| {}),
                |stored, masses| convert::masses(stored, masses, self.units.mass, may_be_swallowed),
            )?;
        }
        let each = masses.par_iter().enumerate().with_min_len(1 << 14);
        let massless: Vec<usize> = each.filter(|&(_, &mass)| mass == 0.0).map(|(place, _)| place).collect();
        remove_rows(&mut positions, &massless);
        remove_rows(&mut masses, &massless);
        Ok(Matter { positions, masses: Masses::Each(masses), massless })
    }

    pub fn warn_of_massless(&self, count: u64) {
        if count > 0 {
            log::warn!(
                "{}: leaving out {count} particle(s) with a mass of 0, such as a black hole leaves when it swallows one",
                self.path().display()
            );
        }
    }

    /// The part of `rows` that each type has, if any.
    pub(super) fn by_type(&self, types: &[usize], rows: Range<u64>) -> Vec<TypeRows> {
        let (mut parts, mut first) = (Vec::new(), 0);
        for &kind in types {
            let (start, end) = (rows.start.max(first), rows.end.min(first + self.header.counts[kind]));
            if start < end {
                parts.push(TypeRows { kind, rows: start - first..end - first, place: (start - rows.start) as usize });
            }
            first += self.header.counts[kind];
        }
        parts
    }

    /// Peculiar velocities in km/s. Like the other visits, this holds only a block a thread.
    pub fn visit_velocities(&self, types: &[usize], rows: Range<u64>, visit: Visitor<'_, [f32; 3]>) -> Result<()> {
        self.velocities(types, rows, Sink::Visit(visit))
    }

    /// Where rows stand in for IDs, they count from 0 through all the types in turn.
    pub fn visit_ids(&self, types: &[usize], rows: Range<u64>, visit: Visitor<'_, u64>) -> Result<()> {
        self.ids(types, rows, Sink::Visit(visit))
    }

    /// Physical thermal energies per unit mass, in (km/s)². They are 0 for all but gas that has them.
    pub fn visit_internal_energies(&self, types: &[usize], rows: Range<u64>, visit: Visitor<'_, f32>) -> Result<()> {
        self.deliver(Quantity::Energy, types, rows, Sink::Visit(visit), |stored, energies| {
            convert::energies(stored, energies, self.units.energy)
        })
    }

    fn velocities(&self, types: &[usize], rows: Range<u64>, sink: Sink<'_, [f32; 3]>) -> Result<()> {
        self.deliver(Quantity::Velocity, types, rows, sink, |stored, velocities| {
            convert::velocities(stored, velocities, self.units.velocity)
        })
    }

    fn ids(&self, types: &[usize], rows: Range<u64>, sink: Sink<'_, u64>) -> Result<()> {
        self.deliver(Quantity::Id, types, rows, sink, |stored, ids| {
            convert::ids(stored, ids);
            Ok(())
        })
    }

    /// The header mass that all particles of these types have, if there is one.
    pub(super) fn shared_mass(&self, types: &[usize]) -> Option<f64> {
        let mut masses = types.iter().filter(|&&kind| self.header.counts[kind] > 0).map(|&kind| self.common_mass(kind));
        let first = masses.next()?;
        first.filter(|_| masses.all(|mass| mass == first))
    }

    pub(super) fn deliver<T: Pod + Send>(
        &self,
        quantity: Quantity,
        types: &[usize],
        rows: Range<u64>,
        sink: Sink<'_, T>,
        convert: impl Fn(Values<'_>, &mut [T]) -> std::result::Result<(), Flaw> + Sync,
    ) -> Result<()> {
        let is_stored = match quantity {
            Quantity::Id => !self.rows_for_ids && self.has_ids(types),
            Quantity::Energy => self.has_internal_energy(),
            _ => true,
        };
        let with_column = |run| self.column(&run, quantity, is_stored).map(|column| (run, column));
        let runs = stream::runs(&self.pieces, types, rows).into_iter().map(with_column).collect::<Result<_>>()?;
        stream::deliver(runs, quantity, sink, convert)
    }

    /// The file's column, or one that stands in for it.
    fn column(&self, run: &Run<'_>, quantity: Quantity, is_stored: bool) -> Result<Column> {
        let Run { piece, kind, earlier, .. } = *run;
        Ok(match quantity {
            Quantity::Mass if self.mass_table[kind] > 0.0 && self.presumed_mass != Some(kind) => {
                Column::constant(self.mass_table[kind])
            }
            Quantity::Energy if kind > 0 || !is_stored => Column::constant(0.0),
            Quantity::Id if !is_stored => Column::counted(self.header.counts[..kind].iter().sum::<u64>() + earlier),
            _ => {
                piece.require(kind, &[quantity])?;
                piece.column(kind, quantity).expect("it was just required").clone()
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ground::space::lattice::to_steps;
    use crate::snapshot::Options;

    #[test]
    fn any_range_is_that_part_of_the_whole_and_reports_its_rows() {
        let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("sample/snapshot_002");
        let opened = Snapshot::open(&path.into(), &Options::default(), &[1]).unwrap();
        let snapshot: Snapshot = serde_json::from_str(&serde_json::to_string(&opened).unwrap()).unwrap();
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
            convert::positions(
                Values { bytes: bytemuck::cast_slice(&stored), wide: true, as_presumed: true },
                &mut positions,
                [0.0; 3],
                677.7,
            )
            .unwrap();
            assert_eq!(positions.as_flattened(), stored.iter().map(|&x| to_steps(x, 677.7)).collect::<Vec<_>>());
        }
    }
}
