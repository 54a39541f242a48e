//! A set of bodies that is being unbound, and the removal of its least bound members while its potential is held fixed.
//!
//! A member that leaves changes places with one of the last, so that removing it costs the same in a set of any size.
//! `kernels/shedding.cuh` is the twin.

use super::motions::{Motions, Well};
use super::sums::add_in_order;
use crate::backend::cpu::vectors::LANES;
use crate::backend::schedule::needs_a_fresh_sum;
use crate::backend::sizes::SUM_PART;
use crate::backend::{Bodies, Frame, Gravity};
use crate::ground::algorithms::parts::{SHARE, added, extended, fill_parts, in_parts, map_parts};
use crate::ground::algorithms::sorting::{ordered_bits, word};
use crate::ground::space::lattice::Position;
use crate::ground::system::instructions::{InstructionSet, set_bits, vectorised};
use crate::ground::system::memory;

/// A pass removes at most this share of the members, or else [`LEAST_A_PASS`].
const SHARE_A_PASS: f64 = 0.02;
const LEAST_A_PASS: usize = 5;
/// The potential is renewed once this many have gone for each that is left.
const RENEWAL: f64 = 0.2;

pub struct Source {
    /// The members, and then those that have left, the latest first.
    bodies: Vec<u32>,
    motions: Motions,
    /// One for each member.
    depths: Vec<f32>,
    anchor: Position,
    gravity: Gravity,
    /// The mass when the potential was last summed afresh.
    summed_mass: Option<f64>,
    /// How many have left since the potential was last renewed.
    gone: usize,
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
        let depths = memory::zeroed(members.len());
        Self { bodies: members, motions, depths, anchor, gravity: *gravity, summed_mass: None, gone: 0 }
    }

    pub fn members(&self) -> &[u32] {
        &self.bodies[..self.depths.len()]
    }

    pub fn members_and_shed(&self) -> &[u32] {
        &self.bodies
    }

    pub fn gone(&self) -> &[u32] {
        &self.bodies[self.depths.len()..][..self.gone]
    }

    /// That of the members' centre of mass.
    pub fn frame(&self) -> Frame {
        Frame { anchor: self.anchor, velocity: self.motions.velocity() }
    }

    /// Whether the last shedding found all members bound.
    pub fn is_settled(&self) -> bool {
        self.gone == 0
    }

    pub fn needs_a_fresh_sum(&self) -> bool {
        self.summed_mass
            .is_none_or(|summed| needs_a_fresh_sum(self.gone, self.depths.len(), self.motions.mass(), summed))
    }

    pub fn set_depths(&mut self, depths: &[f32]) {
        memory::copy(depths, &mut self.depths);
        self.summed_mass = Some(self.motions.mass());
        self.gone = 0;
    }

    /// `fields` is the depth that [`Source::gone`] added at each member.
    pub fn subtract(&mut self, fields: &[f32]) {
        in_parts(&mut self.depths, SHARE, |first, depths| {
            depths.iter_mut().zip(&fields[first..]).for_each(|(depth, field)| *depth -= field);
        });
        self.gone = 0;
    }

    /// Removes the least bound a few at a time, so that the frame can settle, until the potential needs renewing or
    /// fewer than `least` are left.
    pub fn shed_gradually(&mut self, bodies: &Bodies, least: usize) {
        loop {
            let most = ((SHARE_A_PASS * self.depths.len() as f64) as usize).max(LEAST_A_PASS);
            let mut leaving = self.unbound(self.motions.velocity());
            if leaving.len() > most {
                leaving.select_nth_unstable(most);
                leaving.truncate(most);
                leaving.sort_unstable_by_key(|&word| word as u32);
            }
            self.remove(bodies, &leaving);
            let left = self.depths.len();
            if leaving.is_empty() || left < least || self.gone as f64 >= RENEWAL * left as f64 {
                return;
            }
        }
    }

    /// Removes all that are not bound in a frame of this `velocity`, and returns them by rising energy.
    #[cfg(feature = "hdf5")]
    pub fn shed_at_once(&mut self, bodies: &Bodies, velocity: [f32; 3]) -> &[u32] {
        use crate::ground::algorithms::parts::mapped;
        use crate::ground::algorithms::sorting::{key_of, list_values, sort_with_ties};

        let leaving = self.unbound(velocity);
        let mut by_energy = mapped(&leaving, |&entry| word(!key_of(entry), self.bodies[entry as u32 as usize]));
        self.remove(bodies, &leaving);
        sort_with_ties(&mut by_energy, &mut Vec::new(), |body| bodies.precedence(body as usize));
        let gone = &mut self.bodies[self.depths.len()..][..leaving.len()];
        list_values(&by_energy, gone);
        gone
    }

    /// The places of the members of positive energy, in order, as the low halves of words that sort by falling energy.
    fn unbound(&self, mean: [f32; 3]) -> Vec<u64> {
        let well = Well { depths: &self.depths, strength: self.gravity.strength, mean };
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

    /// `leaving` has rising places in its low halves. The first that leaves changes places with the first that stays
    /// among as many of the last, and so on.
    fn remove(&mut self, bodies: &Bodies, leaving: &[u64]) {
        let left = self.depths.len() - leaving.len();
        let (holes, at_end) = leaving.split_at(leaving.partition_point(|&word| (word as u32 as usize) < left));
        let [mut holes, mut at_end] =
            [holes, at_end].map(|words| words.iter().map(|&word| word as u32 as usize).peekable());
        let lost = add_in_order(leaving.len(), |index| {
            let place = left + index;
            let leaver = at_end.next_if_eq(&place).or_else(|| holes.next()).expect("a hole for each that stays");
            let momentum = self.motions.momentum_at(leaver, bodies.cloud.mass(self.bodies[leaver] as usize));
            self.bodies.swap(leaver, place);
            self.depths[leaver] = self.depths[place];
            self.motions.copy(place, leaver);
            momentum
        });
        self.motions.lose(lost);
        self.depths.truncate(left);
        self.gone += leaving.len();
    }

    pub fn into_binding(self, bodies: &Bodies) -> Binding {
        let velocity = self.motions.velocity();
        self.into_binding_about(bodies, velocity)
    }

    /// With the energies that the members have in a frame of this `velocity`.
    pub fn into_binding_about(self, bodies: &Bodies, velocity: [f32; 3]) -> Binding {
        let (frame, Self { bodies: mut members, motions, depths, gravity, .. }) = (self.frame(), self);
        members.truncate(depths.len());
        let mut energy_keys = memory::zeroed(members.len().next_multiple_of(LANES));
        let well = Well { depths: &depths, strength: gravity.strength, mean: velocity };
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
        let weighted =
            |place: usize| [f64::from(bodies.cloud.mass(members[place] as usize)) * f64::from(depths[place])];
        let of_part = |first: usize, keys: &mut [u32]| add_in_order(keys.len(), |index| weighted(first + index));
        let potential_energy = gravity.potential_energy(fill_parts(&mut energy_keys, SUM_PART, of_part, added)[0]);
        Binding { members, depths, energy_keys, frame, potential_energy }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Cloud;

    /// What is left of 300 members at rest and `fast` ones, in a well that binds speeds up to 10.
    fn shed(fast: &[f32]) -> Option<usize> {
        let velocities: Vec<[f32; 3]> = [0.0; 300].iter().chain(fast).map(|&speed| [speed, 0.0, 0.0]).collect();
        let members: Vec<u32> = (0..velocities.len() as u32).collect();
        let bodies = &Bodies {
            cloud: Cloud::of_points(vec![[0; 3]; members.len()]),
            velocities,
            ids: Vec::new(),
            sources: Vec::new(),
            heats: Vec::new(),
        };
        let gravity = &Gravity { strength: 1.0, ..bytemuck::Zeroable::zeroed() };
        let mut source = Source::new(bodies, members.clone(), [0; 3], gravity);
        source.set_depths(&vec![50.0; members.len()]);
        source.shed_gradually(bodies, 20);
        (!source.is_settled()).then(|| source.members().len())
    }

    #[test]
    fn members_leave_a_few_at_a_time_so_that_the_frame_can_settle() {
        assert_eq!(shed(&[9.0; 10]), None);
        // These drag the mean so far that at first no member is bound. Two passes of 6 take them, and no other.
        assert_eq!(shed(&[1000.0; 12]), Some(300));
        // Passes of 8 and then six of 7 leave 350; the next 7 and 6 and 6 reach a fifth of what is left.
        assert_eq!(shed(&[1000.0; 100]), Some(331));
    }
}
