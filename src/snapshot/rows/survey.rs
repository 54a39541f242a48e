//! Where the particles are and what they weigh, from which a mean spacing and an open boundary's cube follow.
//!
//! The results are integers that ranks can combine in any order.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::bystanders::BATCH_ROWS;
use super::convert;
use super::stream::Sink;
use crate::ground::algorithms::occupancy::Occupancy;
use crate::ground::algorithms::spectrum::{Finest, Spectrum};
use crate::ground::records::particles::is_mass;
use crate::ground::space::cube::Cube;
use crate::snapshot::Snapshot;
use crate::snapshot::header::BOX_SIZES;
use crate::snapshot::stored::piece::Quantity;
use crate::{Error, Result};

/// The box round some particles. That of several sets has the largest of each key.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// The highest stored x, y and z, then the lowest negated, as integers that sort alike.
    pub keys: [u64; 6],
}

impl Extent {
    const SIGN: u64 = 1 << 63;

    fn key(value: f64) -> u64 {
        // Adding 0 turns −0 into 0.
        let bits = (value + 0.0).to_bits();
        if bits & Self::SIGN == 0 { bits | Self::SIGN } else { !bits }
    }

    fn value(self, index: usize) -> f64 {
        let key = self.keys[index];
        f64::from_bits(if key & Self::SIGN == 0 { !key } else { key & !Self::SIGN })
    }

    pub fn joined(self, other: Self) -> Self {
        Self { keys: std::array::from_fn(|index| self.keys[index].max(other.keys[index])) }
    }

    fn stored_sides(self) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.value(axis) + self.value(axis + 3))
    }
}

impl Snapshot {
    /// Of `rows`, which are numbered and checked as for [`Snapshot::read`].
    pub fn extent(&self, types: &[usize], rows: Range<u64>) -> Result<Extent> {
        let keys = [const { AtomicU64::new(0) }; 6];
        let widen = |_, points: &[[f64; 3]]| {
            let mut most = [f64::NEG_INFINITY; 6];
            for &[x, y, z] in points {
                most = std::array::from_fn(|index| most[index].max([x, y, z, -x, -y, -z][index]));
            }
            keys.iter().zip(most).for_each(|(key, value)| _ = key.fetch_max(Extent::key(value), Relaxed));
        };
        self.deliver(Quantity::Position, types, rows, Sink::Visit(&widen), |stored, points| {
            convert::widened(stored, points.as_flattened_mut());
            points.iter().enumerate().try_for_each(|(row, point)| convert::check_point(row, point))
        })?;
        Ok(Extent { keys: keys.map(AtomicU64::into_inner) })
    }

    /// Of `rows`, but for any values that are no masses.
    pub fn weigh(&self, types: &[usize], rows: Range<u64>) -> Result<Spectrum> {
        let whole = Mutex::new(Spectrum::default());
        let add = |_, masses: &[f32]| {
            let block = Spectrum::of(masses.iter().copied().filter(|&mass| is_mass(mass)));
            whole.lock().unwrap_or_else(PoisonError::into_inner).merge(&block);
        };
        self.deliver(Quantity::Mass, types, rows, Sink::Visit(&add), |stored, masses| {
            convert::scaled(stored, masses, self.units.mass);
            Ok(())
        })?;
        Ok(whole.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// Where in the header's box those of `rows` lie that are among the `finest`.
    pub fn occupancy(&self, types: &[usize], rows: Range<u64>, finest: &Finest) -> Result<Occupancy> {
        let mut occupancy = Occupancy::for_particles(finest.count);
        for start in rows.clone().step_by(BATCH_ROWS as usize) {
            for (point, mass) in self.stored_matter(types, start..rows.end.min(start + BATCH_ROWS))? {
                if finest.includes((mass * self.units.mass) as f32) {
                    occupancy.add(point.map(|x| x / self.header.stored_box_size));
                }
            }
        }
        Ok(occupancy)
    }

    /// In comoving Mpc/h.
    pub fn sides(&self, extent: Extent) -> [f64; 3] {
        extent.stored_sides().map(|side| side * self.units.length)
    }

    /// Centres the lattice on `extent`, as [`Cube::enclosing`] does. `margin` is in comoving Mpc/h.
    pub fn enclose(&mut self, extent: Extent, margin: f64) -> Result<()> {
        let (highest, lowest) = ([0, 1, 2].map(|key| extent.value(key)), [3, 4, 5].map(|key| -extent.value(key)));
        let Cube { side, origin } = Cube::enclosing(lowest, highest, margin / self.units.length);
        let corner = origin.unwrap_or_default();
        let box_size = side * self.units.length;
        if !BOX_SIZES.contains(&box_size) || corner.iter().any(|x| !x.is_finite()) {
            let cause = format!("the particles need a cube that is {box_size:e} Mpc/h wide");
            return Err(Error::in_file(
                self.path(),
                cause,
                "check their positions, --length-unit and --linking-length",
            ));
        }
        let header = &mut self.header;
        (header.box_size, header.stored_box_size, header.stored_corner) = (box_size, side, corner);
        header.origin = Some(corner.map(|x| x * self.units.length));
        Ok(())
    }
}
