//! The mass in and inside shells. Boxes that lie wholly inside count at once, so the work follows the shell alone.

use std::ops::Range;

use rayon::prelude::*;

use super::walk::{to_furthest_corners, to_nearest_sides, to_points};
use crate::backend::cpu::vectors::{LANES, List, Vectors, each_lane, lanes_within};
use crate::backend::{Cloud, Shell, Sighting, Survey, weight};
use crate::ground::records::particles::Masses;
use crate::ground::space::tree::Tree;
use crate::ground::system::instructions::{InstructionSet, set_bits, vectorised};
use crate::ground::system::memory;

/// More leaves than this in one shell are shared between threads.
const SHARE: usize = 1 << 13;

pub fn survey(instructions: InstructionSet, cloud: &Cloud, shells: &[Shell], scale: f32) -> Survey {
    let surveyor =
        Surveyor { instructions, cloud, tree: cloud.tree(), scale, leaf_weights: leaf_weights(cloud, scale) };
    let mut weights = memory::zeroed(shells.iter().map(Shell::slots).sum());
    let slots = memory::split(&mut weights, shells.iter().map(Shell::slots));
    let each = slots.into_par_iter().zip(shells).enumerate().with_max_len(64);
    let spaces = each.fold(Space::default, |mut space, (number, (slots, shell))| {
        surveyor.survey(&mut space, number as u32, shell, slots);
        space
    });
    let sightings = memory::joined(&spaces.map(|space| space.sightings).collect::<Vec<_>>());
    Survey { weights, sightings }
}

/// The weight before each leaf, and the total. Equal masses need none.
fn leaf_weights(cloud: &Cloud, scale: f32) -> &[u64] {
    let Masses::Each(masses) = cloud.masses() else { return &[] };
    let (made_for, sums) = cloud.leaf_weights.get_or_init(|| {
        let of_leaf = |leaf: &[u32]| leaf.iter().map(|&index| weight(masses[index as usize], scale)).sum();
        let mut sums: Vec<u64> = cloud.tree().indices.par_chunks(LANES).map(of_leaf).chain([0]).collect();
        sums.iter_mut().fold(0, |before, sum| before + std::mem::replace(sum, before));
        (scale, sums)
    });
    assert_eq!(*made_for, scale, "a run has one scale");
    sums
}

struct Surveyor<'a> {
    instructions: InstructionSet,
    cloud: &'a Cloud,
    tree: &'a Tree,
    scale: f32,
    leaf_weights: &'a [u64],
}

#[derive(Default)]
struct Space {
    open: [List; 2],
    distances: List,
    sightings: Vec<Sighting>,
}

impl Surveyor<'_> {
    fn survey(&self, space: &mut Space, number: u32, shell: &Shell, slots: &mut [u64]) {
        let Space { open, distances, sightings } = space;
        slots[0] = vectorised!(self.instructions, |vectors| self.open_boxes(vectors, shell, open));
        let count = |leaves: &[u32], distances: &mut List, slots: &mut [u64], sightings: &mut Vec<Sighting>| {
            let mut tally = Tally { number, shell, slots, sightings };
            vectorised!(self.instructions, |vectors| self.count_leaves(vectors, leaves, distances, &mut tally));
        };
        let leaves = open[0].items();
        if leaves.len() <= SHARE {
            return count(leaves, distances, slots, sightings);
        }
        let part = |leaves: &[u32]| {
            let mut part = Survey { weights: vec![0; slots.len()], sightings: Vec::new() };
            count(leaves, &mut List::default(), &mut part.weights, &mut part.sightings);
            part
        };
        for part in leaves.par_chunks(SHARE / 2).map(part).collect::<Vec<_>>() {
            slots.iter_mut().zip(part.weights).for_each(|(slot, weight)| *slot += weight);
            sightings.extend(part.sightings);
        }
    }

    /// Returns the weight of the boxes that are wholly inside, and leaves in the first list the leaves that are cut.
    #[inline(always)]
    fn open_boxes(&self, vectors: impl Vectors, shell: &Shell, [nodes, children]: &mut [List; 2]) -> u64 {
        let mut inside = 0;
        nodes.len = 0;
        nodes.push(vectors, [0; LANES], u32::from(self.tree.len() > 0));
        for (height, level) in self.tree.levels.iter().enumerate().rev() {
            children.len = 0;
            for &node in nodes.items() {
                let (boxes, first) = (&level.boxes[node as usize], node as usize * LANES);
                let near = vectors.below(to_nearest_sides(boxes, shell.centre), shell.outer);
                let near = near & lanes_within(level.len, node as usize);
                let whole = near & vectors.below(to_furthest_corners(boxes, shell.centre), shell.inner);
                children.push(vectors, each_lane(|lane| (first + lane) as u32), near & !whole);
                // Neighbouring boxes are neighbours in the order too, so each run of them is one difference.
                for (from, to) in set_bits(whole & !(whole << 1)).zip(set_bits(!whole & whole << 1)) {
                    inside += self.weight_of((first + from) << (4 * height)..(first + to) << (4 * height));
                }
            }
            std::mem::swap(nodes, children);
        }
        inside
    }

    #[inline(always)]
    fn weight_of(&self, leaves: Range<usize>) -> u64 {
        match self.cloud.masses() {
            Masses::Equal(mass) => {
                let points = self.tree.len().min(leaves.end * LANES) - leaves.start * LANES;
                points as u64 * weight(*mass as f32, self.scale)
            }
            Masses::Each(_) => {
                self.leaf_weights[leaves.end.min(self.leaf_weights.len() - 1)] - self.leaf_weights[leaves.start]
            }
        }
    }

    #[inline(always)]
    fn count_leaves(&self, vectors: impl Vectors, leaves: &[u32], found: &mut List, tally: &mut Tally<'_>) {
        const AHEAD: usize = 8;
        let (tree, shell) = (self.tree, tally.shell);
        leaves.iter().take(AHEAD).for_each(|&leaf| tree.prefetch_leaf(leaf as usize));
        let mut inside = 0;
        found.len = 0;
        for (place, &leaf) in leaves.iter().enumerate() {
            tree.prefetch_leaf(leaves.get(place + AHEAD).copied().unwrap_or(leaf) as usize);
            let distances = to_points(tree.leaf(leaf as usize), shell.centre);
            let within = vectors.below(distances, shell.outer) & lanes_within(tree.len(), leaf as usize);
            let inner = within & vectors.below(distances, shell.inner);
            if let Masses::Each(masses) = self.cloud.masses() {
                let mass = |lane: usize| masses[tree.indices[leaf as usize * LANES + lane] as usize];
                tally.slots[0] += set_bits(inner).map(|lane| weight(mass(lane), self.scale)).sum::<u64>();
                set_bits(within & !inner).for_each(|lane| tally.add(&[distances[lane]], mass(lane), self.scale));
            } else {
                inside += u64::from(inner.count_ones());
                found.push(vectors, distances, within & !inner);
            }
        }
        if let Masses::Equal(mass) = *self.cloud.masses() {
            tally.slots[0] += inside * weight(mass as f32, self.scale);
            tally.add(found.items(), mass as f32, self.scale);
        }
    }
}

/// One shell's answer so far.
struct Tally<'a> {
    number: u32,
    shell: &'a Shell,
    slots: &'a mut [u64],
    sightings: &'a mut Vec<Sighting>,
}

impl Tally<'_> {
    /// Adds particles of one mass that lie in the shell.
    #[inline(always)]
    fn add(&mut self, distances: &[u32], mass: f32, scale: f32) {
        let Shell { inner, shift, .. } = *self.shell;
        if self.shell.is_listed() {
            return self.sightings.extend(distances.iter().map(|&distance| Sighting {
                shell: self.number,
                distance,
                mass,
            }));
        }
        let weight = weight(mass, scale);
        distances.iter().for_each(|distance| self.slots[1 + ((distance - inner) >> shift) as usize] += weight);
    }
}
