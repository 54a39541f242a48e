//! The sources that one group of consecutive members feels. It emulates the warp of `kernels/potential.cuh`, which
//! opens up to eight nodes at a time, since the order of the sources decides the last bits of a sum.

use super::law::{Targets, smaller, squared};
use super::sorted_set::SortedSet;
use crate::backend::cpu::vectors::{LANES, List, Vectors, each_lane};
use crate::backend::sizes::WARP;
use crate::ground::system::instructions::{InstructionSet, set_bits, vectorised};

/// What the softening adds to a node's distance squared.
const CORE: f32 = 0.25;
/// A node this much smaller than the group, squared, is tested against each member. Else a dense clump in an empty
/// corner of the group's box would be opened down to its particles.
const SMALL: f32 = 64.0;

#[derive(Default)]
pub struct Walk {
    stack: List,
    /// The nodes to be summed by the plain law, and by the spline. The group's own members are in neither.
    pub plain: List,
    pub soft: List,
    /// With Plummer's law, the opened fours of members, which need no test. They take the spline's sum.
    pub fours: List,
}

/// A node counts as a point when its radius squared is below this share of its softened distance squared. In a larger
/// set each node's error is a smaller part of the sum, so the same accuracy needs fewer to be opened.
#[inline(always)]
fn opening(members: usize) -> f32 {
    ((members as f32).sqrt() / 190.0).clamp(0.3, 0.8)
}

#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
fn extreme<const N: usize>(values: &[f32; N], sign: f32) -> f32 {
    let mut largest = each_lane::<_, LANES>(|lane| larger(sign * values[lane], sign * values[N - LANES + lane]));
    for width in [8, 4, 2, 1] {
        (0..width).for_each(|lane| largest[lane] = larger(largest[lane], largest[lane + width]));
    }
    sign * largest[0]
}

impl Walk {
    /// A group's own members, and then its two lists, for someone else to sum.
    pub fn listed(&mut self, instructions: InstructionSet, set: &SortedSet, group: usize) -> [Vec<u32>; 3] {
        let own = group * WARP..set.len().min((group + 1) * WARP);
        let targets = set.targets::<WARP>(|lane| (own.start + lane).min(own.end - 1));
        vectorised!(instructions, |vectors| self.list_sources(vectors, set, group, &targets));
        let in_fours = self.fours.items().iter().flat_map(|four| 4 * four..4 * four + 4);
        let second = self.soft.items().iter().copied().chain(in_fours).collect();
        [own.map(|member| member as u32).collect(), self.plain.items().to_vec(), second]
    }

    #[inline(always)]
    pub fn list_sources<const N: usize>(
        &mut self,
        vectors: impl Vectors,
        set: &SortedSet,
        group: usize,
        targets: &Targets<N>,
    ) {
        let Self { stack, plain, soft, fours } = self;
        let [x, y, z] = &targets.axes;
        let low = [extreme(x, -1.0), extreme(y, -1.0), extreme(z, -1.0)];
        let high = [extreme(x, 1.0), extreme(y, 1.0), extreme(z, 1.0)];
        let size_squared = squared(high[0] - low[0], high[1] - low[1], high[2] - low[2], 0.0);
        let (softest, sharpness) = (extreme(&targets.sharpness, -1.0), set.sources().sharpness);

        let opening = opening(set.len());

        (stack.len, plain.len, soft.len, fours.len) = (0, 0, 0, 0);
        let untested = if sharpness.is_empty() { set.level_starts[1] as u32 / 4 } else { 0 };
        // The siblings among which the group's own members lie, from the top level down to that of 16 members.
        let own_node = |level: usize| set.level_starts[level] + ((group * WARP) >> (2 * level));
        let mut own_level = set.level_starts.len() - 1;
        let mut own = own_node(own_level);
        stack.push(vectors, [own as u32 / 4; LANES], 1);
        while stack.len > 0 {
            let taken = stack.len.min(WARP / 4);
            let opened: [u32; WARP / 4] = each_lane(|slot| stack.items()[stack.len - taken + slot.min(taken - 1)]);
            stack.len -= taken;
            let sought = own;
            for (half, opened) in opened.as_chunks::<4>().0.iter().enumerate().take(taken.div_ceil(4)) {
                let four = opened.map(|index| &set.siblings[index as usize]);
                let nodes: [u32; LANES] = each_lane(|lane| 4 * opened[lane / 4] + lane as u32 % 4);
                let radii: [f32; LANES] = bytemuck::cast(four.map(|siblings| siblings.radii));
                let gap = |axis: usize| {
                    let at: [f32; LANES] = bytemuck::cast(four.map(|siblings| siblings.axes[axis]));
                    each_lane::<_, LANES>(|lane| larger(larger(low[axis] - at[lane], at[lane] - high[axis]), 0.0))
                };
                let (dx, dy, dz) = (gap(0), gap(1), gap(2));
                let gaps: [f32; LANES] = each_lane(
                    #[inline(always)]
                    |lane| squared(dx[lane], dy[lane], dz[lane], 0.0),
                );
                let sizes = each_lane(|lane| (radii[lane] * radii[lane]).to_bits());
                let mut far = vectors.less(sizes, each_lane(|lane| (opening * (gaps[lane] + CORE)).to_bits()));

                let mut present = (1 << (4 * (taken - 4 * half).min(4))) - 1;
                let mut holds_own = 0;
                if let Some(slot) = opened.iter().position(|&index| index as usize == sought / 4) {
                    let lane = 4 * slot + sought % 4;
                    if own_level == 2 {
                        (present, own) = (present & !(3 << lane), usize::MAX);
                    } else if present >> lane & 1 == 1 {
                        own_level -= 1;
                        (holds_own, own) = (1 << lane, own_node(own_level));
                    }
                }
                let small = vectors
                    .below(each_lane(|lane| (f32::from_bits(sizes[lane]) * SMALL).to_bits()), size_squared.to_bits());
                for lane in set_bits(small & present & !far & !holds_own) {
                    let [at_x, at_y, at_z, _] = set.sources().points[nodes[lane] as usize];
                    let gaps: [f32; N] = each_lane(
                        #[inline(always)]
                        |member| squared(x[member] - at_x, y[member] - at_y, z[member] - at_z, 0.0),
                    );
                    let limits =
                        each_lane(|slot| (opening * (smaller(gaps[slot], gaps[N - LANES + slot]) + CORE)).to_bits());
                    far |= u32::from(vectors.less([sizes[lane]; LANES], limits) == (1 << LANES) - 1) << lane;
                }
                far &= present & !holds_own;

                let mut within_spline = 0;
                if !sharpness.is_empty() {
                    let own: [f32; LANES] =
                        bytemuck::cast(opened.map(|index| sharpness.as_chunks::<4>().0[index as usize]));
                    let softer = |lane: usize| smaller(own[lane], softest);
                    let reached = each_lane(|lane| (gaps[lane] * (softer(lane) * softer(lane))).to_bits());
                    within_spline = vectors.below(reached, 1f32.to_bits());
                    soft.push(vectors, nodes, far & within_spline);
                }
                plain.push(vectors, nodes, far & !within_spline);
                let children = bytemuck::cast(four.map(|siblings| siblings.children));
                let of_members = vectors.below(children, untested);
                fours.push(vectors, children, present & !far & of_members);
                stack.push(vectors, children, present & !far & !of_members);
            }
        }
    }
}
