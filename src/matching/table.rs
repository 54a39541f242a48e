//! The result of matching or tracking.

use std::path::PathBuf;

use super::IdMap;
use crate::runs::Level;

/// What became of every eligible halo of the reference catalogue.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// The catalogues, the reference first. In a track that is the latest snapshot.
    pub columns: Vec<Column>,
    /// The eligible halos of the reference, in its order.
    pub halos: Vec<Halo>,
    pub(super) is_track: bool,
    pub(super) level: Level,
    /// Every file that it was made from.
    pub(super) inputs: Vec<PathBuf>,
}

/// One of the catalogues that were compared.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// The catalogue's file, or its first piece.
    pub catalogue: PathBuf,
    /// The snapshot's tag.
    pub snapshot: String,
    /// The snapshot's redshift.
    pub redshift: f64,
    /// How its dark-matter IDs follow from the reference's or, in a track, from those of the column before.
    pub id_map: IdMap,
    /// Whether it gave no more pairs than an unrelated simulation would.
    pub no_better_than_chance: bool,
}

/// An eligible halo of the reference catalogue.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Halo {
    /// Its row in the catalogue, from 0.
    pub group: usize,
    /// Its number of dark-matter particles.
    pub size: u64,
    /// Its mass in Msun/h, if the catalogue tells.
    pub mass: Option<f64>,
    /// One for each column after the first. In a track, they end with the step at which the halo is lost.
    pub links: Vec<Link>,
}

/// The vote of one halo's core in another catalogue.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// Whether the halo has a partner, or why not.
    pub outcome: Outcome,
    /// The group that won the vote, unless "no group" did.
    pub candidate: Option<Candidate>,
    /// The winner's share of the votes, from 0 to 1.
    pub share: f64,
}

/// The group that holds most of a halo's core.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// Its row in its own catalogue, from 0.
    pub group: usize,
    /// Its number of dark-matter particles.
    pub size: u64,
    /// The share of its own core that the halo holds, unless it is too small to have a core.
    pub share_back: Option<f64>,
}

/// Whether a halo has a partner, or why not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// The halo and its candidate vote for each other.
    Matched,
    /// "No group" won the halo's vote.
    NoGroup,
    /// The candidate has too few particles to vote.
    CandidateTooSmall,
    /// The candidate votes for another halo.
    CandidatePrefersAnother,
    /// The candidate votes for "no group".
    CandidatePrefersNoGroup,
}

impl Link {
    /// The candidate's group number, if the two are a pair.
    pub fn partner(&self) -> Option<usize> {
        self.candidate.filter(|_| self.outcome == Outcome::Matched).map(|candidate| candidate.group)
    }
}

impl Halo {
    /// The partner in column `link + 1`.
    pub(super) fn partner(&self, link: usize) -> Option<usize> {
        self.links.get(link)?.partner()
    }

    pub(super) fn is_always_matched(&self) -> bool {
        self.links.iter().all(|link| link.outcome == Outcome::Matched)
    }
}

impl Table {
    /// Whether it follows one run through time, and does not compare runs.
    pub fn is_track(&self) -> bool {
        self.is_track
    }

    /// Whether its group numbers are rows of subhalos.
    pub fn of_subhalos(&self) -> bool {
        self.level == Level::Subhalos
    }

    /// The rows of the `.npy` file, with one group number a column.
    ///
    /// A match has the halos with a partner in every run. A track has all of them, with -1 from where one is lost.
    pub fn rows(&self) -> Vec<Vec<i64>> {
        let row = |halo: &Halo| {
            let partners = (0..self.columns.len() - 1).map(|link| halo.partner(link).map_or(-1, |group| group as i64));
            std::iter::once(halo.group as i64).chain(partners).collect()
        };
        self.halos.iter().filter(|halo| self.is_track || halo.is_always_matched()).map(row).collect()
    }
}
