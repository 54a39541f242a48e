//! The subhalos of all outputs, and the links between them.

use std::ops::Range;

/// Stands in for a node, or a row, where there is none.
pub const NONE: u32 = u32::MAX;

/// Nodes are numbered output by output from the earliest, and within one as its catalogue's rows are.
#[derive(Default)]
pub struct Graph {
    /// The nodes of each output.
    pub outputs: Vec<Range<u32>>,
    pub descendants: Vec<u32>,
    pub progenitors: Vec<u32>,
    /// The row of each node's FoF group in its catalogue.
    pub groups: Vec<u32>,
    /// The links that pass over an output.
    pub mended: usize,
}

impl Graph {
    /// Adds unlinked nodes in these FoF groups, and returns them. There is no room for 2³² nodes in all.
    pub fn add_output(&mut self, groups: &[u32]) -> Option<Range<u32>> {
        let end = u32::try_from(self.groups.len() + groups.len()).ok().filter(|&end| end != NONE)?;
        let nodes = self.groups.len() as u32..end;
        self.groups.extend(groups);
        self.descendants.resize(end as usize, NONE);
        self.progenitors.resize(end as usize, NONE);
        self.outputs.push(nodes.clone());
        Some(nodes)
    }
}
