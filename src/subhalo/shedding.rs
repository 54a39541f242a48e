//! A set of bodies that is being unbound, and the removal of its least bound members while its potential is held fixed.
//!
//! A member that leaves gives its place to the last, so that removing it costs the same in a set of any size.

use crate::backend::{Bodies, Frame, Gravity};
use crate::ground::algorithms::parts::{SHARE, in_parts, map_parts, mapped};
use crate::ground::algorithms::sorting::{ordered_bits, word};
use crate::ground::space::lattice::Position;
use crate::ground::system::instructions::{InstructionSet, set_bits, vectorised};
use crate::ground::system::memory;

/// A pass removes at most this share of the members, or else [`LEAST_A_PASS`].
const SHARE_A_PASS: f64 = 0.02;
const LEAST_A_PASS: usize = 5;
/// The potential is renewed once this many have gone for each that is left.
const RENEWAL: f64 = 0.2;
/// A fresh sum costs about as much as subtracting this many members.
const MOST_TO_SUBTRACT: usize = 700;

/// A member's velocity with the Hubble flow, and then its thermal energy.
type State = [f32; 4];

/// The mass of some members, and their momentum with the Hubble flow.
#[derive(Clone, Copy, Default)]
struct Momentum {
    mass: f64,
    sums: [f64; 3],
}

impl Momentum {
    #[inline(always)]
    fn add(&mut self, mass: f32, state: &State) {
        self.mass += f64::from(mass);
        (0..3).for_each(|axis| self.sums[axis] += f64::from(mass) * f64::from(state[axis]));
    }

    fn joined(self, other: Self) -> Self {
        Self { mass: self.mass + other.mass, sums: [0, 1, 2].map(|axis| self.sums[axis] + other.sums[axis]) }
    }

    fn velocity(&self) -> [f32; 3] {
        self.sums.map(|sum| (sum / self.mass) as f32)
    }
}

pub struct Source {
    members: Vec<u32>,
    states: Vec<State>,
    depths: Vec<f32>,
    anchor: Position,
    strength: f32,
    momentum: Momentum,
    /// The mass when the potential was last summed afresh.
    summed_mass: Option<f64>,
    /// Those that have left since the potential was last renewed.
    gone: Vec<u32>,
}

/// A set whose members are all bound.
pub struct Binding {
    pub members: Vec<u32>,
    pub depths: Vec<f32>,
    /// They sort as the energies do.
    pub energy_keys: Vec<u32>,
    pub frame: Frame,
    /// ½ Σ m φ
    pub potential_energy: f64,
}

#[inline(always)]
fn energy(state: &State, depth: f32, mean: [f32; 3], strength: f32) -> f32 {
    let (x, y, z) = (state[0] - mean[0], state[1] - mean[1], state[2] - mean[2]);
    0.5 * (x * x + y * y + z * z) + state[3] - strength * depth
}

impl Source {
    /// Its potential is still to be summed.
    pub fn new(bodies: &Bodies, members: Vec<u32>, anchor: Position, gravity: &Gravity) -> Self {
        let at_rest = Frame { anchor, velocity: [0.0; 3] };
        let states = mapped(&members, |&body| {
            let [x, y, z] = gravity.motion(&at_rest, bodies, body as usize);
            [x, y, z, bodies.heat(body as usize)]
        });
        let of_part = |first: usize, states: &[State]| {
            let mut momentum = Momentum::default();
            for (state, &body) in states.iter().zip(&members[first..]) {
                momentum.add(bodies.cloud.mass(body as usize), state);
            }
            momentum
        };
        let momentum = map_parts(&states, of_part, Momentum::joined);
        let (depths, strength) = (memory::zeroed(members.len()), gravity.strength);
        Self { members, states, depths, anchor, strength, momentum, summed_mass: None, gone: Vec::new() }
    }

    pub fn members(&self) -> &[u32] {
        &self.members
    }

    pub fn gone(&self) -> &[u32] {
        &self.gone
    }

    /// That of the members' centre of mass.
    pub fn frame(&self) -> Frame {
        Frame { anchor: self.anchor, velocity: self.momentum.velocity() }
    }

    /// Whether the last shedding found all members bound.
    pub fn is_settled(&self) -> bool {
        self.gone.is_empty()
    }

    /// A sum's error stays when members are subtracted, so it is also summed afresh once most of its mass has gone.
    pub fn needs_a_fresh_sum(&self) -> bool {
        let is_quicker = self.gone.len() > MOST_TO_SUBTRACT.min(self.members.len());
        is_quicker || self.summed_mass.is_none_or(|mass| self.momentum.mass < mass / 3.0)
    }

    pub fn set_depths(&mut self, depths: &[f32]) {
        memory::copy(depths, &mut self.depths);
        self.summed_mass = Some(self.momentum.mass);
        self.gone.clear();
    }

    /// `fields` is the depth that [`Source::gone`] added at each member.
    pub fn subtract(&mut self, fields: &[f32]) {
        in_parts(&mut self.depths, SHARE, |first, depths| {
            depths.iter_mut().zip(&fields[first..]).for_each(|(depth, field)| *depth -= field);
        });
        self.gone.clear();
    }

    /// Removes the least bound a few at a time, so that the frame can settle, until the potential needs renewing or
    /// fewer than `least` are left. Returns those removed.
    pub fn shed_gradually(&mut self, bodies: &Bodies, least: usize) -> &[u32] {
        loop {
            let most = ((SHARE_A_PASS * self.members.len() as f64) as usize).max(LEAST_A_PASS);
            let mut leaving = self.unbound();
            if leaving.len() > most {
                leaving.select_nth_unstable(most);
                leaving.truncate(most);
                leaving.sort_unstable_by_key(|&word| word as u32);
            }
            // From the last back, so that no place moves before its turn.
            leaving.iter().rev().for_each(|&word| self.remove(bodies, word as u32 as usize));
            let left = self.members.len();
            if leaving.is_empty() || left < least || self.gone.len() as f64 >= RENEWAL * left as f64 {
                return &self.gone;
            }
        }
    }

    /// The places of the members of positive energy, in order, as the low halves of words that sort by falling energy.
    fn unbound(&self) -> Vec<u64> {
        const BLOCK: usize = 32;
        let (mean, strength) = (self.momentum.velocity(), self.strength);
        let of_part = |first: usize, states: &[State]| {
            let (mut words, depths) = (Vec::new(), &self.depths[first..][..states.len()]);
            let blocks = (first..).step_by(BLOCK).zip(states.chunks(BLOCK).zip(depths.chunks(BLOCK)));
            vectorised!(InstructionSet::best(), |_| for (start, (states, depths)) in blocks {
                let mut energies = [0f32; BLOCK];
                let fill = |energies: &mut [f32; BLOCK], states: &[State], depths: &[f32]| {
                    for (slot, (state, &depth)) in energies.iter_mut().zip(states.iter().zip(depths)) {
                        *slot = energy(state, depth, mean, strength);
                    }
                };
                match (states.first_chunk::<BLOCK>(), depths.first_chunk::<BLOCK>()) {
                    (Some(states), Some(depths)) => fill(&mut energies, states, depths),
                    _ => fill(&mut energies, states, depths),
                }
                let positive = (0..BLOCK).fold(0, |mask, lane| mask | u32::from(energies[lane] > 0.0) << lane);
                words.reserve(positive.count_ones() as usize);
                for lane in set_bits(positive) {
                    words.push(word(!energies[lane % BLOCK].to_bits(), (start + lane) as u32));
                }
            });
            words
        };
        let joined = |mut words: Vec<u64>, more: Vec<u64>| {
            words.extend(more);
            words
        };
        map_parts(&self.states, of_part, joined)
    }

    fn remove(&mut self, bodies: &Bodies, place: usize) {
        let body = self.members.swap_remove(place);
        self.momentum.add(-bodies.cloud.mass(body as usize), &self.states.swap_remove(place));
        self.depths.swap_remove(place);
        self.gone.push(body);
    }

    pub fn into_binding(self, bodies: &Bodies) -> Binding {
        let (frame, Self { members, states, depths, strength, .. }) = (self.frame(), self);
        let mut energy_keys = memory::zeroed(members.len());
        in_parts(&mut energy_keys, SHARE, |first, keys| {
            for (key, (state, &depth)) in keys.iter_mut().zip(states[first..].iter().zip(&depths[first..])) {
                *key = ordered_bits(energy(state, depth, frame.velocity, strength));
            }
        });
        let weighted = |(&body, &depth): (&u32, &f32)| f64::from(bodies.cloud.mass(body as usize)) * f64::from(depth);
        let of_part = |first: usize, members: &[u32]| members.iter().zip(&depths[first..]).map(weighted).sum::<f64>();
        let potential_energy = -0.5 * f64::from(strength) * map_parts(&members, of_part, |a, b| a + b);
        Binding { members, depths, energy_keys, frame, potential_energy }
    }
}
