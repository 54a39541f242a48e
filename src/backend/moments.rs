//! Sums over a halo's members, in integers so that their order cannot matter.

use bytemuck::{Pod, Zeroable};

use crate::ground::records::particles::Masses;

/// The axes of the six distinct entries of a symmetric tensor.
pub const TENSOR_AXES: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];

/// Powers of two that turn velocities and masses into integers of at most 2³⁰. All ranks use the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scales {
    pub velocity: f32,
    pub mass: f32,
}

impl Scales {
    /// For the largest velocity component and the largest mass in the whole snapshot.
    pub fn new(largest_velocity: f32, largest_mass: f32) -> Self {
        let scale = |largest: f32| {
            let exponent = (largest.to_bits() >> 23) as i32 - 127;
            f32::from_bits(((29 - exponent).min(127) + 127) as u32 * (1 << 23))
        };
        Self { velocity: scale(largest_velocity.abs()), mass: scale(largest_mass.abs()) }
    }

    /// The product is exact and the conversion truncates, as PTX's `cvt.rzi` does.
    #[inline(always)]
    pub fn velocity_steps(self, [x, y, z]: [f32; 3]) -> [i32; 3] {
        [self.steps(x), self.steps(y), self.steps(z)]
    }

    /// Adding 1.5 × 2⁵² leaves a whole number in the low bits. Unlike `as i32`, this vectorises.
    #[inline(always)]
    fn steps(self, speed: f32) -> i32 {
        (f64::from((speed * self.velocity).trunc()) + 6_755_399_441_055_744.0).to_bits() as i32
    }

    /// The mass of one unit of weight.
    pub fn weight_unit(self, masses: &Masses) -> f64 {
        match *masses {
            Masses::Equal(mass) => mass,
            Masses::Each(_) => 1.0 / f64::from(self.mass),
        }
    }

    /// The weight of a particle with a mass of its own. With equal masses every weight is 1.
    #[inline]
    pub fn weight(self, mass: f32) -> u32 {
        ((mass * self.mass) as u32).max(1)
    }
}

/// With weight `w`, offset `x` from the halo's anchor, and velocity `v`, all in integer steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Moments {
    /// Σ w
    pub weight: i128,
    /// Σ w x
    pub x: [i128; 3],
    /// Σ w v
    pub v: [i128; 3],
    /// Σ w xᵢ xⱼ, in the order of [`TENSOR_AXES`]
    pub xx: [i128; 6],
    /// Σ w vᵢ²
    pub vv: [i128; 3],
    /// Σ w x × v
    pub xv: [i128; 3],
}

impl Moments {
    /// Adds one member.
    #[inline(always)]
    pub fn add(&mut self, weight: u32, x: [i32; 3], v: [i32; 3]) {
        let (x, v) = (x.map(i64::from), v.map(i64::from));
        let weighted = |term: i64| i128::from(weight) * i128::from(term);
        self.weight += i128::from(weight);
        for i in 0..3 {
            let (j, k) = ((i + 1) % 3, (i + 2) % 3);
            self.x[i] += weighted(x[i]);
            self.v[i] += weighted(v[i]);
            self.vv[i] += weighted(v[i] * v[i]);
            self.xv[i] += weighted(x[j] * v[k] - x[k] * v[j]);
        }
        for (sum, (i, j)) in self.xx.iter_mut().zip(TENSOR_AXES) {
            *sum += weighted(x[i] * x[j]);
        }
    }

    /// Adds another part of the same halo.
    pub fn merge(&mut self, other: &Self) {
        let sums: &mut [i128; 19] = bytemuck::cast_mut(self);
        for (sum, term) in sums.iter_mut().zip(bytemuck::cast_ref::<Self, [i128; 19]>(other)) {
            *sum += term;
        }
    }
}
