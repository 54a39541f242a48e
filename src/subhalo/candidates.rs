//! Candidates for subhalos: the regions around density peaks, each down to the saddle at which it joins a larger one.

use std::ops::Range;

use rayon::prelude::*;

use crate::Result;
use crate::backend::{ALONE, Backend, Sets, Standings};
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::algorithms::sorting::{sort_with_ties, word};
use crate::ground::system::memory;

#[derive(Clone, Debug, PartialEq)]
pub struct Candidate {
    /// Its run of the outline's bodies.
    pub places: Range<usize>,
    /// The innermost other candidate that holds it.
    pub parent: Option<usize>,
}

/// One halo's bodies, in an order in which every candidate is a run. It does not depend on the order given.
#[derive(Debug, Default)]
pub struct Outline {
    pub(super) bodies: Vec<u32>,
    /// By where they start, so the whole halo is first and each comes before those inside it.
    pub(super) candidates: Vec<Candidate>,
}

impl Outline {
    /// `densities` has one for each body. A candidate has at least `neighbours` members.
    pub fn of_each(
        backend: &mut dyn Backend,
        halos: Sets<'_>,
        densities: &[f32],
        neighbours: usize,
    ) -> Result<Vec<Self>> {
        let bodies = halos.bodies;
        let mut by_density: Vec<u32> = memory::zeroed(halos.members_in_all());
        let lists = memory::split(&mut by_density, (0..halos.len()).map(|halo| halos.get(halo).len()));
        lists.into_par_iter().enumerate().with_max_len(16).for_each_init(
            <[Vec<u64>; 2]>::default,
            |[words, spare], (halo, list)| {
                words.clear();
                words.extend(halos.get(halo).iter().map(|&body| word(!densities[body as usize].to_bits(), body)));
                sort_with_ties(words, spare, |body| bodies.precedence(body as usize));
                list.iter_mut().zip(words).for_each(|(body, word)| *body = *word as u32);
            },
        );
        let mut places = vec![ALONE; bodies.cloud.len()];
        Scatter::new(&mut places).put_all(&by_density, |place| place as u32);
        let starts: Vec<usize> = halos.starts.iter().map(|start| start - halos.starts[0]).collect();
        let denser = backend.earlier_neighbours(
            &bodies.cloud,
            Standings { particles: &by_density, places: &places, starts: &starts },
            neighbours,
        )?;

        let outline = |run: &[usize]| {
            let within = |place: u32| (place != ALONE).then(|| place - run[0] as u32);
            let denser = denser[run[0]..run[1]].iter().map(|pair| pair.map(within));
            Self::new(&by_density[run[0]..run[1]], denser, neighbours)
        };
        Ok(starts.par_windows(2).with_max_len(16).map(outline).collect())
    }

    /// `denser` gives each member's nearest denser neighbours, as places in `by_density`.
    pub(super) fn new(by_density: &[u32], denser: impl Iterator<Item = [Option<u32>; 2]>, least: usize) -> Self {
        let (mut chains, mut branches) = (Chains::new(by_density.len()), Vec::new());
        for (member, neighbours) in (0..).zip(denser) {
            let mut heads = neighbours.into_iter().flatten().map(|neighbour| chains.head_of(neighbour));
            let (Some(mut trunk), other) = (heads.next(), heads.next()) else { continue };
            if let Some(mut branch) = other.filter(|&other| other != trunk) {
                // The longer is the trunk, or else the one with the denser peak.
                if (chains.len(branch), trunk) > (chains.len(trunk), branch) {
                    (trunk, branch) = (branch, trunk);
                }
                if chains.len(branch) >= least {
                    branches.push((branch, chains.len(branch)));
                }
                chains.append(trunk, branch);
            }
            chains.append(trunk, member);
        }

        let order = chains.in_order();
        let mut places = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&member, place)| places[member as usize] = place);
        let mut runs: Vec<Range<usize>> =
            branches.iter().map(|&(head, len)| places[head as usize]..places[head as usize] + len).collect();
        runs.extend((order.len() >= least).then_some(0..order.len()));
        runs.sort_unstable_by_key(|run| (run.start, !run.end));
        Self { bodies: order.iter().map(|&member| by_density[member as usize]).collect(), candidates: nested(runs) }
    }
}

fn nested(runs: Vec<Range<usize>>) -> Vec<Candidate> {
    let mut candidates: Vec<Candidate> = Vec::with_capacity(runs.len());
    for places in runs {
        let mut enclosing = std::iter::successors(candidates.len().checked_sub(1), |&outer| candidates[outer].parent);
        let parent = enclosing.find(|&outer| candidates[outer].places.end >= places.end);
        candidates.push(Candidate { places, parent });
    }
    candidates
}

/// Disjoint ordered lists, each named by its first member.
struct Chains(Vec<Link>);

#[derive(Clone, Copy)]
struct Link {
    /// Leads to the head. A shorter list always joins a longer, so the way is short.
    towards_head: u32,
    next: u32,
    /// These two are kept up for heads only.
    tail: u32,
    len: u32,
}

impl Chains {
    fn new(members: usize) -> Self {
        Self(
            (0..members as u32)
                .map(|member| Link { towards_head: member, next: ALONE, tail: member, len: 1 })
                .collect(),
        )
    }

    fn head_of(&self, mut member: u32) -> u32 {
        while self.0[member as usize].towards_head != member {
            member = self.0[member as usize].towards_head;
        }
        member
    }

    fn len(&self, head: u32) -> usize {
        self.0[head as usize].len as usize
    }

    fn append(&mut self, trunk: u32, branch: u32) {
        let (first, second) = (self.0[trunk as usize], self.0[branch as usize]);
        self.0[first.tail as usize].next = branch;
        self.0[branch as usize].towards_head = trunk;
        let head = &mut self.0[trunk as usize];
        (head.tail, head.len) = (second.tail, first.len + second.len);
    }

    fn in_order(&self) -> Vec<u32> {
        let heads = (0..self.0.len() as u32).filter(|&member| self.0[member as usize].towards_head == member);
        let next = |&member: &u32| Some(self.0[member as usize].next).filter(|&next| next != ALONE);
        heads.flat_map(|head| std::iter::successors(Some(head), next)).collect()
    }
}
