//! Where the lattice lies in the snapshot's coordinates.

use super::lattice::{STEPS, to_length};

/// The cube that the lattice covers, in comoving Mpc/h.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cube {
    pub side: f64,
    /// With an open boundary, the coordinates of step 0. The cube is then over twice as wide as the particles, so
    /// that no distance is shorter round it. `None` for a periodic box.
    pub origin: Option<[f64; 3]>,
}

impl Cube {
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
