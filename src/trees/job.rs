//! From a run to its trees.

use std::path::{Path, PathBuf};

use super::cores::Cores;
use super::forest::Forest;
use super::graph::Graph;
use super::linking::{Linker, Stage};
use super::options::Options;
use super::properties::Properties;
use super::run::{self, Attributes};
use super::table::{Output, Trees};
use super::{columns, write};
use crate::ground::system::interrupt;
use crate::matching::input::{self, Level, Source};
use crate::{Error, Result};

/// Planning it reads only headers, so most mistakes show before the long work.
pub struct Job {
    /// The earliest first.
    sources: Vec<Source>,
    inputs: Vec<PathBuf>,
    level: Level,
    skip: usize,
}

impl Job {
    pub fn plan(runs: &[impl AsRef<Path>], options: &Options) -> Result<Self> {
        let mut sources = input::latest_first(runs, &options.snapshots)?;
        sources.reverse();
        run::check_is_one(&sources)?;
        let inputs = sources.iter().map(input::files).collect::<Result<Vec<_>>>()?.concat();
        Ok(Self { level: run::level(&sources)?, sources, inputs, skip: options.skip })
    }

    pub fn outputs(&self) -> usize {
        self.sources.len()
    }

    /// Builds the trees and writes them, once `path` is seen to be writable.
    pub fn run_into(&self, path: &Path, progress: impl Fn()) -> Result<Trees> {
        let file = write::stage(path, &self.inputs)?;
        let trees = self.run(progress)?;
        write::to(file, &trees).map(|()| trees)
    }

    /// Calls `progress` after each output.
    pub fn run(&self, progress: impl Fn()) -> Result<Trees> {
        let attributes = Attributes::of(&self.sources[self.sources.len() - 1])?;
        let (graph, properties) = self.link(progress)?;
        let forest = Forest::grow(&graph, &properties.most_bound);
        if forest.trees.iter().any(|tree| i32::try_from(tree.len()).is_err()) {
            return Err(too_many());
        }
        interrupt::check()?;
        let times: Vec<_> = self.sources.iter().map(|source| source.time).collect();
        Ok(Trees {
            outputs: self.sources.iter().map(describe).collect(),
            mended: graph.mended,
            columns: columns::all(&forest, graph, properties, &times),
            trees: forest.trees,
            of_subhalos: self.level == Level::Subhalos,
            skip: self.skip,
            attributes,
            inputs: self.inputs.clone(),
        })
    }

    /// Holds the cores of three outputs at a time, and those of lost subhalos that may yet be found.
    fn link(&self, progress: impl Fn()) -> Result<(Graph, Properties)> {
        let (mut graph, mut properties) = (Graph::default(), Properties::new());
        let (mut linker, no_cores) = (Linker::new(self.skip), Cores::default());
        let mut upcoming = Some(self.open(&self.sources[0], &mut graph, &mut properties)?);
        let mut particles_before = None;
        for (number, source) in self.sources.iter().enumerate() {
            let stage = upcoming.take().expect("each output is opened a step ahead");
            if let Some(next) = self.sources.get(number + 1) {
                upcoming = Some(self.open(next, &mut graph, &mut properties)?);
            }
            // Our own headers have this count, and were compared when the job was planned.
            let particles = stage.catalogue.particles_in_box.filter(|_| source.layout != input::Layout::Own);
            if let Some((before, now)) = particles_before.zip(particles).filter(|(before, now)| before != now) {
                let evidence = format!("they have {before} and {now} dark-matter particles");
                return Err(run::different_runs(&self.sources[number - 1], source, evidence));
            }
            particles_before = particles;

            let has_halos = !stage.nodes.is_empty();
            let survival = linker.link(&mut graph, stage, upcoming.as_ref().map_or(&no_cores, |next| &next.cores))?;
            if has_halos && survival.is_implausible() {
                let (dissolved, tried) = (survival.dissolved, survival.tried);
                let evidence =
                    format!("the cores of {dissolved} of the first's {tried} large halos are not in the second");
                return Err(run::different_runs(&self.sources[number - 1], source, evidence));
            }
            progress();
        }
        Ok((graph, properties))
    }

    /// Adds an output's nodes and their properties.
    fn open(&self, source: &Source, graph: &mut Graph, properties: &mut Properties) -> Result<Stage> {
        let catalogue = input::open(source, self.level)?;
        let groups = catalogue.hosts.clone().unwrap_or_else(|| (0..catalogue.sizes.len() as u32).collect());
        let nodes = graph.add_output(&groups).ok_or_else(too_many)?;
        let cores = Cores::read(&catalogue, nodes.clone())?;
        properties.append(source, &catalogue, &cores)?;
        Ok(Stage { catalogue, nodes, cores })
    }
}

fn too_many() -> Error {
    Error::new("there are 2^32 subhalos or more in the run, or 2^31 in one tree", "choose fewer outputs with --snap")
}

fn describe(source: &Source) -> Output {
    let (catalogue, snapshot) = (source.path().to_owned(), source.tag.clone());
    Output { catalogue, snapshot, redshift: source.redshift, time: source.time }
}
