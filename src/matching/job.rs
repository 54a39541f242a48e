//! From runs and options to the catalogues of each table, and from those to the table.

use std::path::{Path, PathBuf};

use super::compare::{Comparison, compare};
use super::cores::Cores;
use super::{Column, Halo, IdMap, Options, Table};
use crate::runs::settings;
use crate::runs::{self, Level, Run, Source};
use crate::{Error, Result};

/// Codes write a snapshot at the step nearest to the time asked for, so scale factors may differ by this fraction.
const SAME_TIME: f64 = 1e-3;

/// The work for one table. Planning it reads only headers, so most mistakes show before the long work.
pub struct Job {
    /// One for each column.
    sources: Vec<Source>,
    /// Every file that is read.
    inputs: Vec<PathBuf>,
    level: Level,
    is_track: bool,
    n_bound: usize,
    id_maps: Vec<IdMap>,
}

impl Job {
    /// One job for each snapshot.
    pub fn matches(runs: &[impl AsRef<Path>], options: &Options) -> Result<Vec<Self>> {
        if runs.len() < 2 {
            return Err(Error::new("matching needs at least two runs", "give the reference run, then the others"));
        }
        let runs = Run::find_all(runs)?;
        let tags = match runs.iter().find(|run| run.is_folder()) {
            Some(folder) if !options.snapshots.is_empty() => {
                folder.tags(&options.snapshots)?.into_iter().map(Some).collect()
            }
            _ => vec![None],
        };
        if tags.len() > 1
            && let Some(run) = runs.iter().find(|run| !run.is_folder())
        {
            return Err(Error::in_file(
                run.path(),
                "this is one snapshot, but --snap asks for several",
                "give its folder",
            ));
        }
        let plan = |tag: &Option<String>| {
            let sources = runs.iter().map(|run| run.source(tag.as_deref())).collect::<Result<Vec<_>>>()?;
            check_redshifts(&sources, options.allow_different_redshifts)?;
            Self::new(sources, false, options)
        };
        tags.iter().map(plan).collect()
    }

    pub fn track(runs: &[impl AsRef<Path>], options: &Options) -> Result<Self> {
        Self::new(runs::latest_first(runs, &options.snapshots)?, true, options)
    }

    fn new(sources: Vec<Source>, is_track: bool, options: &Options) -> Result<Self> {
        if options.n_bound == 0 {
            return Err(Error::new("a core cannot have 0 particles", "set --n-bound to 1 or more"));
        }
        let (maps, others) = (options.id_maps.len(), sources.len() - 1);
        if maps > 1 && maps != others {
            let remedy = format!("give --id-map one for all, or one for each of the {others} after the first");
            return Err(Error::new(format!("there are {maps} ID maps for {} catalogues", sources.len()), remedy));
        }
        let inputs = sources.iter().map(Source::files).collect::<Result<Vec<_>>>()?.concat();
        let level = if options.subhalos { Level::Subhalos } else { Level::Groups };
        settings::warn_of_differences(&sources, level, is_track)?;
        Ok(Self { sources, inputs, level, is_track, n_bound: options.n_bound, id_maps: options.id_maps.clone() })
    }

    pub(super) fn reference(&self) -> &Source {
        &self.sources[0]
    }

    /// The table before any work, which is enough to name its files.
    pub fn outline(&self) -> Table {
        let columns = self.sources.iter().map(|source| column(source, IdMap::Same, false)).collect();
        Table { columns, halos: Vec::new(), is_track: self.is_track, level: self.level, inputs: self.inputs.clone() }
    }

    /// Holds the cores of two catalogues at a time.
    pub fn run(&self) -> Result<Table> {
        let mut first = self.cores(self.reference())?;
        let describe = |&group: &u32| {
            let (group, catalogue) = (group as usize, &first.catalogue);
            let mass = catalogue.masses.as_ref().map(|masses| masses[group]);
            Halo { group, size: catalogue.sizes[group], mass, links: Vec::new() }
        };
        let mut halos: Vec<_> = first.groups.iter().map(describe).collect();
        let mut columns = vec![column(self.reference(), IdMap::Same, false)];
        for (step, source) in self.sources[1..].iter().enumerate() {
            let second = self.cores(source)?;
            let given_map = self.id_maps.get(step).or(self.id_maps.first()).copied();
            let Comparison { links, id_map, no_better_than_chance, no_shared_ids } =
                compare(&first, &second, given_map)?;
            match no_shared_ids {
                // The last few halos of a track may well be lost at once.
                Some(error) if self.is_track => log::warn!("{error}"),
                Some(error) => return Err(error),
                None => {}
            }
            for halo in &mut halos {
                let voter = if self.is_track && step > 0 { halo.partner(step - 1) } else { Some(halo.group) };
                halo.links.extend(voter.and_then(|group| first.core_of(group as u32)).map(|core| links[core]));
            }
            columns.push(column(source, id_map, no_better_than_chance));
            if self.is_track {
                first = second;
            }
        }
        Ok(Table { columns, halos, ..self.outline() })
    }

    fn cores(&self, source: &Source) -> Result<Cores> {
        let cores = Cores::read(source.open(self.level)?, self.n_bound)?;
        if cores.groups.is_empty() {
            let largest = cores.catalogue.sizes.iter().max().unwrap_or(&0);
            let (path, n_bound, particles) = (source.path().display(), self.n_bound, cores.catalogue.particles());
            log::warn!("{path}: no halo has the {n_bound} {particles} of --n-bound (the largest has {largest})");
        }
        Ok(cores)
    }
}

fn column(source: &Source, id_map: IdMap, no_better_than_chance: bool) -> Column {
    let (catalogue, snapshot) = (source.path().to_owned(), source.tag.clone());
    Column { catalogue, snapshot, redshift: source.redshift, id_map, no_better_than_chance }
}

fn check_redshifts(sources: &[Source], allowed: bool) -> Result<()> {
    let reference = &sources[0];
    let at_redshift = |source: &Source| format!("{} is at z = {:.4}", source.path().display(), source.redshift);
    let at_time = |source: &Source| format!("{} is at time {}", source.path().display(), source.time);
    for source in sources {
        let times_differ = (source.time - reference.time).abs() > SAME_TIME * reference.time.abs();
        let cause = if ((1.0 + source.redshift) / (1.0 + reference.redshift)).ln().abs() > SAME_TIME {
            format!("the runs are at different redshifts: {} and {}", at_redshift(reference), at_redshift(source))
        } else if source.is_static && reference.is_static && times_differ {
            format!("the runs are at different times: {} and {}", at_time(reference), at_time(source))
        } else {
            continue;
        };
        if !allowed {
            return Err(Error::new(cause, "choose snapshots of the same time, or add --allow-different-redshifts"));
        }
        log::warn!("{cause}");
    }
    Ok(())
}
