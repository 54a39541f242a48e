//! Opens the tree about many shells at once, a level at a time and in pieces that fit the device.

use rayon::prelude::*;

use super::tree::Tree;
use crate::Result;
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::kernels::Blocks;
use crate::backend::cuda::resident::ResidentMasses;
use crate::backend::cuda::structures::{self, Pair};
use crate::backend::cuda::vetting::{all, vet};
use crate::backend::sizes::WARP;
use crate::backend::{Cloud, Shell, Sighting, Survey};

/// The scale keeps the weight of all the particles below this.
const MOST_WEIGHT: u64 = 1 << 62;

pub fn survey(device: &Device, cloud: &Cloud, shells: &[Shell], scale: f32) -> Result<Survey> {
    let first_slots = Shell::first_slots(shells);
    let mut survey = Survey { weights: vec![0; first_slots[shells.len()]], sightings: Vec::new() };
    if cloud.len() == 0 || shells.is_empty() {
        return Ok(survey);
    }
    let (tree, masses) = (Tree::of(device, cloud)?, device.masses(cloud)?);
    let weights = device.keep(&cloud.tag, "weights", || {
        let weights = device.allocate(tree.box_room())?;
        for (level, &boxes) in tree.levels.iter().enumerate() {
            device.weigh_boxes(
                Blocks::one_warp_each(boxes),
                tree.argument(),
                level,
                masses.argument(),
                scale,
                &weights,
            )?;
        }
        Ok(weights)
    })?;
    // A quarter of the memory is for the shells, and another for the lists of all levels. Those need not outgrow the
    // particles for the device to be busy.
    let room = device.budget() / 4;
    let pair_bytes = WARP * (tree.levels.len() * size_of::<Pair>() + size_of::<Sighting>());
    let piece = (room / pair_bytes).min((cloud.len() / WARP).max(1 << 10));

    let mut first = 0;
    while first < shells.len() {
        let fits = |&end: &usize| 8 * (first_slots[end] - first_slots[first]) + 32 * (end - first) <= room;
        let end = (first + 2..=shells.len()).take_while(fits).last().unwrap_or(first + 1);
        let (batch, slots) = (&shells[first..end], first_slots[first]..first_slots[end]);
        let uploaded = device.upload(batch)?;
        let firsts = device.gather(batch.len(), |shell| (first_slots[first + shell] - slots.start) as u32)?;
        let totals = device.zeros::<u64>(slots.len())?;
        let arrays = structures::Survey {
            shells: *uploaded.address(),
            first_slots: *firsts.address(),
            slots: *totals.address(),
        };
        let any_listed = batch.iter().any(Shell::is_listed);
        let descent =
            Descent { device, tree: &tree, masses: &masses, weights: &weights, scale, arrays, piece, any_listed };

        let seen = survey.sightings.len();
        descent.open(tree.levels.len() - 1, None, batch.len(), &mut survey.sightings)?;
        let is_in_its_shell = |Sighting { shell, distance, mass }| {
            let holds_it = |shell: &Shell| shell.is_listed() && (shell.inner..shell.outer).contains(&distance);
            batch.get(shell as usize).is_some_and(holds_it) && (0.0..=MOST_WEIGHT as f32).contains(&(mass * scale))
        };
        vet(all(&survey.sightings[seen..], is_in_its_shell), "a particle outside its shell")?;
        survey.sightings[seen..].iter_mut().for_each(|sighting| sighting.shell += first as u32);
        device.download_into(&totals, 0, &mut survey.weights[slots])?;
        first = end;
    }
    let total = |slots: &[usize]| survey.weights[slots[0]..slots[1]].iter().copied().fold(0, u64::saturating_add);
    let are_light = first_slots.par_windows(2).with_min_len(1 << 8).all(|slots| total(slots) <= MOST_WEIGHT);
    vet(are_light, "a sphere that outweighs the box").map(|()| survey)
}

struct Descent<'a> {
    device: &'a Device,
    tree: &'a Tree,
    masses: &'a ResidentMasses,
    weights: &'a Buffer<u64>,
    scale: f32,
    arrays: structures::Survey,
    /// The most pairs in one launch.
    piece: usize,
    any_listed: bool,
}

impl Descent<'_> {
    /// Opens the nodes of `pairs`, whose children are at `level`, and all below them.
    fn open(
        &self,
        level: usize,
        pairs: Option<&Buffer<Pair>>,
        count: usize,
        sightings: &mut Vec<Sighting>,
    ) -> Result<()> {
        let Self { device, tree, weights, arrays, .. } = *self;
        let cut = device.allocate(WARP * count.min(self.piece))?;
        for first in (0..count).step_by(self.piece) {
            let (count, found) = (self.piece.min(count - first), device.zeros(1)?);
            let blocks = Blocks::one_warp_each(count);
            device.open_boxes(blocks, tree.argument(), level, weights, arrays, pairs, first, count, &cut, &found)?;
            let found = self.length_of(&cut, &found)?;
            match level.checked_sub(1) {
                _ if found == 0 => {}
                Some(below) => self.open(below, Some(&cut), found, sightings)?,
                None => self.count_leaves(&cut, found, sightings)?,
            }
        }
        drop(cut);
        device.finish()
    }

    /// How many items a kernel has appended to `list`.
    fn length_of<T>(&self, list: &Buffer<T>, counter: &Buffer<u32>) -> Result<usize> {
        let length = self.device.read(counter, 0)? as usize;
        vet(length <= list.len(), "a list that is longer than its room").map(|()| length)
    }

    fn count_leaves(&self, pairs: &Buffer<Pair>, count: usize, sightings: &mut Vec<Sighting>) -> Result<()> {
        let Self { device, scale, arrays, .. } = *self;
        let (tree, masses) = (self.tree.argument(), self.masses.argument());
        let piece = if self.any_listed { self.piece.min(count) } else { count };
        let seen = device.allocate(if self.any_listed { WARP * piece } else { 0 })?;
        for first in (0..count).step_by(piece) {
            let (count, found) = (piece.min(count - first), device.zeros(1)?);
            device.survey_leaves(
                Blocks::one_warp_each(count),
                tree,
                masses,
                scale,
                arrays,
                pairs,
                first,
                count,
                &seen,
                &found,
            )?;
            if self.any_listed {
                sightings.extend(device.download(&seen, 0..self.length_of(&seen, &found)?)?);
            }
        }
        Ok(())
    }
}
