//! The vote in both directions between two catalogues.

use rayon::prelude::*;

use super::cores::Cores;
use super::id_map::IdExtent;
use super::votes::{Ballot, Winner};
use super::{Candidate, IdMap, Link, Outcome};
use crate::runs::{Repeats, homes};
use crate::{Error, Result};

/// Unrelated runs pair up to this share of their halos: IDs follow the initial positions, so a halo's particles are
/// neighbours in any run. A 32³ and a 64³ box, each matched with copies whose IDs were rotated at random, paired 0 to
/// 15% for `n_bound` from 1 to 200.
const CHANCE: f64 = 0.15;

pub struct Comparison {
    /// One for each core of the first catalogue.
    pub links: Vec<Link>,
    pub id_map: IdMap,
    pub no_better_than_chance: bool,
    /// Set if both catalogues have cores, and no particle of any is in a group of the other.
    pub no_shared_ids: Option<Error>,
}

/// Compares two catalogues, under the given ID map or else under the one that fits best.
pub fn compare(first: &Cores, second: &Cores, id_map: Option<IdMap>) -> Result<Comparison> {
    let extents = IdExtent::of(first.index.ids()).zip(IdExtent::of(second.index.ids()));
    let counts: Vec<_> = [first, second].iter().filter_map(|run| run.catalogue.particles_in_box).collect();
    let maps = match (id_map, extents) {
        (None, Some((ours, theirs))) => IdMap::plausible(ours, theirs, &counts),
        _ => vec![id_map.unwrap_or(IdMap::Same)],
    };
    let (mut map, mut forward) = (maps[0], vote(first, second, maps[0])?);
    for &other_map in &maps[1..] {
        let ballot = vote(first, second, other_map)?;
        if ballot.coherence() > forward.coherence() {
            (map, forward) = (other_map, ballot);
        }
    }
    let backward = vote(second, first, map.inverse())?;
    let halos = first.groups.par_iter().zip(&forward.winners);
    let links: Vec<_> = halos.map(|(&group, &winner)| link(group, winner, second, &backward)).collect();

    let names = format!("{} and {}", first.catalogue.path.display(), second.catalogue.path.display());
    let pairs = links.iter().filter_map(Link::partner).count();
    let origin = match (id_map, map) {
        (Some(_), _) => "as given",
        (None, IdMap::Shift(_)) if counts.is_empty() => "detected, taking the number of particles to be a cube",
        (None, _) => "detected",
    };
    log::info!("{names}: {pairs} pairs, with ID map {map} ({origin})");

    let remedy = "check that the runs have the same initial conditions, or say how their IDs correspond with --id-map";
    let no_shared_ids = extents.filter(|_| forward.is_blank() && backward.is_blank()).map(|(ours, theirs)| {
        Error::new(format!("the halos of {names} share no IDs (their cores have {ours}, and {theirs})"), remedy)
    });
    let possible = first.groups.len().min(second.groups.len());
    let no_better_than_chance = possible > 0 && is_within_chance(pairs, possible);
    if no_better_than_chance && no_shared_ids.is_none() {
        log::warn!("{names} match no better than chance, with {pairs} of {possible} possible pairs; {remedy}");
    }
    Ok(Comparison { links, id_map: map, no_better_than_chance, no_shared_ids })
}

fn vote(voters: &Cores, candidates: &Cores, map: IdMap) -> Result<Ballot> {
    let back = map.inverse();
    let votes = homes(&voters.index, &candidates.catalogue, |id| back.apply(id), Repeats::InASampleToo)?;
    Ok(Ballot::count(votes, voters.n_bound))
}

/// What comes of `group`'s vote for `winner`, given how the cores of `other` voted.
fn link(group: u32, winner: Winner, other: &Cores, backward: &Ballot) -> Link {
    let share_of = |votes: usize| votes as f64 / other.n_bound as f64;
    let share = share_of(winner.votes);
    let Some(chosen) = winner.group else { return Link { outcome: Outcome::NoGroup, candidate: None, share } };
    let core = other.core_of(chosen);
    let outcome = match core.map(|core| backward.winners[core].group) {
        None => Outcome::CandidateTooSmall,
        Some(None) => Outcome::CandidatePrefersNoGroup,
        Some(Some(returned)) if returned == group => Outcome::Matched,
        Some(Some(_)) => Outcome::CandidatePrefersAnother,
    };
    let share_back = core.map(|core| share_of(backward.votes_for(core, group)));
    let candidate = Candidate { group: chosen as usize, size: other.catalogue.sizes[chosen as usize], share_back };
    Link { outcome, candidate: Some(candidate), share }
}

/// Whether `pairs` is less than two standard deviations above what chance gives.
fn is_within_chance(pairs: usize, possible: usize) -> bool {
    let expected = CHANCE * possible as f64;
    pairs as f64 <= expected + 2.0 * (expected * (1.0 - CHANCE)).sqrt()
}
