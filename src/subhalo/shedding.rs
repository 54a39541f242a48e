//! Removes a candidate's least bound members, a few at a time, while its potential is held fixed.

use crate::backend::{Bodies, Frame, Gravity};
use crate::ground::algorithms::sorting::word;
use crate::ground::space::lattice::Position;

/// A pass removes at most this share of the members, or else [`LEAST_A_PASS`].
const SHARE_A_PASS: f64 = 0.02;
const LEAST_A_PASS: usize = 5;
/// The potential is summed again once this many have gone for each that is left.
const RENEWAL: f64 = 0.2;

/// The mass of some members, and their momentum with the Hubble flow.
#[derive(Default)]
struct Momentum {
    mass: f64,
    sums: [f64; 3],
}

impl Momentum {
    fn add(&mut self, mass: f32, motion: [f32; 3]) {
        self.mass += f64::from(mass);
        (0..3).for_each(|axis| self.sums[axis] += f64::from(mass) * f64::from(motion[axis]));
    }

    fn velocity(&self) -> [f32; 3] {
        self.sums.map(|sum| (sum / self.mass) as f32)
    }
}

/// The frame of the members' centre of mass.
pub fn frame_of(bodies: &Bodies, members: &[u32], anchor: Position, gravity: &Gravity) -> Frame {
    let (at_rest, mut momentum) = (Frame { anchor, velocity: [0.0; 3] }, Momentum::default());
    for body in members.iter().map(|&body| body as usize) {
        momentum.add(bodies.cloud.mass(body), gravity.motion(&at_rest, bodies, body));
    }
    Frame { anchor, velocity: momentum.velocity() }
}

/// A candidate whose potential has just been summed.
pub struct Summed<'a> {
    pub bodies: &'a Bodies,
    pub members: &'a [u32],
    pub depths: &'a [f32],
    pub energies: &'a [f32],
    pub frame: &'a Frame,
    pub gravity: &'a Gravity,
}

impl Summed<'_> {
    /// The members that are left when the potential needs renewing, or fewer than `least`. `None` if all are bound.
    pub fn shed(&self, least: usize) -> Option<Vec<u32>> {
        let Self { bodies, members, frame, gravity, .. } = *self;
        if !self.energies.iter().any(|&energy| energy > 0.0) {
            return None;
        }
        // Only the frame changes from here on. A member that has gone gets an energy that is never positive.
        let mut motions = [(); 3].map(|()| Vec::with_capacity(members.len()));
        let mut momentum = Momentum::default();
        for body in members.iter().map(|&body| body as usize) {
            let motion = gravity.motion(frame, bodies, body);
            momentum.add(bodies.cloud.mass(body), motion);
            motions.iter_mut().zip(motion).for_each(|(axis, speed)| axis.push(speed));
        }
        let at_rest = |(&body, depth): (&u32, &f32)| bodies.heat(body as usize) - gravity.strength * depth;
        let mut at_rest: Vec<f32> = members.iter().zip(self.depths).map(at_rest).collect();

        let (mut energies, mut left, mut leaving) = (self.energies.to_vec(), members.len(), Vec::new());
        loop {
            least_bound(&energies, ((SHARE_A_PASS * left as f64) as usize).max(LEAST_A_PASS), &mut leaving);
            for place in leaving.iter().map(|&word| word as u32 as usize) {
                momentum.add(-bodies.cloud.mass(members[place] as usize), motions.each_ref().map(|axis| axis[place]));
                at_rest[place] = f32::NEG_INFINITY;
            }
            left -= leaving.len();
            if leaving.is_empty() || left < least || (members.len() - left) as f64 >= RENEWAL * left as f64 {
                break;
            }
            let ([x, y, z], mean) = (&motions, momentum.velocity());
            for (energy, (((x, y), z), at_rest)) in energies.iter_mut().zip(x.iter().zip(y).zip(z).zip(&at_rest)) {
                let (x, y, z) = (x - mean[0], y - mean[1], z - mean[2]);
                *energy = 0.5 * (x * x + y * y + z * z) + at_rest;
            }
        }
        Some(
            members
                .iter()
                .zip(at_rest)
                .filter(|(_, energy)| *energy != f32::NEG_INFINITY)
                .map(|(&body, _)| body)
                .collect(),
        )
    }
}

/// The places of the highest positive energies, at most `most`, as the low halves of words.
fn least_bound(energies: &[f32], most: usize, words: &mut Vec<u64>) {
    words.clear();
    for (chunk, energies) in energies.chunks(16).enumerate() {
        if energies.iter().fold(false, |any, &energy| any | (energy > 0.0)) {
            let unbound = energies.iter().zip(16 * chunk as u32..).filter(|(energy, _)| **energy > 0.0);
            words.extend(unbound.map(|(energy, place)| word(!energy.to_bits(), place)));
        }
    }
    if words.len() > most {
        words.select_nth_unstable(most);
        words.truncate(most);
    }
}
