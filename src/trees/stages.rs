//! Reads a run's outputs in turn, as far as linking needs them.

use std::ops::Range;

use super::cores::Cores;
use super::graph::{NONE, too_many};
use super::properties::Properties;
use super::run;
use crate::Result;
use crate::matching::input::{self, Catalogue, Layout, Level, Source};

/// An output that is ready to be linked.
pub struct Stage {
    pub catalogue: Catalogue,
    pub nodes: Range<u32>,
    pub cores: Cores,
}

impl Stage {
    /// The FoF group of each node.
    pub fn groups(&self) -> impl Iterator<Item = u32> {
        (0..self.nodes.len()).map(|row| self.catalogue.hosts.as_ref().map_or(row as u32, |hosts| hosts[row]))
    }
}

pub struct Stages<'a> {
    sources: std::slice::Iter<'a, Source>,
    level: Level,
    next_node: u32,
    /// An earlier output, and the dark-matter particles of its snapshot.
    counted: Option<(&'a Source, u64)>,
    /// Of all the nodes so far.
    pub properties: Properties,
}

impl<'a> Stages<'a> {
    pub fn new(sources: &'a [Source], level: Level) -> Self {
        Self { sources: sources.iter(), level, next_node: 0, counted: None, properties: Properties::new() }
    }

    pub fn read_next(&mut self) -> Result<Option<Stage>> {
        let Some(source) = self.sources.next() else { return Ok(None) };
        let catalogue = input::open(source, self.level)?;
        // Our own headers have this count, and were compared when the job was planned.
        if let Some(now) = catalogue.particles_in_box.filter(|_| source.layout != Layout::Own) {
            let &mut (earlier, before) = self.counted.get_or_insert((source, now));
            if before != now {
                let evidence = format!("they have {before} and {now} dark-matter particles");
                return Err(run::different_runs(earlier, source, evidence));
            }
        }
        let end = self.next_node.checked_add(catalogue.sizes.len() as u32).filter(|&end| end != NONE);
        let nodes = self.next_node..end.ok_or_else(too_many)?;
        self.next_node = nodes.end;
        let cores = Cores::read(&catalogue, nodes.clone())?;
        self.properties.append(source, &catalogue, &cores)?;
        Ok(Some(Stage { catalogue, nodes, cores }))
    }
}
