//! Moves the particles that are no tracers to the source of the tracers around them, so that satellites can gain gas.

use rayon::prelude::*;

use super::family::Family;
use super::follower::Follower;
use super::nearest::nearest;
use super::rules::Rules;
use crate::Result;
use crate::backend::{Backend, Bodies, Cloud};
use crate::ground::space::lattice::Position;
use crate::ground::space::tree::Tree;

/// Bodies of some sources, family by family.
#[derive(Default)]
struct Listed {
    bodies: Vec<u32>,
    /// The follower of each.
    owners: Vec<u32>,
    /// Where each family's end.
    ends: Vec<usize>,
}

impl Listed {
    fn positions(&self, bodies: &Bodies) -> Vec<Position> {
        self.bodies.par_iter().with_min_len(1 << 12).map(|&body| bodies.cloud.positions()[body as usize]).collect()
    }

    fn of_family(&self, family: usize) -> std::ops::Range<usize> {
        family.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[family]
    }
}

pub fn reassign(
    backend: &mut dyn Backend,
    bodies: &Bodies,
    families: &[Family],
    followers: &mut [Follower],
    rules: &Rules<'_>,
) -> Result<()> {
    let count = rules.settings.gas_neighbours;
    if count == 0 || bodies.sources.par_iter().with_min_len(1 << 14).all(|&source| rules.tracers.has(source)) {
        return Ok(());
    }
    let (tracers, gas) = list(bodies, families, followers, rules);
    if tracers.bodies.is_empty() || gas.bodies.is_empty() {
        return Ok(());
    }
    // Most gas has its nearest tracer in its own source, which one search of the whole batch shows.
    let (cloud, targets) = (Cloud::of_points(tracers.positions(bodies)), Cloud::of_points(gas.positions(bodies)));
    let closest = backend.nearest(&cloud, &targets, None)?;

    let moves_in = |family: usize| {
        let is_in_doubt = |&place: &usize| tracers.owners.get(closest[place] as usize) != Some(&gas.owners[place]);
        let doubts: Vec<usize> = gas.of_family(family).filter(is_in_doubt).collect();
        let around = if doubts.is_empty() { 0..0 } else { tracers.of_family(family) };
        let (tree, owners) = (Tree::new(&cloud.positions()[around.clone()]), &tracers.owners[around]);
        let new_owner = |place: usize| {
            let is_foreign = |tracer: u32| owners[tracer as usize] != gas.owners[place];
            let neighbours = nearest(&tree, targets.positions()[place], count, is_foreign);
            let first = neighbours.first().filter(|_| neighbours.iter().all(|&tracer| is_foreign(tracer)))?;
            Some((gas.bodies[place], owners[*first as usize]))
        };
        doubts.into_par_iter().with_min_len(256).filter_map(new_owner).collect::<Vec<_>>()
    };
    let moves: Vec<(u32, u32)> = (0..gas.ends.len()).into_par_iter().flat_map_iter(moves_in).collect();

    let mut has_moved = vec![false; bodies.ids.len()];
    moves.iter().for_each(|&(body, _)| has_moved[body as usize] = true);
    followers.par_iter_mut().for_each(|follower| follower.source.retain(|&body| !has_moved[body as usize]));
    moves.into_iter().for_each(|(body, owner)| followers[owner as usize].source.push(body));
    Ok(())
}

/// The tracers, and the others, of the families that have several sources.
fn list(bodies: &Bodies, families: &[Family], followers: &[Follower], rules: &Rules<'_>) -> (Listed, Listed) {
    let (mut tracers, mut gas) = (Listed::default(), Listed::default());
    for family in families {
        if followers[family.tracks.clone()].iter().filter(|follower| !follower.source.is_empty()).count() < 2 {
            continue;
        }
        for owner in family.tracks.clone() {
            for &body in &followers[owner].source {
                let listed = if rules.tracers.has(bodies.sources[body as usize]) { &mut tracers } else { &mut gas };
                listed.bodies.push(body);
                listed.owners.push(owner as u32);
            }
        }
        tracers.ends.push(tracers.bodies.len());
        gas.ends.push(gas.bodies.len());
    }
    (tracers, gas)
}
