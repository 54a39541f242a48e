//! A track while its host is worked on.

use super::arrival::{Arrival, Sighting};
use crate::backend::{Bodies, Frame};
use crate::ground::records::track::{NEVER, Track};

pub struct Follower {
    pub track: Track,
    /// Bodies of the batch. Once it is unbound, `track.bound` of them are bound, by rising energy.
    pub source: Vec<u32>,
    /// What its group's tracks are ordered by.
    pub(super) mass: f64,
    pub(super) frame: Frame,
    pub(super) leader: Sighting,
    /// Places among the batch's followers.
    pub(super) children: Vec<usize>,
    /// ½ Σ m φ
    pub(super) potential_energy: f64,
}

impl Follower {
    pub fn new(Arrival { track, mass, frame, leader }: Arrival, source: Vec<u32>) -> Self {
        Self { track, source, mass, frame, leader, children: Vec::new(), potential_energy: 0.0 }
    }

    pub fn bound(&self) -> &[u32] {
        &self.source[..self.track.bound as usize]
    }

    /// All of a source that has failed.
    pub(super) fn spare(&self) -> &[u32] {
        &self.source[self.track.bound as usize..]
    }

    pub(super) fn follow(&mut self, bodies: &Bodies, body: usize) {
        (self.track.leader_id, self.track.leader_type) =
            (bodies.ids[body], bodies.sources[body].particle_type() as i32);
        let (position, velocity) = (bodies.cloud.positions()[body], bodies.velocities[body]);
        self.leader = Sighting { position, velocity, mass: bodies.cloud.mass(body), ..self.leader };
    }

    pub(super) fn die(&mut self, output: i32) {
        self.track.bound = 0;
        if self.track.died_at == NEVER {
            self.track.died_at = output;
        }
    }
}

/// Some followers and all that are nested in them, each after its children.
pub(super) fn children_first(followers: &[Follower], tops: &[usize]) -> Vec<usize> {
    let (mut order, mut open) = (Vec::new(), tops.to_vec());
    while let Some(next) = open.pop() {
        order.push(next);
        open.extend(&followers[next].children);
    }
    order.reverse();
    order
}

/// Falling mass, and then falling Vmax, leader and ID.
pub(super) fn mass_order(followers: &[Follower], places: std::ops::Range<usize>) -> Vec<usize> {
    // The bits of these floats sort as their values do.
    let key =
        |Follower { mass, track, .. }: &Follower| (mass.to_bits(), track.vmax.to_bits(), track.leader_id, track.id);
    let mut order: Vec<usize> = places.collect();
    order.sort_unstable_by_key(|&place| std::cmp::Reverse(key(&followers[place])));
    order
}
