//! Unbinds the candidates of many halos together: each round sums the potentials of all that are ready.
//!
//! A candidate is ready when those inside it are done. It starts with all of its members that they have not taken.

use rayon::prelude::*;

use super::candidates::Outline;
use super::shedding::{Summed, frame_of};
use crate::Result;
use crate::backend::{Backend, Bodies, Frame, Gravity, Sets};
use crate::ground::algorithms::buckets;
use crate::ground::space::lattice::Position;
use crate::ground::system::interrupt;

/// A candidate that has kept enough members.
pub struct Survivor {
    pub candidate: usize,
    /// In the outline's order.
    pub members: Vec<u32>,
    pub frame: Frame,
    /// ½ Σ m φ
    pub potential_energy: f64,
}

impl Survivor {
    /// Sets the places of its members in the outline.
    pub fn mark(&self, outline: &Outline, is_taken: &mut [bool]) {
        let mut members = self.members.iter().peekable();
        for place in outline.candidates[self.candidate].places.clone() {
            is_taken[place] |= members.next_if_eq(&&outline.bodies[place]).is_some();
        }
    }
}

/// A candidate that is being unbound.
struct Trial {
    halo: usize,
    candidate: usize,
    members: Vec<u32>,
}

/// How far one halo has got.
struct Progress<'a> {
    outline: &'a Outline,
    /// For each candidate, those directly inside it that are not done.
    waiting: Vec<usize>,
    is_taken: Vec<bool>,
    survivors: Vec<Survivor>,
}

impl<'a> Progress<'a> {
    fn new(outline: &'a Outline) -> Self {
        let mut waiting = vec![0; outline.candidates.len()];
        outline.candidates.iter().filter_map(|candidate| candidate.parent).for_each(|parent| waiting[parent] += 1);
        Self { outline, waiting, is_taken: vec![false; outline.bodies.len()], survivors: Vec::new() }
    }

    fn free_members(&self, candidate: usize) -> Vec<u32> {
        let places = self.outline.candidates[candidate].places.clone();
        places.filter(|&place| !self.is_taken[place]).map(|place| self.outline.bodies[place]).collect()
    }

    fn keep(&mut self, survivor: Survivor) {
        survivor.mark(self.outline, &mut self.is_taken);
        self.survivors.push(survivor);
    }

    /// Returns the candidate that this makes ready, if any.
    fn finish(&mut self, candidate: usize) -> Option<usize> {
        let parent = self.outline.candidates[candidate].parent?;
        self.waiting[parent] -= 1;
        (self.waiting[parent] == 0).then_some(parent)
    }
}

/// Each halo's survivors, of at least `least` members.
pub fn unbind(
    backend: &mut dyn Backend,
    bodies: &Bodies,
    outlines: &[Outline],
    anchors: &[Position],
    gravity: &Gravity,
    least: usize,
) -> Result<Vec<Vec<Survivor>>> {
    let mut halos: Vec<Progress<'_>> = outlines.par_iter().map(Progress::new).collect();
    let innermost = |(halo, progress): (usize, &Progress<'_>)| {
        let ready = (0..progress.waiting.len()).filter(|&candidate| progress.waiting[candidate] == 0);
        ready.map(|candidate| Trial { halo, candidate, members: progress.free_members(candidate) }).collect::<Vec<_>>()
    };
    let mut trials: Vec<Trial> = halos.par_iter().enumerate().flat_map_iter(innermost).collect();
    while !trials.is_empty() {
        interrupt::check()?;
        let survivors = round(backend, bodies, &mut trials, anchors, gravity, least)?;
        let mut next = Vec::new();
        for (mut trial, survivor) in trials.into_iter().zip(survivors) {
            let progress = &mut halos[trial.halo];
            survivor.into_iter().for_each(|survivor| progress.keep(survivor));
            while trial.members.len() < least
                && let Some(candidate) = progress.finish(trial.candidate)
            {
                trial = Trial { candidate, members: progress.free_members(candidate), ..trial };
            }
            next.extend(Some(trial).filter(|trial| trial.members.len() >= least));
        }
        trials = next;
    }
    Ok(halos.into_iter().map(|progress| progress.survivors).collect())
}

/// Sums each trial's potential once. One that is wholly bound gives up its members to a survivor.
fn round(
    backend: &mut dyn Backend,
    bodies: &Bodies,
    trials: &mut [Trial],
    anchors: &[Position],
    gravity: &Gravity,
    least: usize,
) -> Result<Vec<Option<Survivor>>> {
    let frame = |trial: &Trial| frame_of(bodies, &trial.members, anchors[trial.halo], gravity);
    let frames: Vec<Frame> = trials.par_iter().with_max_len(16).map(frame).collect();
    let starts = buckets::starts(trials.iter().map(|trial| trial.members.len()));
    let members = trials.iter().map(|trial| &trial.members[..]).collect::<Vec<_>>().concat();
    let sets = Sets { bodies, starts: &starts, members: &members };
    let found = backend.energies(sets, &frames, gravity)?;

    let decide = |(index, trial): (usize, &mut Trial)| {
        let (members, places, frame) = (sets.get(index), sets.places(index..index + 1), &frames[index]);
        let (depths, energies) = (&found.depths[places.clone()], &found.energies[places]);
        if let Some(left) = (Summed { bodies, members, depths, energies, frame, gravity }).shed(least) {
            trial.members = left;
            return None;
        }
        let weighted = |(&body, &depth): (&u32, &f32)| f64::from(bodies.cloud.mass(body as usize)) * f64::from(depth);
        let potential_energy =
            -0.5 * f64::from(gravity.strength) * members.iter().zip(depths).map(weighted).sum::<f64>();
        Some(Survivor {
            candidate: trial.candidate,
            members: std::mem::take(&mut trial.members),
            frame: *frame,
            potential_energy,
        })
    };
    Ok(trials.par_iter_mut().enumerate().with_max_len(16).map(decide).collect())
}
