//! What is drawn of merger trees: the largest halos' main branches, and one tree's branches side by side.

use crate::tree_file::{Node, StoredTrees};

/// A node and its main progenitors, the latest first.
pub struct Branch {
    pub tree: usize,
    pub nodes: Vec<Node>,
    /// The place in a [`Diagram`] of the branch that it merges into, and the output at which it has.
    pub merger: Option<(usize, usize)>,
}

fn main_branch(stored: &StoredTrees, tree: usize, end: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(end), move |&index| stored.node(tree, index).main_progenitor)
}

fn branch(stored: &StoredTrees, tree: usize, end: usize) -> Branch {
    Branch { tree, nodes: main_branch(stored, tree, end).map(|index| stored.node(tree, index)).collect(), merger: None }
}

/// The branches of the most massive centrals in the last output that has any, the largest first.
pub fn of_largest(stored: &StoredTrees, count: usize) -> Vec<Branch> {
    let trees = 0..stored.trees.len();
    let last = trees.clone().map(|tree| stored.node(tree, 0).output).max();
    let mut ends = Vec::new();
    for tree in trees {
        let nodes = (0..stored.trees[tree].len()).map(|index| (index, stored.node(tree, index)));
        let latest = nodes.take_while(|(_, node)| Some(node.output) == last);
        ends.extend(latest.filter(|(_, node)| node.is_central).map(|(index, node)| (node.mass, tree, index)));
    }
    ends.sort_by(|a, b| b.0.total_cmp(&a.0));
    ends.iter().take(count).map(|&(_, tree, end)| branch(stored, tree, end)).collect()
}

/// A tree's branches from left to right. Each is followed by those that merge into it, the earliest merger first, so
/// that the line of a merger passes over the ends of the branches between.
pub struct Diagram {
    pub branches: Vec<Branch>,
    /// In the whole tree.
    pub total: usize,
}

/// A branch, by the index of its latest node.
struct End {
    index: usize,
    /// The branch that it merges into, which comes before it.
    parent: Option<usize>,
    /// The largest mass on it, or on any branch that leads to it.
    peak: f64,
}

impl Diagram {
    /// Of at most `limit` branches: the most massive, with those that they lead to.
    pub fn new(stored: &StoredTrees, tree: usize, limit: usize) -> Self {
        let ends = ends(stored, tree);
        let mut shown: Vec<_> = (0..ends.len()).collect();
        // The sort is stable, so a branch never comes before its parent.
        shown.sort_by(|&a, &b| ends[b].peak.total_cmp(&ends[a].peak));
        shown.truncate(limit);
        let merger_output =
            |end: usize| stored.node(tree, ends[end].index).descendant.map(|index| stored.node(tree, index).output);
        // A stack gives back the last first.
        shown.sort_by_key(|&end| std::cmp::Reverse((merger_output(end), end)));
        let children =
            |parent: Option<usize>| shown.iter().copied().filter(|&end| ends[end].parent == parent).collect::<Vec<_>>();

        let mut branches = Vec::new();
        let mut waiting: Vec<_> = children(None).into_iter().map(|end| (end, None)).collect();
        while let Some((end, parent_place)) = waiting.pop() {
            waiting.extend(children(Some(end)).into_iter().map(|child| (child, Some(branches.len()))));
            branches
                .push(Branch { merger: parent_place.zip(merger_output(end)), ..branch(stored, tree, ends[end].index) });
        }
        Self { branches, total: ends.len() }
    }
}

fn ends(stored: &StoredTrees, tree: usize) -> Vec<End> {
    let mut branch_of = vec![None; stored.trees[tree].len()];
    let mut ends = Vec::new();
    for index in 0..branch_of.len() {
        if branch_of[index].is_some() {
            continue;
        }
        let mut peak: f64 = 0.0;
        for earlier in main_branch(stored, tree, index) {
            branch_of[earlier] = Some(ends.len());
            peak = peak.max(stored.node(tree, earlier).mass);
        }
        ends.push(End { index, parent: stored.node(tree, index).descendant.and_then(|later| branch_of[later]), peak });
    }
    for end in (0..ends.len()).rev() {
        if let Some(parent) = ends[end].parent {
            ends[parent].peak = ends[parent].peak.max(ends[end].peak);
        }
    }
    ends
}
