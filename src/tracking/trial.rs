//! One unbinding of one source, in passes that each remove all that is not bound.

use super::follower::Follower;
use super::rules::Rules;
use crate::backend::cpu::unbinding::{Binding, Source};
use crate::backend::{Bodies, Gravity};
use crate::ground::records::track::{NEVER, NO_ROW};

pub struct Trial {
    pub follower: usize,
    /// Whether it follows a gain from sinking, so that there is no more absorbing.
    pub is_repeat: bool,
    pub source: Source,
    /// What the next pass measures energies against: at first the track's own, and then the mean of what is left.
    velocity: [f32; 3],
    /// What each pass has removed, by rising energy.
    removed: Vec<Vec<u32>>,
    pub outcome: Option<Outcome>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Bound,
    Failed,
}

/// A trial that has ended.
pub struct Verdict {
    pub follower: usize,
    pub is_repeat: bool,
    pub binding: Option<Binding>,
    /// The last pass's first.
    spare: Vec<u32>,
}

pub fn is_enough(members: &[u32], bodies: &Bodies, rules: &Rules<'_>) -> bool {
    let tracers = members.iter().filter(|&&body| rules.tracers.has(bodies.sources[body as usize]));
    members.len() >= rules.settings.min_bound
        && tracers.take(rules.settings.min_tracers).count() == rules.settings.min_tracers
}

impl Trial {
    /// Takes the follower's source.
    pub fn new(place: usize, follower: &mut Follower, is_repeat: bool, bodies: &Bodies, gravity: &Gravity) -> Self {
        let source = Source::new(bodies, std::mem::take(&mut follower.source), follower.frame.anchor, gravity);
        Self {
            follower: place,
            is_repeat,
            source,
            velocity: follower.frame.velocity,
            removed: Vec::new(),
            outcome: None,
        }
    }

    /// The potential has just been renewed.
    pub fn pass(&mut self, bodies: &Bodies, rules: &Rules<'_>) {
        let before = self.source.members().len();
        self.removed.push(self.source.shed_at_once(bodies, self.velocity).to_vec());
        let left = self.source.members();
        if !is_enough(left, bodies, rules) {
            self.outcome = Some(Outcome::Failed);
        } else if left.len() as f64 >= rules.settings.bound_precision * before as f64 {
            self.outcome = Some(Outcome::Bound);
        } else {
            self.velocity = self.source.frame().velocity;
        }
    }

    pub fn end(self, bodies: &Bodies) -> Verdict {
        let Self { follower, is_repeat, source, velocity, removed, outcome } = self;
        let mut spare: Vec<u32> = removed.into_iter().rev().flatten().collect();
        if outcome == Some(Outcome::Failed) {
            spare.extend_from_slice(source.members());
            return Verdict { follower, is_repeat, binding: None, spare };
        }
        Verdict { follower, is_repeat, binding: Some(source.into_binding_about(bodies, velocity)), spare }
    }
}

impl Verdict {
    /// `by_energy` has the members of the binding.
    pub fn apply(&self, follower: &mut Follower, by_energy: &[u32], bodies: &Bodies, rules: &Rules<'_>) {
        follower.source = [by_energy, &self.spare].concat();
        let Some(binding) = &self.binding else { return follower.die(rules.output) };
        (follower.frame, follower.potential_energy) = (binding.frame, binding.potential_energy);
        let track = &mut follower.track;
        track.bound = by_energy.len() as i64;
        (track.died_at, track.sunk_at, track.sunk_into, track.descendant) = (NEVER, NEVER, NO_ROW, NO_ROW);
        let leader = by_energy.iter().find(|&&body| rules.tracers.has(bodies.sources[body as usize]));
        follower.follow(bodies, *leader.expect("a bound source has tracers") as usize);
    }
}
