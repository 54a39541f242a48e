//! Unbinds the candidates of many halos together: each round renews the potentials of all that are ready.
//!
//! A candidate is ready when those inside it are done. It starts with all of its members that they have not taken.

use std::borrow::Cow;

use rayon::prelude::*;

use super::candidates::Outline;
use super::potentials;
use super::shedding::{Binding, Source};
use crate::Result;
use crate::backend::{Backend, Bodies, Gravity};
use crate::ground::space::lattice::Position;
use crate::ground::system::{interrupt, memory};

/// A candidate that has kept enough members.
pub struct Survivor {
    pub candidate: usize,
    pub binding: Binding,
}

/// What has become of one halo's members.
pub struct Unbound {
    /// The largest first.
    pub survivors: Vec<Survivor>,
    pub fuzz: Vec<u32>,
}

/// A candidate that is being unbound.
struct Trial {
    candidate: usize,
    source: Source,
    /// The bodies that it has shed.
    shed: Vec<u32>,
}

enum Turn {
    GoesOn(Trial),
    Ends { candidate: usize, binding: Option<Binding>, left_over: Vec<u32> },
}

impl Trial {
    /// Its potential has just been renewed.
    fn take_turn(mut self, job: Job<'_>) -> Turn {
        self.shed.extend_from_slice(self.source.shed_gradually(job.bodies, job.least));
        let binding = if self.source.members().len() < job.least {
            self.shed.extend_from_slice(self.source.members());
            None
        } else if self.source.is_settled() {
            Some(self.source.into_binding(job.bodies))
        } else {
            return Turn::GoesOn(self);
        };
        Turn::Ends { candidate: self.candidate, binding, left_over: self.shed }
    }
}

/// `work` of each of one halo's candidates. Only a large halo has enough to be worth sharing.
fn each<T: Send, R: Send>(items: Vec<T>, work: impl Fn(T) -> R + Send + Sync) -> Vec<R> {
    match items.len() {
        ..8 => items.into_iter().map(work).collect(),
        _ => items.into_par_iter().with_max_len(32).map(work).collect(),
    }
}

/// How far one halo has got.
struct Progress<'a> {
    outline: &'a Outline,
    anchor: Position,
    /// For each candidate, those directly inside it that are not done.
    waiting: Vec<usize>,
    /// For each candidate that is done, the bodies that it passes on to the one around it.
    left_over: Vec<Vec<u32>>,
    trials: Vec<Trial>,
    survivors: Vec<Survivor>,
}

/// What all halos are unbound with.
#[derive(Clone, Copy)]
struct Job<'a> {
    bodies: &'a Bodies,
    gravity: &'a Gravity,
    least: usize,
}

impl<'a> Progress<'a> {
    fn new(outline: &'a Outline, anchor: Position, job: Job<'_>) -> Self {
        let candidates = &outline.candidates;
        let mut waiting = vec![0; candidates.len()];
        candidates.iter().filter_map(|candidate| candidate.parent).for_each(|parent| waiting[parent] += 1);
        let innermost = (0..candidates.len()).filter(|&candidate| waiting[candidate] == 0).collect();
        let left_over = vec![Vec::new(); candidates.len()];
        let mut progress = Self { outline, anchor, waiting, left_over, trials: Vec::new(), survivors: Vec::new() };
        progress.start(innermost, job);
        progress
    }

    /// A ready candidate's own run of the outline, with each candidate directly inside it replaced by what that left.
    fn free_members(&mut self, candidate: usize) -> Vec<u32> {
        let Outline { bodies, candidates } = self.outline;
        let (mut places, mut next) = (candidates[candidate].places.clone(), candidate + 1);
        let mut pieces: Vec<Cow<'_, [u32]>> = Vec::new();
        while let Some(inner) = candidates.get(next).filter(|inner| inner.places.start < places.end) {
            pieces.push(bodies[places.start..inner.places.start].into());
            pieces.push(std::mem::take(&mut self.left_over[next]).into());
            places.start = inner.places.end;
            next += candidates[next..].partition_point(|later| later.places.start < inner.places.end);
        }
        if pieces.is_empty() {
            return bodies[places].to_vec();
        }
        pieces.push(bodies[places].into());
        memory::joined(&pieces)
    }

    /// Returns the candidate that this makes ready, if any.
    fn finish(&mut self, candidate: usize, left_over: Vec<u32>) -> Option<usize> {
        self.left_over[candidate] = left_over;
        let parent = self.outline.candidates[candidate].parent?;
        self.waiting[parent] -= 1;
        (self.waiting[parent] == 0).then_some(parent)
    }

    fn start(&mut self, mut ready: Vec<usize>, job: Job<'_>) {
        let mut lists = Vec::new();
        while let Some(candidate) = ready.pop() {
            match self.free_members(candidate) {
                members if members.len() >= job.least => lists.push((candidate, members)),
                members => ready.extend(self.finish(candidate, members)),
            }
        }
        let trial = |(candidate, members)| Trial {
            candidate,
            source: Source::new(job.bodies, members, self.anchor, job.gravity),
            shed: Vec::new(),
        };
        self.trials.extend(each(lists, trial));
    }

    /// Gives each trial its turn, and starts those that this makes ready.
    fn advance(&mut self, job: Job<'_>) {
        let mut ready = Vec::new();
        for turn in each(std::mem::take(&mut self.trials), |trial| trial.take_turn(job)) {
            match turn {
                Turn::GoesOn(trial) => self.trials.push(trial),
                Turn::Ends { candidate, binding, left_over } => {
                    self.survivors.extend(binding.map(|binding| Survivor { candidate, binding }));
                    ready.extend(self.finish(candidate, left_over));
                }
            }
        }
        self.start(ready, job);
    }

    fn into_unbound(mut self) -> Unbound {
        self.survivors.sort_by_key(|survivor| (!survivor.binding.members.len(), survivor.candidate));
        // The whole halo is the first candidate, unless it is too small to be one.
        let fuzz = self.left_over.into_iter().next().unwrap_or_else(|| self.outline.bodies.clone());
        Unbound { survivors: self.survivors, fuzz }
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
) -> Result<Vec<Unbound>> {
    let job = Job { bodies, gravity, least };
    let begin = |(outline, &anchor)| Progress::new(outline, anchor, job);
    let mut halos: Vec<Progress<'_>> = outlines.par_iter().zip(anchors).with_max_len(16).map(begin).collect();
    let mut busy: Vec<&mut Progress<'_>> = halos.iter_mut().collect();
    while !busy.is_empty() {
        interrupt::check()?;
        let trials = busy.iter_mut().flat_map(|halo| &mut halo.trials);
        potentials::renew(backend, bodies, trials.map(|trial| &mut trial.source), gravity)?;
        busy.par_iter_mut().with_max_len(16).for_each(|halo| halo.advance(job));
        busy.retain(|halo| !halo.trials.is_empty());
    }
    Ok(halos.into_par_iter().map(Progress::into_unbound).collect())
}
