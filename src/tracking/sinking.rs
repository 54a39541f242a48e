//! A track's core in phase space, and whether another has sunk into it.

use super::follower::Follower;
use super::rules::Rules;
use crate::backend::Bodies;
use crate::ground::space::lattice::{Position, offset};

#[derive(Clone, Copy, Default)]
pub struct Core {
    origin: Position,
    /// The means of the position, in steps from the origin, and of the velocity.
    means: [[f64; 3]; 2],
    /// Their three-dimensional rms spreads.
    spreads: [f64; 2],
}

impl Core {
    /// The most bound tracers, and other particles only if those run out. An orphan's is its one particle.
    pub fn of(follower: &Follower, bodies: &Bodies, rules: &Rules<'_>) -> Self {
        let (bound, origin) = (follower.bound(), follower.leader.position);
        if bound.is_empty() {
            return Self { origin, means: [[0.0; 3], follower.leader.velocity.map(f64::from)], spreads: [0.0; 2] };
        }
        let size = rules.settings.core_size.max((rules.settings.core_share * bound.len() as f64) as usize);
        let of_kind = |is_tracer: bool| {
            let bodies_in_order = bound.iter().map(|&body| body as usize);
            bodies_in_order.filter(move |&body| rules.tracers.has(bodies.sources[body]) == is_tracer)
        };
        let (mut mass, mut sums, mut squares) = (0.0, [[0.0; 3]; 2], [0.0; 2]);
        for body in of_kind(true).chain(of_kind(false)).take(size) {
            let weight = f64::from(bodies.cloud.mass(body));
            let point =
                [offset(origin, bodies.cloud.positions()[body]).map(f64::from), bodies.velocities[body].map(f64::from)];
            mass += weight;
            for (half, vector) in point.into_iter().enumerate() {
                (0..3).for_each(|axis| sums[half][axis] += weight * vector[axis]);
                squares[half] += weight * squared(vector);
            }
        }
        let means = sums.map(|sum| sum.map(|along| along / mass));
        Self {
            origin,
            means,
            spreads: [0, 1].map(|half| (squares[half] / mass - squared(means[half])).max(0.0).sqrt()),
        }
    }

    /// |Δx| / σₓ + |Δv| / σᵥ, with this core's spreads.
    pub fn distance_to(&self, other: &Self) -> f64 {
        let shifts = [offset(self.origin, other.origin).map(f64::from), [0.0; 3]];
        let apart =
            |half: usize| [0, 1, 2].map(|axis| shifts[half][axis] + other.means[half][axis] - self.means[half][axis]);
        (0..2).map(|half| squared(apart(half)).sqrt() / self.spreads[half]).sum()
    }
}

fn squared([x, y, z]: [f64; 3]) -> f64 {
    x * x + y * y + z * z
}
