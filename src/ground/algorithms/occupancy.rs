//! How much of a periodic box some particles fill.

/// So many to a cell of an evenly filled box that even those in a void are seldom empty.
const PARTICLES_A_CELL: f64 = 64.0;
const SLICES: usize = 1 << 12;

/// Marks are 0 or 1. That of several sets has the largest of each.
pub struct Occupancy {
    particles: u64,
    cells_a_side: usize,
    /// Thin slices along each axis in turn, and then the cells.
    pub marks: Vec<u64>,
}

impl Occupancy {
    pub fn for_particles(particles: u64) -> Self {
        let cells_a_side = ((particles as f64 / PARTICLES_A_CELL).cbrt() as usize).clamp(4, 32);
        Self { particles, cells_a_side, marks: vec![0; 3 * SLICES + cells_a_side.pow(3)] }
    }

    /// `point` is in sides of the box, and may lie outside it.
    pub fn add(&mut self, point: [f64; 3]) {
        let mut cell = 0;
        for (axis, x) in point.into_iter().enumerate() {
            let slice = (((x - x.floor()) * SLICES as f64) as usize).min(SLICES - 1);
            self.marks[axis * SLICES + slice] = 1;
            cell = cell * self.cells_a_side + slice * self.cells_a_side / SLICES;
        }
        self.marks[3 * SLICES + cell] = 1;
    }

    /// The share of the cells that have a particle, of those that so many particles could be expected to fill.
    pub fn share(&self) -> f64 {
        let cells = &self.marks[3 * SLICES..];
        cells.iter().sum::<u64>() as f64 / (cells.len() as f64).min(self.particles as f64 / 4.0)
    }

    /// The share of the volume in the smallest box round the particles, which may lie across an edge.
    pub fn extent(&self) -> f64 {
        let along = |slices: &[u64]| {
            let twice = [slices, slices].concat();
            let widest_gap = twice.split(|&mark| mark == 1).map(<[u64]>::len).max().unwrap_or(0);
            SLICES.saturating_sub(widest_gap) as f64 / SLICES as f64
        };
        self.marks[..3 * SLICES].chunks(SLICES).map(along).product()
    }
}

#[test]
fn a_block_across_the_corner_fills_its_own_volume() {
    let mut occupancy = Occupancy::for_particles(1 << 15);
    for point in 0..1 << 15 {
        occupancy.add([0, 5, 10].map(|shift| f64::from(point >> shift & 31) / 31.0 * 0.4999 - 0.25));
    }
    assert_eq!((occupancy.share(), occupancy.extent()), (0.125, 0.125));
}
