//! Sorts the nodes into trees, and gives each its row.

use std::ops::Range;

use rayon::prelude::*;

use super::cores::Particle;
use super::graph::{Graph, NONE};
use crate::ground::algorithms::disjoint_sets::DisjointSets;
use crate::ground::records::particles::{GAS, STARS};

/// Within a tree, rows go from the latest output to the earliest, and then as in the catalogue. Trees are in the same
/// order by their first rows.
pub struct Forest {
    /// The rows of each tree.
    pub trees: Vec<Range<usize>>,
    /// The node in each row.
    pub nodes: Vec<u32>,
    /// The row of each node.
    rows: Vec<u32>,
}

impl Forest {
    /// `most_bound` has the most bound particle of each node.
    pub fn grow(graph: &Graph, most_bound: &[Option<Particle>]) -> Self {
        let sets = connect(graph, most_bound);
        let in_order = || graph.outputs.iter().rev().cloned().flatten();
        let (mut tree_of_set, mut lengths) = (vec![NONE; most_bound.len()], Vec::<usize>::new());
        for node in in_order() {
            let tree = &mut tree_of_set[sets.find(node) as usize];
            if *tree == NONE {
                *tree = lengths.len() as u32;
                lengths.push(0);
            }
            lengths[*tree as usize] += 1;
        }

        // Each range grows from its start to its length.
        let mut trees = Vec::with_capacity(lengths.len());
        let mut start = 0;
        for length in lengths {
            trees.push(start..start);
            start += length;
        }
        let (mut nodes, mut rows) = (vec![0; most_bound.len()], vec![0; most_bound.len()]);
        for node in in_order() {
            let tree = &mut trees[tree_of_set[sets.find(node) as usize] as usize];
            (nodes[tree.end], rows[node as usize]) = (node, tree.end as u32);
            tree.end += 1;
        }
        Self { trees, nodes, rows }
    }

    /// The `width` values of each node, in the order of the rows.
    pub fn arrange<T: Copy + Send + Sync>(&self, values: &[T], width: usize) -> Vec<T> {
        let value = |place: usize| values[self.nodes[place / width] as usize * width + place % width];
        (0..values.len()).into_par_iter().map(value).collect()
    }

    /// Links from node to node, as links from row to row.
    pub fn arrange_links(&self, links: &[u32]) -> Vec<u32> {
        let row_of = |node: u32| if node == NONE { NONE } else { self.rows[node as usize] };
        self.nodes.par_iter().map(|&node| row_of(links[node as usize])).collect()
    }

    /// `value(tree, row)` for each row.
    pub fn map_rows<T>(&self, value: impl Fn(usize, usize) -> T) -> Vec<T> {
        let mut values = Vec::with_capacity(self.nodes.len());
        for (tree, rows) in self.trees.iter().enumerate() {
            values.extend(rows.clone().map(|row| value(tree, row)));
        }
        values
    }
}

/// Joins nodes that are linked, that share a FoF group, or that have the same most bound particle at any two times.
fn connect(graph: &Graph, most_bound: &[Option<Particle>]) -> DisjointSets {
    let sets = DisjointSets::new(most_bound.len());
    for nodes in &graph.outputs {
        nodes.clone().into_par_iter().for_each(|node| {
            let at = node as usize;
            let shares_group =
                node > nodes.start && graph.groups[at] != NONE && graph.groups[at - 1] == graph.groups[at];
            let neighbour = if shares_group { node - 1 } else { NONE };
            for other in [graph.descendants[at], graph.progenitors[at], neighbour] {
                if other != NONE {
                    sets.join(node, other);
                }
            }
        });
    }
    let mut leaders: Vec<_> = most_bound.iter().zip(0..).filter_map(|(&leader, node)| Some((leader?, node))).collect();
    // The last time that an ID leads as gas comes just before the first time that it does as a star.
    leaders.par_sort_unstable_by_key(|&(Particle { id, kind }, node)| {
        (id, usize::from(kind) != GAS, usize::from(kind) != STARS, kind, node)
    });
    let output_of = |node: u32| graph.outputs.partition_point(|nodes| nodes.end <= node);
    leaders.par_windows(2).for_each(|pair| {
        let [(first, first_node), (second, second_node)] = [pair[0], pair[1]];
        let is_gas_then_star = first.id == second.id && [first.kind, second.kind].map(usize::from) == [GAS, STARS];
        if first == second || (is_gas_then_star && output_of(first_node) < output_of(second_node)) {
            sets.join(first_node, second_node);
        }
    });
    sets
}
