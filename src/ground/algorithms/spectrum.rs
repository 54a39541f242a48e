//! Particles counted and weighed by octave of mass, in integers, so that their order cannot matter.

use std::ops::Range;

const FRACTION_BITS: u32 = f32::MANTISSA_DIGITS - 1;
const OCTAVES: usize = 256;

/// That of several sets has the sum of each entry.
#[derive(Clone, Debug)]
pub struct Spectrum {
    /// The sum of the significands, for each exponent.
    pub sums: [u64; OCTAVES],
    pub counts: [u64; OCTAVES],
}

/// The lightest particles of which there are more than a few.
#[derive(Clone, Debug)]
pub struct Finest {
    /// Their mean.
    pub mass: f64,
    pub count: u64,
    octaves: Range<usize>,
}

impl Finest {
    pub fn includes(&self, mass: f32) -> bool {
        self.octaves.contains(&octave_of(mass))
    }
}

fn octave_of(mass: f32) -> usize {
    (mass.to_bits() >> FRACTION_BITS) as usize
}

impl Default for Spectrum {
    fn default() -> Self {
        Self { sums: [0; OCTAVES], counts: [0; OCTAVES] }
    }
}

impl Spectrum {
    /// The masses are positive and normal.
    pub fn of(masses: impl Iterator<Item = f32>) -> Self {
        let mut spectrum = Self::default();
        masses.for_each(|mass| spectrum.add(mass, 1));
        spectrum
    }

    pub fn add(&mut self, mass: f32, count: u64) {
        let (octave, one) = (octave_of(mass), 1 << FRACTION_BITS);
        self.sums[octave] = self.sums[octave].saturating_add(count.saturating_mul((mass.to_bits() % one + one).into()));
        self.counts[octave] += count;
    }

    pub fn merge(&mut self, other: &Self) {
        for octave in 0..OCTAVES {
            self.sums[octave] += other.sums[octave];
            self.counts[octave] += other.counts[octave];
        }
    }

    pub fn total(&self) -> f64 {
        self.mass_in(0..OCTAVES)
    }

    pub fn count(&self) -> u64 {
        self.counts.iter().sum()
    }

    fn mass_in(&self, octaves: Range<usize>) -> f64 {
        let least_exponent = f32::MIN_EXP - 2 - FRACTION_BITS as i32;
        octaves.map(|octave| self.sums[octave] as f64 * 2f64.powi(least_exponent + octave as i32)).sum()
    }

    /// Two octaves, since masses that are nearly equal may lie on both sides of a power of two. A zoom's next level is
    /// eight times as heavy.
    pub fn finest(&self) -> Option<Finest> {
        let enough = self.count().div_ceil(100).max(1);
        let first = self.counts.iter().position(|&count| count >= enough)?;
        let octaves = first..OCTAVES.min(first + 2);
        let count = self.counts[octaves.clone()].iter().sum();
        Some(Finest { mass: self.mass_in(octaves.clone()) / count as f64, count, octaves })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn masses_add_up_exactly() {
        assert_eq!(Spectrum::of([0.75, 3e9, 1.0 / 1024.0].into_iter()).total(), 3e9 + 0.75 + 1.0 / 1024.0);
    }

    #[test]
    fn the_finest_are_neither_a_few_strays_nor_the_next_level() {
        let mut spectrum = Spectrum::default();
        [(1e-3, 5), (1.875, 100), (2.125, 100), (16.0, 900)]
            .into_iter()
            .for_each(|(mass, count)| spectrum.add(mass, count));
        let finest = spectrum.finest().unwrap();
        assert_eq!((finest.mass, finest.count), (2.0, 200));
        assert_eq!([1e-3, 2.0, 16.0, -2.0].map(|mass| finest.includes(mass)), [false, true, false, false]);
    }
}
