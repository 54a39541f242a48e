//! The outputs of one run, in order of time.

use std::collections::BTreeSet;
use std::path::Path;

use super::run::Run;
use crate::runs::files::tags;
use crate::runs::source::Source;
use crate::{Error, Result};

/// The catalogues that `paths` stand for, the latest first. `wanted` chooses within folders.
pub fn latest_first(paths: &[impl AsRef<Path>], wanted: &[String]) -> Result<Vec<Source>> {
    let mut sources = Vec::new();
    for run in Run::find_all(paths)? {
        for tag in run.tags(wanted)? {
            sources.push(run.source(Some(&tag))?);
        }
    }
    // A run that is not cosmological has the same redshift throughout, and only its time tells the order.
    sources.sort_by(|a, b| a.redshift.total_cmp(&b.redshift).then(b.time.total_cmp(&a.time)));
    // A shell pattern names every piece of a split catalogue.
    sources.dedup_by(|a, b| a.path() == b.path());
    if sources.len() < 2 {
        let remedy = "give a folder with --snap FIRST..LAST, or several catalogues";
        return Err(Error::new("following halos through time needs at least two snapshots", remedy));
    }
    if let Some([a, b]) = sources.windows(2).find(|pair| is_one_time(&pair[0], &pair[1])) {
        let epoch = if a.is_static { format!("time {}", a.time) } else { format!("redshift {}", a.redshift) };
        let cause = format!("{} and {} are both at {epoch}", a.path().display(), b.path().display());
        return Err(Error::new(cause, "give each snapshot of one run once, or compare runs with `matchmaker match`"));
    }
    if paths.len() > 1 {
        tag_by_paths(&mut sources);
    }
    Ok(sources)
}

/// Two programs' catalogues of one snapshot may differ by rounding. Outputs of one run never come so close.
fn is_one_time(a: &Source, b: &Source) -> bool {
    let is_close = |a: f64, b: f64| (a - b).abs() <= 1e-10 * a.abs().max(b.abs());
    is_close(1.0 + a.redshift, 1.0 + b.redshift) && is_close(a.time, b.time)
}

/// Catalogues that were found one by one have tags that know nothing of the others.
fn tag_by_paths(sources: &mut [Source]) {
    let usual: Vec<_> = sources.iter().map(|source| source.tag.clone()).collect();
    let are_distinct = usual.iter().collect::<BTreeSet<_>>().len() == usual.len();
    if are_distinct && sources.iter().all(|source| !source.layout.is_ours()) {
        return;
    }
    let prefix = |source: &Source| tags::prefix(source.path(), source.pieces.paths().len() > 1);
    let prefixes: Vec<_> = sources.iter().map(prefix).collect();
    for (source, tag) in sources.iter_mut().zip(tags::among(&prefixes, &usual)) {
        source.tag = tag;
    }
}
