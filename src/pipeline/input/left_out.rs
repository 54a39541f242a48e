//! Tells of gas and stars that a run leaves out of its halos.

use crate::ground::records::particles::{GAS, STARS};
use crate::params::HaloSettings;
use crate::snapshot::Snapshot;

/// Returns whether there was anything to say. With `stars_may_form`, other snapshots follow this one.
pub fn note(snapshot: &Snapshot, halos: &HaloSettings, stars_may_form: bool) -> bool {
    let is_free = |kind: &usize| !halos.types.contains(kind) && !halos.attach.contains(kind);
    let left_out: Vec<usize> =
        [GAS, STARS].into_iter().filter(|&kind| snapshot.has_mass(kind)).filter(is_free).collect();
    if left_out.is_empty() {
        return false;
    }
    let mut wanted = [&halos.attach[..], &left_out].concat();
    wanted.extend(Some(STARS).filter(|stars| stars_may_form && is_free(stars)));
    wanted.sort_unstable();
    wanted.dedup();
    let (subject, flag) = (names(&left_out, " and "), names(&wanted, ","));
    log::info!("the snapshot has {subject}, which the halos leave out; --attach {flag} makes them members");
    true
}

fn names(types: &[usize], separator: &str) -> String {
    let name = |&kind: &usize| match kind {
        GAS => "gas".to_owned(),
        STARS => "stars".to_owned(),
        _ => kind.to_string(),
    };
    types.iter().map(name).collect::<Vec<_>>().join(separator)
}
