//! Reading particles that only add to overdensity masses. No value of theirs stops a run.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::convert;
use super::read::Matter;
use super::stream::{Progress, Sink};
use crate::Result;
use crate::ground::records::particles::Masses;
use crate::ground::records::particles::is_mass;
use crate::ground::space::lattice::{Position, to_steps};
use crate::snapshot::Snapshot;
use crate::snapshot::stored::piece::Quantity;

/// Rows that are sifted at a time.
pub(super) const BATCH_ROWS: u64 = 1 << 20;

pub struct Bystanders {
    pub positions: Vec<Position>,
    pub masses: Masses,
    /// Particles that were left out for a position or a mass that cannot be right.
    pub unusable: u64,
}

impl Snapshot {
    /// As [`Snapshot::read_matter`], but leaves out the particles that are unusable, that have a mass of 0, or that lie
    /// beyond an open boundary's cube.
    pub fn read_bystanders(&self, types: &[usize], rows: Range<u64>, progress: Progress<'_>) -> Result<Bystanders> {
        let reported = AtomicU64::new(0);
        let counted = |more| {
            reported.fetch_add(more, Relaxed);
            progress(more);
        };
        if self.header.origin.is_none()
            && let Ok(Matter { positions, masses, .. }) = self.read_matter(types, rows.clone(), &counted)
        {
            return Ok(Bystanders { positions, masses, unusable: 0 });
        }
        let is_certain = self.presumed_mass.is_none_or(|kind| !types.contains(&kind));
        let masses = self.shared_mass(types).filter(|_| is_certain).map_or_else(Masses::default, Masses::Equal);
        let mut kept = Bystanders { positions: Vec::new(), masses, unusable: 0 };
        for start in rows.clone().step_by(BATCH_ROWS as usize) {
            let end = rows.end.min(start + BATCH_ROWS);
            self.sift(types, start..end, &mut kept)?;
            counted((end - rows.start).saturating_sub(reported.load(Relaxed)));
        }
        Ok(kept)
    }

    /// Unchecked, and in the file's units.
    pub(super) fn stored_matter(
        &self,
        types: &[usize],
        rows: Range<u64>,
    ) -> Result<impl Iterator<Item = ([f64; 3], f64)>> {
        let len = (rows.end - rows.start) as usize;
        let (mut points, mut masses) = (vec![[0.0; 3]; len], vec![0.0; len]);
        self.deliver(Quantity::Position, types, rows.clone(), Sink::Fill(&mut points, &|_| {}), |stored, points| {
            convert::widened(stored, points.as_flattened_mut());
            Ok(())
        })?;
        self.deliver(Quantity::Mass, types, rows, Sink::Fill(&mut masses, &|_| {}), |stored, masses| {
            convert::widened(stored, masses);
            Ok(())
        })?;
        Ok(points.into_iter().zip(masses))
    }

    fn sift(&self, types: &[usize], rows: Range<u64>, kept: &mut Bystanders) -> Result<()> {
        let (corner, side) = (self.header.stored_corner, self.header.stored_box_size);
        for (point, mass) in self.stored_matter(types, rows)?.filter(|&(_, mass)| mass != 0.0) {
            let mass = (mass * self.units.mass) as f32;
            let from_corner = [0, 1, 2].map(|axis| point[axis] - corner[axis]);
            if !is_mass(mass) || from_corner.iter().any(|x| !x.is_finite()) {
                kept.unusable += 1;
            } else if self.header.origin.is_none() || from_corner.iter().all(|x| (0.0..side).contains(x)) {
                kept.positions.push(from_corner.map(|x| to_steps(x, side)));
                if let Masses::Each(masses) = &mut kept.masses {
                    masses.push(mass);
                }
            }
        }
        Ok(())
    }
}
