//! Finds descendants and progenitors, in one pass over each output's members of each type.

use std::collections::VecDeque;

use super::cores::{Choice, Cores};
use super::graph::{Graph, NONE};
use super::stages::Stage;
use super::voting::{Voters, vote};
use crate::Result;

/// What it keeps of the outputs that it has passed.
pub struct Linker {
    skip: usize,
    previous: Cores,
    /// Those with no descendant, from each of the `skip` outputs before the previous one, the latest first.
    lost: VecDeque<Cores>,
}

/// What became of an output's well-resolved subhalos in the next one.
pub struct Survival {
    pub tried: usize,
    /// Those of whose core no subhalo holds half.
    pub dissolved: usize,
}

impl Survival {
    /// A subhalo of this many particles may merge, but its core seldom comes apart.
    const RESOLVED: u64 = 50;

    fn of(cores: &Cores, choices: &[Option<Choice>]) -> Self {
        let resolved = cores.subhalos.iter().zip(choices).filter(|(core, _)| core.size >= Self::RESOLVED);
        let dissolved = resolved.clone().filter(|(_, choice)| !choice.is_some_and(|choice| choice.holds_most));
        Self { tried: resolved.count(), dissolved: dissolved.count() }
    }

    /// Whether more have dissolved than do within one run.
    pub fn is_implausible(&self) -> bool {
        self.dissolved >= 3 && 5 * self.dissolved > 2 * self.tried
    }
}

impl Linker {
    pub fn new(skip: usize) -> Self {
        Self { skip, previous: Cores::default(), lost: VecDeque::new() }
    }

    /// Makes every link that points into `stage`: from the outputs before it, and from the `next` one's cores.
    pub fn link(&mut self, graph: &mut Graph, stage: Stage, next: &Cores) -> Result<Survival> {
        let mut voters = vec![Voters::earlier(&self.previous), Voters::later(next)];
        voters.extend(self.lost.iter().map(Voters::earlier));
        let choices = vote(&voters, &stage.catalogues)?;
        let node_of = |choice: &Option<Choice>| choice.map_or(NONE, |choice| stage.nodes.start + choice.row);
        for (core, choice) in self.previous.subhalos.iter().zip(&choices[0]) {
            graph.descendants[core.node as usize] = node_of(choice);
        }
        for (core, choice) in next.subhalos.iter().zip(&choices[1]) {
            graph.progenitors[core.node as usize] = node_of(choice);
        }
        let survival = Survival::of(&self.previous, &choices[0]);

        if self.skip > 0 {
            let mut is_new: Vec<_> = stage.nodes.clone().map(|node| graph.progenitors[node as usize] == NONE).collect();
            choices[0].iter().flatten().for_each(|choice| is_new[choice.row as usize] = false);
            for (cores, choices) in self.lost.iter().zip(&choices[2..]) {
                mend(graph, cores, choices, stage.nodes.start, &mut is_new);
            }
            let earlier = std::iter::once(&self.previous).chain(&self.lost).take(self.skip);
            self.lost = earlier.map(|cores| cores.filtered(|node| graph.descendants[node as usize] == NONE)).collect();
        }
        self.previous = stage.cores;
        Ok(survival)
    }
}

/// Links lost subhalos to the new ones that they choose. Of several that choose one, the highest score has it.
fn mend(graph: &mut Graph, lost: &Cores, choices: &[Option<Choice>], first_node: u32, is_new: &mut [bool]) {
    let mut claims: Vec<_> =
        lost.subhalos.iter().zip(choices).filter_map(|(core, &choice)| Some((core.node, choice?))).collect();
    claims.sort_by(|(_, a), (_, b)| b.score.total_cmp(&a.score));
    for (node, choice) in claims {
        if std::mem::take(&mut is_new[choice.row as usize]) {
            let found = first_node + choice.row;
            (graph.descendants[node as usize], graph.progenitors[found as usize]) = (found, node);
            graph.mended += 1;
        }
    }
}
