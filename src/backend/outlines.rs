//! What unbinding is asked with, and what it finds. `docs/subhalos.md` states its rules.

use std::ops::Range;

use super::gravity::{Gravity, Sets};
use crate::ground::space::lattice::Position;

#[derive(Clone, Debug, PartialEq)]
pub struct Candidate {
    /// Its run of its halo's members.
    pub places: Range<usize>,
    /// The innermost other candidate that holds it.
    pub parent: Option<usize>,
}

/// Halos whose members are in an order in which every candidate is a run.
#[derive(Clone, Copy)]
pub struct Outlines<'a> {
    pub halos: Sets<'a>,
    /// Each halo's, by where they start, with each before those inside it.
    pub candidates: &'a [Vec<Candidate>],
    pub anchors: &'a [Position],
    pub gravity: &'a Gravity,
    /// The fewest members that a survivor has. It is at least 1.
    pub least: usize,
}

impl Outlines<'_> {
    pub fn only(self, halos: Range<usize>) -> Self {
        let (candidates, anchors) = (&self.candidates[halos.clone()], &self.anchors[halos.clone()]);
        Self { halos: self.halos.only(halos), candidates, anchors, ..self }
    }
}

/// A candidate that has kept enough members.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Survivor {
    pub candidate: usize,
    /// The body at the minimum of its potential.
    pub centre: u32,
    /// ½ Σ m φ
    pub potential_energy: f64,
}

/// What has become of the members of some consecutive halos.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Unbound {
    /// Halo by halo, and the largest first.
    pub survivors: Vec<Survivor>,
    /// Where each halo's survivors start.
    pub firsts: Vec<usize>,
    /// Where each survivor's members start in the next two.
    pub starts: Vec<usize>,
    pub by_energy: Vec<u32>,
    /// From the centre.
    pub by_distance: Vec<u32>,
    /// The members of no survivor, halo by halo.
    pub fuzz: Vec<u32>,
}
