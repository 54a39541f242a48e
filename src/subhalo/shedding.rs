//! A set of bodies that is being unbound, and the removal of its least bound members while its potential is held fixed.
//!
//! A member that leaves gives its place to the last, so that removing it costs the same in a set of any size.

use super::motions::{Motions, Well};
use crate::backend::cpu::vectors::LANES;
use crate::backend::{Bodies, Frame, Gravity};
use crate::ground::algorithms::parts::{SHARE, extended, in_parts, map_parts};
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

pub struct Source {
    members: Vec<u32>,
    motions: Motions,
    depths: Vec<f32>,
    anchor: Position,
    strength: f32,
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

impl Source {
    /// Its potential is still to be summed.
    pub fn new(bodies: &Bodies, members: Vec<u32>, anchor: Position, gravity: &Gravity) -> Self {
        let motions = Motions::new(bodies, &members, anchor, gravity);
        let (depths, strength) = (memory::zeroed(members.len()), gravity.strength);
        Self { members, motions, depths, anchor, strength, summed_mass: None, gone: Vec::new() }
    }

    pub fn members(&self) -> &[u32] {
        &self.members
    }

    pub fn gone(&self) -> &[u32] {
        &self.gone
    }

    /// That of the members' centre of mass.
    pub fn frame(&self) -> Frame {
        Frame { anchor: self.anchor, velocity: self.motions.velocity() }
    }

    /// Whether the last shedding found all members bound.
    pub fn is_settled(&self) -> bool {
        self.gone.is_empty()
    }

    /// A sum's error stays when members are subtracted, so it is also summed afresh once most of its mass has gone.
    pub fn needs_a_fresh_sum(&self) -> bool {
        let is_quicker = self.gone.len() > MOST_TO_SUBTRACT.min(self.members.len());
        is_quicker || self.summed_mass.is_none_or(|mass| self.motions.mass() < mass / 3.0)
    }

    pub fn set_depths(&mut self, depths: &[f32]) {
        memory::copy(depths, &mut self.depths);
        self.summed_mass = Some(self.motions.mass());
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
            let mut leaving = self.unbound(self.motions.velocity());
            if leaving.len() > most {
                leaving.select_nth_unstable(most);
                leaving.truncate(most);
                leaving.sort_unstable_by_key(|&word| word as u32);
            }
            self.gone.reserve(leaving.len());
            // From the last back, so that no place moves before its turn.
            leaving.iter().rev().for_each(|&word| self.remove(bodies, word as u32 as usize));
            let left = self.members.len();
            if leaving.is_empty() || left < least || self.gone.len() as f64 >= RENEWAL * left as f64 {
                return &self.gone;
            }
        }
    }

    /// Removes all that are not bound in a frame of this `velocity`, and returns them by rising energy.
    #[cfg(feature = "hdf5")]
    pub fn shed_at_once(&mut self, bodies: &Bodies, velocity: [f32; 3]) -> &[u32] {
        use crate::ground::algorithms::sorting::{key_of, sort_with_ties};

        let mut leaving = self.unbound(velocity);
        for entry in leaving.iter_mut().rev() {
            let place = *entry as u32 as usize;
            *entry = word(!key_of(*entry), self.members[place]);
            self.remove(bodies, place);
        }
        sort_with_ties(&mut leaving, &mut Vec::new(), |body| bodies.precedence(body as usize));
        self.gone = leaving.into_iter().map(|entry| entry as u32).collect();
        &self.gone
    }

    /// The places of the members of positive energy, in order, as the low halves of words that sort by falling energy.
    fn unbound(&self, mean: [f32; 3]) -> Vec<u64> {
        let well = Well { depths: &self.depths, strength: self.strength, mean };
        let of_part = |first: usize, depths: &[f32]| {
            let (mut words, blocks) = (Vec::new(), first / LANES..(first + depths.len()).div_ceil(LANES));
            vectorised!(InstructionSet::best(), |vectors| self.motions.energies(
                vectors,
                blocks,
                well,
                #[inline(always)]
                |block, energies, positive| for lane in set_bits(positive) {
                    if words.capacity() == 0 {
                        words.reserve(depths.len().min(128));
                    }
                    words.push(word(!energies[lane % LANES].to_bits(), (block * LANES + lane) as u32));
                }
            ));
            words
        };
        map_parts(&self.depths, of_part, extended)
    }

    fn remove(&mut self, bodies: &Bodies, place: usize) {
        let body = self.members.swap_remove(place);
        self.motions.remove(place, bodies.cloud.mass(body as usize), self.members.len());
        self.depths.swap_remove(place);
        self.gone.push(body);
    }

    pub fn into_binding(self, bodies: &Bodies) -> Binding {
        let velocity = self.motions.velocity();
        self.into_binding_about(bodies, velocity)
    }

    /// With the energies that the members have in a frame of this `velocity`.
    pub fn into_binding_about(self, bodies: &Bodies, velocity: [f32; 3]) -> Binding {
        let (frame, Self { members, motions, depths, strength, .. }) = (self.frame(), self);
        let mut energy_keys = memory::zeroed(members.len().next_multiple_of(LANES));
        let well = Well { depths: &depths, strength, mean: velocity };
        in_parts(energy_keys.as_chunks_mut::<LANES>().0, SHARE / LANES, |first, keys| {
            vectorised!(InstructionSet::best(), |vectors| motions.energies(
                vectors,
                first..first + keys.len(),
                well,
                #[inline(always)]
                |block, energies, _| {
                    let keys = &mut keys[block - first];
                    (0..LANES).for_each(|lane| keys[lane] = ordered_bits(energies[lane]));
                }
            ));
        });
        energy_keys.truncate(members.len());
        let weighted = |(&body, &depth): (&u32, &f32)| f64::from(bodies.cloud.mass(body as usize)) * f64::from(depth);
        let of_part = |first: usize, members: &[u32]| members.iter().zip(&depths[first..]).map(weighted).sum::<f64>();
        let potential_energy = -0.5 * f64::from(strength) * map_parts(&members, of_part, |a, b| a + b);
        Binding { members, depths, energy_keys, frame, potential_energy }
    }
}
