//! Built-in cases on which a device must agree with the CPU.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::ground::records::particles::{Masses, Particles};
use crate::ground::space::lattice::{Linking, Position, STEPS};

pub struct Case {
    pub name: &'static str,
    pub particles: Particles,
    pub linking: Linking,
}

/// A point of a ball, whose density falls as the radius to the power `steepness`, below 3.
fn in_ball(random: &mut SmallRng, centre: [f64; 3], radius: f64, steepness: f64) -> Position {
    let (height, angle) = (random.random_range(-1.0..1.0f64), random.random_range(0.0..std::f64::consts::TAU));
    let across = (1.0 - height * height).sqrt();
    let direction = [across * angle.cos(), across * angle.sin(), height];
    let distance = radius * random.random::<f64>().powf(1.0 / (3.0 - steepness));
    std::array::from_fn(|axis| (centre[axis] + distance * direction[axis]) as i64 as u32)
}

impl Case {
    /// `position` gets a particle's number and the linking length in steps, which is `b` mean spacings.
    fn new(name: &'static str, count: usize, b: f64, position: impl Fn(&mut SmallRng, usize, f64) -> Position) -> Self {
        let random = &mut SmallRng::seed_from_u64(count as u64);
        let length = b * STEPS / (count as f64).cbrt();
        let particles = Particles {
            positions: (0..count).map(|index| position(random, index, length)).collect(),
            velocities: (0..count).map(|_| std::array::from_fn(|_| random.random_range(-1e3..1e3))).collect(),
            ids: (0..count as u64).collect(),
            masses: Masses::Each((0..count).map(|_| random.random_range(1.0..2.0)).collect()),
        };
        Self { name, particles, linking: Linking::new(length, STEPS) }
    }

    /// A halo on a corner of the box, in a uniform field.
    pub fn halo(count: usize) -> Self {
        Self::new("a halo on a corner", count, 0.2, |random, index, _| match index % 3 {
            0 => in_ball(random, [0.0; 3], STEPS / 12.0, 2.0),
            _ => random.random(),
        })
    }

    /// Two dense balls on a diagonal, `gap` linking lengths apart at their nearest. Their bounding boxes are nearer.
    pub fn clumps(count: usize, gap: f64) -> Self {
        Self::new("two clumps just out of reach", count, 0.2, |random, index, length| {
            let radius = length / 20.0;
            let along = 2.0 * radius + (index % 2) as f64 * (gap * length + 2.0 * radius) / 3f64.sqrt();
            in_ball(random, [along; 3], radius, 0.0)
        })
    }

    /// What `matchmaker check-gpu` runs.
    pub fn all(count: usize) -> Vec<Self> {
        let uniform = |name, b| Self::new(name, count, b, |random, _, _| random.random());
        let thin_slab =
            |random: &mut SmallRng, _, _| [(random.random::<i32>() >> 5) as u32, random.random(), random.random()];
        vec![
            Self::halo(count),
            uniform("percolation at b = 0.9", 0.9),
            uniform("a long linking length", 0.2 * (count as f64).cbrt()),
            Self::new("a thin slab across x = 0", count, 0.2, thin_slab),
            Self::new("coincident particles, b = 0", count, 0.0, |random, _, _| {
                random.random::<Position>().map(|x| x & 15 << 28)
            }),
            Self::clumps(count, 1.001),
        ]
    }
}
