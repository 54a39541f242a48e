//! What is recorded once the tracks are settled: their measures and peaks, and their new ranks and nesting.

use rayon::prelude::*;

use super::family::{Family, Nest};
use super::follower::{Follower, children_first, mass_order};
use super::rules::Rules;
use crate::Result;
use crate::backend::{Backend, Bodies, Sets};
use crate::ground::algorithms::buckets;
use crate::ground::records::subhalo::Subhalo;
use crate::ground::records::track::{NEVER, Track};
use crate::ground::space::lattice::{Position, distance_squared};
use crate::ground::system::memory;
use crate::subhalo::{self, Bound, GRAVITY};

/// Also cuts each source to its greatest length.
pub fn measure(
    backend: &mut dyn Backend,
    bodies: &Bodies,
    followers: &mut [Follower],
    rules: &Rules<'_>,
) -> Result<()> {
    let (mut resolved, orphans): (Vec<_>, Vec<_>) = followers.iter_mut().partition(|follower| follower.track.bound > 0);
    orphans.into_iter().for_each(|orphan| record_orphan(orphan, rules));
    if resolved.is_empty() {
        return Ok(());
    }
    let lists: Vec<&[u32]> = resolved.iter().map(|follower| follower.bound()).collect();
    let starts = buckets::starts(lists.iter().map(|list| list.len()));
    let centres: Vec<Position> = lists.iter().map(|list| bodies.cloud.positions()[list[0] as usize]).collect();
    let sets = Sets { bodies, starts: &starts, members: &memory::joined(&lists) };
    let by_distance = backend.sort_by_distance(sets, &centres)?;
    let bound = |(follower, &centre): (&&mut Follower, &Position)| Bound {
        most_bound: follower.source[0],
        centre,
        potential_energy: follower.potential_energy,
    };
    let bound: Vec<Bound> = resolved.iter().zip(&centres).map(bound).collect();
    let rows = subhalo::measure(backend, Sets { members: &by_distance, ..sets }, &bound, &rules.subhalos)?;
    (&mut resolved, rows, starts.par_windows(2)).into_par_iter().with_max_len(32).for_each(|(follower, row, list)| {
        follower.track.measures = row;
        record_resolved(follower, &by_distance[list[0]..list[1]], bodies, rules);
    });
    Ok(())
}

/// One whose particle has vanished stays where it was last seen.
fn record_orphan(Follower { track, source, mass, leader, .. }: &mut Follower, rules: &Rules<'_>) {
    let (position, velocity) = match leader.mass > 0.0 {
        true => (rules.subhalos.physics.cube.coordinates(leader.position.map(f64::from)), leader.velocity),
        false => (track.measures.position, track.centre_velocity),
    };
    let measures = Subhalo { position, centre_of_mass: position, velocity, ..Subhalo::default() };
    let [vmax, vmax_radius, median_radius, outer_radius] = [0.0; 4];
    *track = Track {
        spare: 0,
        vmax,
        vmax_radius,
        median_radius,
        outer_radius,
        centre_velocity: velocity,
        measures,
        ..*track
    };
    (*source, *mass) = (Vec::new(), 0.0);
}

fn record_resolved(follower: &mut Follower, by_distance: &[u32], bodies: &Bodies, rules: &Rules<'_>) {
    let Follower { track, source, mass, .. } = follower;
    source.truncate((rules.settings.source_factor * track.bound as f64) as usize);
    track.spare = source.len() as i64 - track.bound;
    let (most_bound, physics) = (source[0], &rules.subhalos.physics);
    let centre = bodies.cloud.positions()[most_bound as usize];
    track.centre_velocity = bodies.velocities[most_bound as usize];

    let softening = physics.softening_steps();
    let squared = |body: u32| {
        (distance_squared(centre, bodies.cloud.positions()[body as usize]) as f64).max(softening * softening)
    };
    let (mut enclosed, mut peak_mass, mut peak_squared) = (0.0, 0.0, 1.0);
    for &body in by_distance {
        enclosed += f64::from(bodies.cloud.mass(body as usize));
        if enclosed * enclosed * peak_squared > peak_mass * peak_mass * squared(body) {
            (peak_mass, peak_squared) = (enclosed, squared(body));
        }
    }
    let comoving = |squared: f64| (squared.sqrt() * physics.cube.step()) as f32;
    track.vmax = (GRAVITY * peak_mass / (peak_squared.sqrt() * physics.physical_step())).sqrt() as f32;
    track.vmax_radius = comoving(peak_squared);
    track.median_radius = comoving(squared(by_distance[by_distance.len() / 2]));
    track.outer_radius = comoving(squared(by_distance[by_distance.len() - 1]));
    *mass = enclosed;

    if track.measures.mass >= track.peak_mass {
        (track.peak_mass, track.peak_mass_at) = (track.measures.mass, rules.output);
    }
    if track.vmax >= track.peak_vmax {
        (track.peak_vmax, track.peak_vmax_at) = (track.vmax, rules.output);
    }
}

/// The heaviest track becomes the root, even if another was the central.
pub fn rearrange(family: &Family, Nest { heads }: &Nest, followers: &mut [Follower], rules: &Rules<'_>) {
    let by_mass = mass_order(followers, family.tracks.clone());
    let (root, central) = (by_mass[0], &mut followers[heads[0]]);
    central.children.truncate(central.children.len() - (heads.len() - 1));
    for (rank, &place) in (0..).zip(&by_mass) {
        followers[place].track.rank = rank;
        followers[place].children.retain(|&child| child != root);
    }
    followers[root].children.extend(heads.iter().filter(|&&head| head != root));

    let track = &mut followers[root].track;
    // As in HBT-HERONS, a hostless track keeps its depth.
    track.depth = if family.group.is_some() { 0 } else { track.depth };
    track.isolated_at = if track.isolated_at == NEVER { NEVER } else { rules.output };
    for (turn, place) in children_first(followers, &[root]).into_iter().enumerate().rev() {
        followers[place].track.turn = turn as i32;
        let Track { id, depth, .. } = followers[place].track;
        for child in std::mem::take(&mut followers[place].children) {
            let track = &mut followers[child].track;
            (track.parent, track.depth) = (id, depth + 1);
            track.isolated_at = if track.isolated_at == NEVER { rules.previous_output } else { track.isolated_at };
        }
    }
}
