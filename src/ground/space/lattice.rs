//! Fixed-point positions, and the one predicate that says whether two particles link.
//!
//! The box is divided into 2³² steps along each axis. Integer overflow is then the periodic wrap, precision is the
//! same everywhere, and every backend gets the same bits.

use crate::ground::system::instructions::{InstructionSet, vectorised};

/// A position in steps of 2⁻³² of the box.
pub type Position = [u32; 3];

/// Steps along one side of the box.
pub const STEPS: f64 = 4_294_967_296.0;

/// The step nearest to a finite `coordinate`, wrapped into the box. Both arguments are in the same unit.
#[inline]
pub fn to_steps(coordinate: f64, box_size: f64) -> u32 {
    // Adding 1.5 × 2⁵² rounds to an integer and leaves it, in two's complement, in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    let inside = if coordinate.abs() <= box_size { coordinate } else { coordinate % box_size };
    (inside * (STEPS / box_size) + ROUNDER).to_bits() as u32
}

/// [`to_steps`] for many points, in a loop that vectorises since it takes no remainder. So it fails if a coordinate is
/// more than a box from 0, or is not finite.
pub fn place_if_near<T: Copy + Into<f64>>(points: &[[T; 3]], box_size: f64, positions: &mut [Position]) -> bool {
    vectorised!(InstructionSet::best(), |_| {
        let mut all_near = true;
        for (step, &coordinate) in positions.as_flattened_mut().iter_mut().zip(points.as_flattened()) {
            let coordinate: f64 = coordinate.into();
            let is_near = coordinate.abs() <= box_size;
            *step = if is_near { to_steps(coordinate, box_size) } else { 0 };
            all_near &= is_near;
        }
        all_near
    })
}

/// A coordinate in steps as a length in `[0, box_size)`, also after rounding to single precision.
pub fn to_length(steps: f64, box_size: f64) -> f32 {
    let length = (steps.rem_euclid(STEPS) * (box_size / STEPS)) as f32;
    if length < box_size as f32 { length } else { 0.0 }
}

/// `to - from` by the shortest way round the box.
#[inline]
pub fn offset(from: Position, to: Position) -> [i32; 3] {
    std::array::from_fn(|axis| to[axis].wrapping_sub(from[axis]) as i32)
}

/// The exact squared periodic distance, in steps. It is at most 3 × 2⁶².
#[inline]
pub fn distance_squared(a: Position, b: Position) -> u64 {
    offset(a, b).iter().map(|&d| (i64::from(d) * i64::from(d)) as u64).sum()
}

/// The squared length of an offset in single precision, as every search but linking and attaching defines it.
#[inline(always)]
pub fn rounded_length_squared([x, y, z]: [i32; 3]) -> f32 {
    let (x, y, z) = (x as f32, y as f32, z as f32);
    x.mul_add(x, y.mul_add(y, z * z))
}

#[inline(always)]
pub fn rounded_distance_squared(a: Position, b: Position) -> f32 {
    rounded_length_squared(offset(a, b))
}

/// The linking length on the lattice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Linking {
    /// Two particles link when [`distance_squared`] is at most this.
    pub limit_squared: u64,
}

impl Linking {
    /// `length` and `box_size` are in the unit that was given to [`to_steps`].
    pub fn new(length: f64, box_size: f64) -> Self {
        // Rounding two positions to the lattice can part them by up to √3 steps, which must not break a link at
        // exactly the linking length. In a box that is a power of two, single-precision positions are not rounded.
        let power_of_two = box_size.to_bits() << 12 == 0;
        let allowance = if power_of_two { 0.0 } else { 3f64.sqrt() };
        // The factor covers the last bits of a length that came from a cube root.
        let steps = (length / box_size).min(0.87) * STEPS * (1.0 + 1e-15) + allowance;
        Self { limit_squared: (steps * steps) as u64 }
    }

    /// The predicate. Every shortcut in every backend must agree with it.
    #[inline]
    pub fn links(self, a: Position, b: Position) -> bool {
        distance_squared(a, b) <= self.limit_squared
    }

    /// The largest separation along one axis at which two particles can link.
    pub fn reach(self) -> u32 {
        self.limit_squared.isqrt() as u32
    }

    /// The side of the largest cube of lattice points whose particles all link with each other.
    pub fn clique_side(self) -> u32 {
        (self.limit_squared / 3).isqrt() as u32 + 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn coordinates_at_or_beyond_the_edge_wrap() {
        assert_eq!(to_steps(100.0, 100.0), 0);
        assert_eq!(to_steps(-25.0, 100.0), 3 << 30);
        assert_eq!(to_steps(1_000_050.0, 100.0), 1 << 31);
    }

    #[test]
    fn a_pair_at_the_linking_length_links_and_one_a_float_further_does_not() {
        for box_size in [25.0, 64.0, 100.0, 677.7] {
            let linking = Linking::new(5.0, box_size);
            let at = |x: f64, y: f64| [to_steps(x, box_size), to_steps(y, box_size), 0];
            for start in 8..20 {
                let x = f64::from(start);
                assert!(linking.links(at(x, x), at(x + 3.0, x + 4.0)));
                assert!(!linking.links(at(x, x), at(f64::from((x as f32 + 5.0).next_up()), x)));
            }
        }
    }

    #[test]
    fn opposite_corners_of_a_clique_link() {
        for limit_squared in [0, 2, 3, 11, 12, 1 << 40] {
            let linking = Linking { limit_squared };
            assert!(linking.links([0; 3], [linking.clique_side() - 1; 3]));
            assert!(!linking.links([0; 3], [linking.clique_side(); 3]));
        }
    }
}
