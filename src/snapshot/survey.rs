//! Where the particles are and what they weigh, from which an open boundary's cube is chosen.
//!
//! The results are integers that ranks can combine in any order.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::header::BOX_SIZES;
use super::piece::Quantity;
use super::stream::Sink;
use super::{Snapshot, convert};
use crate::ground::space::cube::Cube;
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

/// An exact sum of single-precision masses. That of several sets has the sum of each bin.
#[derive(Clone, Copy, Debug)]
pub struct MassSum {
    /// The sum of the significands, for each exponent.
    pub bins: [u64; 256],
}

impl MassSum {
    const FRACTION_BITS: u32 = f32::MANTISSA_DIGITS - 1;

    fn of(masses: impl Iterator<Item = f32>) -> Self {
        let mut bins = [0; 256];
        for bits in masses.filter(|&mass| convert::is_mass(mass)).map(f32::to_bits) {
            let one = 1 << Self::FRACTION_BITS;
            bins[(bits >> Self::FRACTION_BITS) as usize] += u64::from(bits % one + one);
        }
        Self { bins }
    }

    /// In 10¹⁰ Msun/h.
    pub fn total(&self) -> f64 {
        let least_exponent = f32::MIN_EXP - 2 - Self::FRACTION_BITS as i32;
        self.bins.iter().zip(least_exponent..).map(|(&sum, exponent)| sum as f64 * 2f64.powi(exponent)).sum()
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
    pub fn weigh(&self, types: &[usize], rows: Range<u64>) -> Result<MassSum> {
        let bins = [const { AtomicU64::new(0) }; 256];
        let add = |_, masses: &[f64]| {
            let block = MassSum::of(masses.iter().map(|mass| (mass * self.units.mass) as f32));
            bins.iter()
                .zip(block.bins)
                .filter(|(_, sum)| *sum > 0)
                .for_each(|(bin, sum)| _ = bin.fetch_add(sum, Relaxed));
        };
        self.deliver(Quantity::Mass, types, rows, Sink::Visit(&add), |stored, masses| {
            convert::widened(stored, masses);
            Ok(())
        })?;
        Ok(MassSum { bins: bins.map(AtomicU64::into_inner) })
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn masses_add_up_exactly() {
        assert_eq!(
            MassSum::of([0.75, 3e9, -1.0, f32::NAN, 1.0 / 1024.0].into_iter()).total(),
            3e9 + 0.75 + 1.0 / 1024.0
        );
    }
}
