//! Where a track is at the new output: its frame, its host, and what is left of its source.

use bytemuck::{Pod, Zeroable};

use super::rules::Rules;
use crate::backend::Frame;
use crate::ground::records::halo::Source;
use crate::ground::records::track::{NO_ROW, Track};
use crate::ground::space::lattice::{Position, offset};

/// A particle as it is now. One that has vanished has no mass.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Sighting {
    pub group: i64,
    pub source: Source,
    pub position: Position,
    pub velocity: [f32; 3],
    pub mass: f32,
    pub padding: u32,
}

impl Sighting {
    fn is_seen(&self) -> bool {
        self.mass > 0.0
    }
}

/// A track as the last output left it. Each list has its source and then its leader.
pub struct Candidate<'a> {
    pub track: &'a Track,
    pub sightings: &'a [Sighting],
    /// Whether each is in this source now that the sources do not overlap.
    pub is_own: &'a [bool],
}

/// A track on its way to its host.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Arrival {
    /// With its new host, and otherwise as it was.
    pub track: Track,
    /// The present mass of what was bound.
    pub mass: f64,
    /// Their mean, or the orphan's particle.
    pub frame: Frame,
    pub leader: Sighting,
}

pub struct Arrived {
    pub arrival: Arrival,
    /// This and the next two are places in the candidate's lists.
    pub source: Vec<u32>,
    /// Those that will choose its descendant if it dies.
    pub heirs: Vec<u32>,
    /// A particle of its host.
    pub in_host: Option<u32>,
    pub survival: Survival,
}

/// What became of the cores of large subhalos. They may merge, but within one run they seldom come apart.
#[derive(Clone, Copy, Default)]
pub struct Survival {
    pub tried: u64,
    /// Those of whose core no group holds half.
    pub dissolved: u64,
}

impl Survival {
    const CORE: usize = 16;

    pub fn is_implausible(self) -> bool {
        self.dissolved >= 3 && 5 * self.dissolved > 2 * self.tried
    }

    fn of(groups: &[i64]) -> Self {
        let holds_half = |&group: &i64| 2 * groups.iter().filter(|&&other| other == group).count() >= Self::CORE;
        let tried = groups.len() == Self::CORE;
        let is_whole = groups.iter().filter(|&&group| group != NO_ROW).any(holds_half);
        Self { tried: tried.into(), dissolved: (tried && !is_whole).into() }
    }
}

/// Only a track with `large` bound particles or more counts towards the survival.
pub fn arrive(candidate: &Candidate<'_>, large: i64, rules: &Rules<'_>) -> Arrived {
    let &Candidate { track, sightings, is_own } = candidate;
    let (bound, own_leader) = (track.bound as usize, track.source_len());
    let is_kept = |&place: &usize| is_own[place] && sightings[place].is_seen();
    let tracers = || (0..bound).filter(is_kept).filter(|&place| rules.tracers.has(sightings[place].source));

    let leader = Some(own_leader).filter(|&place| sightings[place].is_seen()).or_else(|| tracers().next());
    let mut voters: Vec<usize> = tracers().take(rules.settings.host_tracers).collect();
    voters.extend(leader.filter(|_| bound == 0));
    let votes = voters.iter().zip(0..).map(|(&place, rank)| (sightings[place].group, vote_weight(rank)));
    let host = most_chosen(votes).unwrap_or(NO_ROW);

    let leader = leader.map(|place| sightings[place]).unwrap_or_default();
    let at_leader = Frame { anchor: leader.position, velocity: leader.velocity };
    let (mass, frame) = mean(&sightings[..bound]).unwrap_or((0.0, at_leader));
    let may_stay = |&place: &usize| [host, NO_ROW].contains(&sightings[place].group);
    let core = tracers().take(if track.bound >= large && track.host != NO_ROW { Survival::CORE } else { 0 });
    Arrived {
        arrival: Arrival { track: Track { host, ..*track }, mass, frame, leader },
        source: (0..own_leader).filter(is_kept).filter(may_stay).map(|place| place as u32).collect(),
        heirs: tracers().take(rules.settings.descendant_tracers).map(|place| place as u32).collect(),
        in_host: voters.iter().find(|&&place| host != NO_ROW && sightings[place].group == host).map(|&at| at as u32),
        survival: Survival::of(&core.map(|place| sightings[place].group).collect::<Vec<_>>()),
    }
}

fn vote_weight(rank: u32) -> f64 {
    1.0 / (1.0 + f64::from(rank).sqrt())
}

/// The choice with the most weight. A tie goes to the one that was voted for first.
pub fn most_chosen(votes: impl Iterator<Item = (i64, f64)>) -> Option<i64> {
    let mut scores: Vec<(i64, f64)> = Vec::new();
    for (choice, weight) in votes {
        match scores.iter_mut().find(|(known, _)| *known == choice) {
            Some((_, score)) => *score += weight,
            None => scores.push((choice, weight)),
        }
    }
    scores.into_iter().reduce(|best, other| if other.1 > best.1 { other } else { best }).map(|(choice, _)| choice)
}

/// The mass and the mean of those that are seen. Their order is fixed, and so the sums are.
fn mean(sightings: &[Sighting]) -> Option<(f64, Frame)> {
    let origin = sightings.iter().find(|sighting| sighting.is_seen())?.position;
    let (mut mass, mut moment, mut momentum) = (0.0, [0.0; 3], [0.0; 3]);
    for sighting in sightings {
        let (weight, steps) = (f64::from(sighting.mass), offset(origin, sighting.position));
        mass += weight;
        for axis in 0..3 {
            moment[axis] += weight * f64::from(steps[axis]);
            momentum[axis] += weight * f64::from(sighting.velocity[axis]);
        }
    }
    let anchor = std::array::from_fn(|axis| origin[axis].wrapping_add_signed((moment[axis] / mass).round() as i32));
    Some((mass, Frame { anchor, velocity: momentum.map(|sum| (sum / mass) as f32) }))
}

#[test]
fn the_most_bound_tracer_outvotes_the_next_two_and_wins_a_tie() {
    let winner = |groups: &[i64]| most_chosen(groups.iter().zip(0..).map(|(&group, rank)| (group, vote_weight(rank))));
    // 1 against 0.5 + 0.414, and then + 0.366.
    assert_eq!([winner(&[7, 3, 3]), winner(&[7, NO_ROW, NO_ROW, NO_ROW])], [Some(7), Some(NO_ROW)]);
    assert_eq!(most_chosen([(9, 1.0), (4, 0.5), (4, 0.5)].into_iter()), Some(9));
}
