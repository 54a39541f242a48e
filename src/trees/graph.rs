//! The subhalos of all outputs, and the links between them.

use std::ops::Range;

use crate::Error;

/// Stands in for a node, or a row, where there is none.
pub const NONE: u32 = u32::MAX;

/// Nodes are numbered output by output from the earliest, and within one as its catalogue's rows are.
#[derive(Default)]
pub struct Graph {
    /// The nodes of each output.
    pub outputs: Vec<Range<u32>>,
    pub descendants: Vec<u32>,
    pub progenitors: Vec<u32>,
    /// The row of each node's FoF group in its catalogue, or [`NONE`] for a hostless track.
    pub groups: Vec<u32>,
    /// Each node's track, if the catalogues have tracks. An output's nodes are then in the order of groups and ranks.
    pub tracks: Option<Vec<u32>>,
    /// The links that pass over an output.
    pub mended: usize,
}

impl Graph {
    /// Adds unlinked nodes in these FoF groups.
    pub fn add_output(&mut self, groups: impl Iterator<Item = u32>) {
        let start = self.groups.len();
        self.groups.extend(groups);
        self.descendants.resize(self.groups.len(), NONE);
        self.progenitors.resize(self.groups.len(), NONE);
        self.outputs.push(start as u32..self.groups.len() as u32);
    }
}

pub fn too_many() -> Error {
    Error::new("there are 2^32 subhalos or more in the run, or 2^31 in one tree", "choose fewer outputs with --snap")
}
