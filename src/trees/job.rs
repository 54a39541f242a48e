//! From a run to its trees.

use std::path::{Path, PathBuf};

use super::cores::Cores;
use super::forest::Forest;
use super::graph::{Graph, too_many};
use super::linking::{Linker, Survival};
use super::options::Options;
use super::properties::Properties;
use super::stages::Stages;
use super::{columns, tracked};
use crate::Result;
use crate::ground::system::interrupt;
use crate::runs::{self, Level, Source, length_unit, one_run, settings};
use crate::tree_file::{self, Attributes, Output, Trees};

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
        let mut sources = runs::latest_first(runs, &options.snapshots)?;
        sources.reverse();
        length_unit::infer(&mut sources)?;
        one_run::check_is_one(&sources)?;
        let inputs = sources.iter().map(Source::files).collect::<Result<Vec<_>>>()?.concat();
        let level = one_run::level(&sources)?;
        settings::warn_of_differences(&sources, level, true)?;
        Ok(Self { level, sources, inputs, skip: options.skip })
    }

    pub fn outputs(&self) -> usize {
        self.sources.len()
    }

    /// Builds the trees and writes them, once `path` is seen to be writable.
    pub fn run_into(&self, path: &Path, id_bits: tree_file::IdBits, progress: impl Fn()) -> Result<Trees> {
        let file = tree_file::stage(path, &self.inputs)?;
        let trees = self.run(progress)?;
        tree_file::write(file, &trees, id_bits).map(|()| trees)
    }

    /// Calls `progress` after each output.
    pub fn run(&self, progress: impl Fn()) -> Result<Trees> {
        let attributes = Attributes::of(&self.sources[self.sources.len() - 1])?;
        let (graph, properties) = match self.sources.iter().any(Source::has_tracks) {
            true => tracked::link(&self.sources, self.skip, progress)?,
            false => self.link(progress)?,
        };
        self.warn_of_empty_outputs(&graph);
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

    /// Before the first halos, an empty output is ordinary. After them it cuts every branch, unless it is skipped.
    fn warn_of_empty_outputs(&self, graph: &Graph) {
        let mut first = 0;
        for alike in graph.outputs.chunk_by(|a, b| a.is_empty() == b.is_empty()) {
            let (count, is_last) = (alike.len(), first + alike.len() == graph.outputs.len());
            if first > 0 && alike[0].is_empty() && (is_last || count > self.skip) {
                let (path, noun) = (self.sources[first].path().display(), self.level.noun());
                let others = if count > 1 { format!(", nor have the next {}", count - 1) } else { String::new() };
                let skip = if is_last { String::new() } else { format!("pass over it with --skip {count}, or ") };
                log::warn!(
                    "{path} has no {noun}s{others}, so every branch is cut there; {skip}leave it out with --snap"
                );
            }
            first += count;
        }
    }

    /// Holds the cores of four outputs at a time, and those of lost subhalos that may yet be found.
    fn link(&self, progress: impl Fn()) -> Result<(Graph, Properties)> {
        let (mut graph, mut linker) = (Graph::default(), Linker::new(self.skip));
        let mut stages = Stages::new(&self.sources, self.level);
        let (mut current, mut next) = (stages.read_next()?, stages.read_next()?);
        current.iter().for_each(|first| graph.add_output(first.groups()));
        let no_cores = Cores::default();
        for number in 0..self.sources.len() {
            let stage = current.expect("each output is read ahead of its turn");
            next.iter().for_each(|next| graph.add_output(next.groups()));
            let has_halos = !stage.nodes.is_empty();
            // Reading keeps only one thread busy, so it goes on beside the linking. That stays on this thread, which
            // is the one that hears of an interrupt.
            let mut after_next = Ok(None);
            let survival = rayon::in_place_scope(|scope| {
                scope.spawn(|_| after_next = stages.read_next());
                linker.link(&mut graph, stage, next.as_ref().map_or(&no_cores, |next| &next.cores))
            })?;
            if has_halos && survival.is_implausible() {
                let Survival { dissolved, tried } = survival;
                let evidence =
                    format!("the cores of {dissolved} of the first's {tried} large halos are not in the second");
                return Err(one_run::lost_halos(
                    &self.sources[number - 1],
                    &self.sources[number],
                    self.level,
                    evidence,
                )?);
            }
            (current, next) = (next, after_next?);
            progress();
        }
        Ok((graph, stages.properties))
    }
}

fn describe(source: &Source) -> Output {
    let (catalogue, snapshot) = (source.path().to_owned(), source.tag.clone());
    Output { catalogue, snapshot, redshift: source.redshift, time: source.time }
}
