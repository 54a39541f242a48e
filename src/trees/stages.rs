//! Reads a run's outputs in turn, as far as linking needs them.

use std::ops::Range;

use super::cores::Cores;
use super::graph::{NONE, too_many};
use super::properties::Properties;
use crate::Result;
use crate::runs::{Catalogue, Level, Source};

/// An output that is ready to be linked.
pub struct Stage {
    /// One for each particle type that votes, the main one first.
    pub catalogues: Vec<Catalogue>,
    pub nodes: Range<u32>,
    pub cores: Cores,
}

impl Stage {
    /// The FoF group of each node.
    pub fn groups(&self) -> impl Iterator<Item = u32> {
        (0..self.nodes.len()).map(|row| self.catalogues[0].hosts.as_ref().map_or(row as u32, |hosts| hosts[row]))
    }
}

pub struct Stages<'a> {
    sources: std::slice::Iter<'a, Source>,
    level: Level,
    next_node: u32,
    /// Of all the nodes so far.
    pub properties: Properties,
}

impl<'a> Stages<'a> {
    pub fn new(sources: &'a [Source], level: Level) -> Self {
        Self { sources: sources.iter(), level, next_node: 0, properties: Properties::new() }
    }

    pub fn read_next(&mut self) -> Result<Option<Stage>> {
        let Some(source) = self.sources.next() else { return Ok(None) };
        let catalogues = source.open_each_type(self.level)?;
        let end = self.next_node.checked_add(catalogues[0].sizes.len() as u32).filter(|&end| end != NONE);
        let nodes = self.next_node..end.ok_or_else(too_many)?;
        self.next_node = nodes.end;
        let cores = Cores::read(&catalogues, nodes.clone())?;
        self.properties.append(source, &catalogues[0], &cores)?;
        Ok(Some(Stage { catalogues, nodes, cores }))
    }
}
