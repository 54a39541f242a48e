//! Where the lattice lies in the snapshot's coordinates.

use super::lattice::{STEPS, to_length};
use crate::{Error, Result};

/// The cube that the lattice covers, in comoving Mpc/h.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cube {
    pub side: f64,
    /// With an open boundary, the coordinates of step 0. The cube is then over twice as wide as the particles, so
    /// that no distance is shorter round it. `None` for a periodic box.
    pub origin: Option<[f64; 3]>,
}

impl Cube {
    pub fn periodic(side: f64) -> Self {
        Self { side, origin: None }
    }

    /// Centred on the box between two corners, and over twice as wide as that and `margin`.
    ///
    /// No two points of that box are then nearer round the cube, nor is any point of the cube within `margin` of them.
    pub fn enclosing(lowest: [f64; 3], highest: [f64; 3], margin: f64) -> Self {
        const SLACK: f64 = 1.001;
        let longest = (0..3).map(|axis| highest[axis] - lowest[axis]).fold(0.0, f64::max);
        let side = 2.0 * SLACK * (longest + margin);
        // A whole number of steps, so that a coordinate that fits the lattice is not rounded.
        let step = side / STEPS;
        let middle = |axis: usize| (highest[axis] + lowest[axis]) / 2.0;
        Self { side, origin: Some([0, 1, 2].map(|axis| ((middle(axis) - side / 2.0) / step).round() * step)) }
    }

    /// Rounding to the lattice moves a separation by up to √3 steps, and so decides the links of pairs that near the
    /// limit. Returns a warning if that matters, and fails if it leaves the linking length no meaning.
    pub fn check_blur(self, linking_length: f64) -> Result<Option<Error>> {
        const HARMLESS: f64 = 1e-3;
        const MEANINGLESS: f64 = 2e-2;
        let blur = 3f64.sqrt() * self.step() / linking_length;
        if blur <= HARMLESS {
            return Ok(None);
        }
        let (cube, remedy) = match self.origin {
            None => ("box", "give --boundary open if the particles fill little of the box, or a longer linking length"),
            Some(_) => {
                ("cube round the particles", "leave out those that lie far off, or give a longer linking length")
            }
        };
        let cause = format!(
            "the {cube} is {:.1e} linking lengths wide, and positions are rounded to 2^-32 of it, which blurs the \
             linking length by {:.1}%",
            self.side / linking_length,
            100.0 * blur
        );
        let complaint = Error::new(cause, remedy);
        if blur > MEANINGLESS { Err(complaint) } else { Ok(Some(complaint)) }
    }

    /// The length of one step.
    pub fn step(self) -> f64 {
        self.side / STEPS
    }

    /// A point in steps, which may lie beyond the lattice's edge, as a catalogue gives it.
    pub fn coordinates(self, steps: [f64; 3]) -> [f32; 3] {
        match self.origin {
            None => steps.map(|steps| to_length(steps, self.side)),
            Some(origin) => [0, 1, 2].map(|axis| (origin[axis] + steps[axis].rem_euclid(STEPS) * self.step()) as f32),
        }
    }
}
