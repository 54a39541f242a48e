//! Axis-aligned boxes on the lattice.

use crate::ground::space::lattice::Position;

/// A box with both corners included. It does not wrap.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bounds {
    pub low: Position,
    pub high: Position,
}

impl Bounds {
    #[inline(always)]
    pub fn around(points: impl Iterator<Item = Position>) -> Self {
        points.fold(Self { low: [u32::MAX; 3], high: [0; 3] }, |Self { low, high }, point| Self {
            low: std::array::from_fn(|axis| low[axis].min(point[axis])),
            high: std::array::from_fn(|axis| high[axis].max(point[axis])),
        })
    }

    #[inline(always)]
    pub fn of(points: &[Position]) -> Self {
        Self::around(points.iter().copied())
    }

    pub fn joined(self, other: Self) -> Self {
        Self {
            low: std::array::from_fn(|axis| self.low[axis].min(other.low[axis])),
            high: std::array::from_fn(|axis| self.high[axis].max(other.high[axis])),
        }
    }

    /// The point of the box that is nearest to `point`, by the shortest way round the periodic box.
    #[inline]
    pub fn nearest(self, point: Position) -> Position {
        std::array::from_fn(|axis| {
            let (low, high, x) = (self.low[axis], self.high[axis], point[axis]);
            let edge = if low.wrapping_sub(x) < x.wrapping_sub(high) { low } else { high };
            if x.wrapping_sub(low) <= high - low { x } else { edge }
        })
    }

    /// The length and the axis of the longest side.
    pub fn longest_side(self) -> (u32, usize) {
        (0..3).map(|axis| (self.high[axis] - self.low[axis], axis)).max().expect("there are three axes")
    }
}
