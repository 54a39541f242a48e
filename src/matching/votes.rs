//! Counts the votes of one run's cores in another.

use rayon::prelude::*;

use crate::runs::NO_GROUP;

/// The winner of one core's vote.
#[derive(Clone, Copy)]
pub struct Winner {
    /// `None` for "no group".
    pub group: Option<u32>,
    pub votes: usize,
}

/// The votes of all the cores of one run in another.
pub struct Ballot {
    votes: Vec<u32>,
    n_bound: usize,
    /// One for each core.
    pub winners: Vec<Winner>,
}

impl Ballot {
    /// `votes` holds the group of each core's `n_bound` particles in turn.
    pub fn count(mut votes: Vec<u32>, n_bound: usize) -> Self {
        let winners = votes.par_chunks_mut(n_bound).map(winner).collect();
        Self { votes, n_bound, winners }
    }

    pub fn votes_for(&self, core: usize, group: u32) -> usize {
        self.votes[core * self.n_bound..][..self.n_bound].iter().filter(|&&vote| vote == group).count()
    }

    /// The votes that went to a winning group. The right ID map keeps cores together, and so has the most.
    pub fn coherence(&self) -> usize {
        self.winners.iter().filter(|winner| winner.group.is_some()).map(|winner| winner.votes).sum()
    }

    /// Whether no core particle is in any group of the other run.
    pub fn is_blank(&self) -> bool {
        self.votes.iter().all(|&vote| vote == NO_GROUP)
    }
}

/// The most votes win. A tie goes to "no group", then to the lower number, which is how `Option` is ordered.
fn winner(votes: &mut [u32]) -> Winner {
    votes.sort_unstable();
    let tallies = votes.chunk_by(|a, b| a == b);
    let candidates = tallies.map(|same| Winner { group: (same[0] != NO_GROUP).then_some(same[0]), votes: same.len() });
    candidates.min_by_key(|winner| (std::cmp::Reverse(winner.votes), winner.group)).expect("a core is never empty")
}
