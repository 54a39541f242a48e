//! The depth that a few sources add at many targets. `kernels/fields.cuh` is the twin.

use rayon::prelude::*;

use super::law::{Sums, Targets};
use super::sorted_set::SortedSet;
use crate::backend::cpu::vectors::{LANES, Vectors};
use crate::backend::sizes::WARP;
use crate::backend::{ALONE, Bodies, Frame, Gravity, Sets};
use crate::ground::algorithms::parts::in_parts;
use crate::ground::space::lattice::offset;
use crate::ground::system::instructions::{InstructionSet, vectorised};
use crate::ground::system::memory;

pub fn fields(
    instructions: InstructionSet,
    (targets, frames, gravity): (Sets<'_>, &[Frame], &Gravity),
    sources: Sets<'_>,
) -> Vec<f32> {
    let mut fields = memory::zeroed(targets.members_in_all());
    let lists = memory::split(&mut fields, targets.sizes()).into_par_iter().enumerate();
    lists.with_max_len(32).for_each_init(SortedSet::default, |set, (index, fields)| {
        set.load_as_given(sources.bodies, sources.get(index), &frames[index], gravity);
        let field = Field { bodies: targets.bodies, frame: &frames[index], gravity, sources: set };
        in_parts(fields, 64 * WARP, |first, fields| {
            let groups = targets.get(index)[first..].chunks(WARP).zip(fields.chunks_mut(WARP));
            vectorised!(instructions, |vectors| for (members, fields) in groups {
                match members.len() {
                    ..=LANES => field.at::<LANES>(vectors, members, fields),
                    _ => field.at::<WARP>(vectors, members, fields),
                }
            });
        });
    });
    fields
}

struct Field<'a> {
    bodies: &'a Bodies,
    frame: &'a Frame,
    gravity: &'a Gravity,
    sources: &'a SortedSet,
}

impl Field<'_> {
    #[inline(always)]
    fn at<const N: usize>(&self, vectors: impl Vectors, members: &[u32], fields: &mut [f32]) {
        let (positions, sharpness_of) = (self.bodies.cloud.positions(), self.gravity.sharpness_of(self.bodies));
        let (mut offsets, mut sharpness) = ([[0; N]; 3], [0.0; N]);
        for lane in 0..N {
            let body = members[lane.min(members.len() - 1)] as usize;
            [offsets[0][lane], offsets[1][lane], offsets[2][lane]] = offset(self.frame.anchor, positions[body]);
            sharpness[lane] = sharpness_of(body);
        }
        let mut targets = Targets { axes: [[0.0; N]; 3], sharpness, places: [ALONE; N] };
        for (slot, &steps) in targets.axes.as_flattened_mut().iter_mut().zip(offsets.as_flattened()) {
            *slot = steps as f32 * self.gravity.scale;
        }
        let (mut sums, sources) = (Sums::ZERO, self.sources.sources());
        sums.add_near_or_far(vectors, &targets, sources, 0..self.sources.len());
        fields.iter_mut().enumerate().for_each(|(lane, field)| *field = sums.depth(lane, sources));
    }
}
