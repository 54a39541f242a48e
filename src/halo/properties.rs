//! From integer sums to the 29 columns.

use nalgebra::Matrix3;

use crate::backend::{Moments, TENSOR_AXES};
use crate::ground::records::halo::Halo;
use crate::ground::space::cube::Cube;
use crate::ground::space::lattice::Position;

/// What one integer step of each quantity in [`Moments`] stands for.
#[derive(Clone, Copy, Debug)]
pub struct Units {
    pub cube: Cube,
    /// In km/s.
    pub velocity: f64,
    /// In Msun/h.
    pub weight: f64,
}

/// A weighted mean split into an integer and a small remainder, so that it can be subtracted with no cancellation.
#[derive(Clone, Copy)]
struct Mean {
    whole: i128,
    /// Σ w (value - whole)
    excess: i128,
}

impl Mean {
    fn new(sum: i128, weight: i128) -> Self {
        Self { whole: sum / weight, excess: sum % weight }
    }

    fn value(self, weight: i128) -> f64 {
        self.whole as f64 + self.excess as f64 / weight as f64
    }

    /// What the means add to Σ w a b: an exact part and a small one.
    fn product(self, other: Self, weight: i128) -> (i128, f64) {
        let exact = weight * self.whole * other.whole + self.whole * other.excess + other.whole * self.excess;
        (exact, self.excess as f64 * other.excess as f64 / weight as f64)
    }
}

impl Halo {
    pub(crate) fn from_moments(members: u64, anchor: Position, sums: &Moments, units: Units) -> Self {
        let weight = sums.weight;
        let (x, v) = (sums.x.map(|sum| Mean::new(sum, weight)), sums.v.map(|sum| Mean::new(sum, weight)));
        let about_means = |sum: i128, (exact, small): (i128, f64)| ((sum - exact) as f64 - small) / weight as f64;
        let step = units.cube.step();

        let mut inertia = Matrix3::zeros();
        for (sum, (i, j)) in sums.xx.into_iter().zip(TENSOR_AXES) {
            inertia[(i, j)] = about_means(sum, x[i].product(x[j], weight));
            inertia[(j, i)] = inertia[(i, j)];
        }
        let position = units.cube.coordinates(std::array::from_fn(|i| f64::from(anchor[i]) + x[i].value(weight)));
        let velocity_variance = |i: usize| about_means(sums.vv[i], v[i].product(v[i], weight));
        let spin = |i: usize| {
            let (j, k) = ((i + 1) % 3, (i + 2) % 3);
            let (forward, backward) = (x[j].product(v[k], weight), x[k].product(v[j], weight));
            about_means(sums.xv[i], (forward.0 - backward.0, forward.1 - backward.1))
        };
        let (eigenvalue_ratios, axes) = shape(inertia);
        Self {
            members,
            mass: (weight as f64 * units.weight) as f32,
            position,
            position_rms: std::array::from_fn(|i| (inertia[(i, i)].max(0.0).sqrt() * step) as f32),
            velocity: v.map(|mean| (mean.value(weight) * units.velocity) as f32),
            velocity_rms: std::array::from_fn(|i| (velocity_variance(i).max(0.0).sqrt() * units.velocity) as f32),
            angular_momentum: std::array::from_fn(|i| (spin(i) * members as f64 * step * units.velocity) as f32),
            eigenvalue_ratios,
            axes,
            padding: 0,
        }
    }
}

/// The eigenvalue ratios, and the eigenvectors with their largest components positive.
fn shape(inertia: Matrix3<f64>) -> ([f32; 2], [[f32; 3]; 3]) {
    let eigen = inertia.symmetric_eigen();
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    let [largest, middle, smallest] = order.map(|index| eigen.eigenvalues[index]);
    if largest <= 0.0 {
        return Default::default();
    }
    // Adding zero turns -0 into 0.
    let axis = |index: usize| {
        let vector = eigen.eigenvectors.column(index);
        let sign = vector[vector.iamax()].signum();
        std::array::from_fn(|i| (vector[i] * sign) as f32 + 0.0)
    };
    ([middle, smallest].map(|value| (value / largest).max(0.0) as f32 + 0.0), order.map(axis))
}

#[cfg(test)]
mod tests {
    use nalgebra::{Rotation3, Vector3};
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::ground::space::lattice::STEPS;

    /// One step is one Mpc/h.
    const UNITS: Units = Units { cube: Cube { side: STEPS, origin: None }, velocity: 1.0, weight: 10.0 };

    #[test]
    fn an_unequal_pair_has_the_textbook_moments() {
        let mut sums = Moments::default();
        sums.add(3, [0, 0, 0], [0, 1_000_000_000, 0]);
        sums.add(1, [8, 0, 0], [0, 1_000_000_004, 0]);
        let halo = Halo::from_moments(2, [u32::MAX, 5, 0], &sums, UNITS);
        assert_eq!((halo.mass, halo.position), (40.0, [1.0, 5.0, 0.0]));
        assert_eq!(halo.position_rms, [12f32.sqrt(), 0.0, 0.0]);
        assert_eq!(halo.velocity_rms, [0.0, 3f32.sqrt(), 0.0]);
        // Σ (m / mean m) dx dv = 1.5 (-2)(-1) + 0.5 (6)(3)
        assert_eq!(halo.angular_momentum, [0.0, 0.0, 12.0]);
        assert_eq!((halo.eigenvalue_ratios, halo.axes[0]), ([0.0, 0.0], [1.0, 0.0, 0.0]));
    }

    #[test]
    fn a_centre_that_rounds_to_the_box_edge_is_at_zero() {
        let mut sums = Moments::default();
        sums.add(1, [0; 3], [0; 3]);
        let halo = Halo::from_moments(1, [u32::MAX; 3], &sums, UNITS);
        assert_eq!((halo.position, halo.axes), ([0.0; 3], [[0.0; 3]; 3]));
    }

    #[test]
    fn axes_are_recovered_for_large_and_tiny_rotations() {
        let mut random = SmallRng::seed_from_u64(1);
        for _ in 0..20_000 {
            let mut angle = || random.random_range(-3.0..3.0) * 10f64.powi(-random.random_range(0..14));
            let rotation = Rotation3::from_euler_angles(angle(), angle(), angle()).into_inner();
            let first = random.random_range(0..3);
            let values = Vector3::from_fn(|i, _| [1e12, 0.5e12, 0.125e12][(i + 3 - first) % 3]);
            let (ratios, axes) = shape(rotation * Matrix3::from_diagonal(&values) * rotation.transpose());
            assert_eq!(ratios, [0.5, 0.125]);
            for (k, axis) in axes.into_iter().enumerate() {
                let axis = Vector3::from(axis.map(f64::from));
                assert!(axis.cross(&rotation.column((first + k) % 3)).norm() < 1e-6, "{rotation} {axes:?}");
                assert!(axis[axis.iamax()] > 0.0);
            }
        }
    }
}
