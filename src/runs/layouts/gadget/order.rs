//! Whether a GADGET-4 or AREPO snapshot is in its catalogue's order, on which every member list rests.

use crate::Result;
use crate::runs::files::dataset::Dataset;
use crate::runs::files::pieces::Pieces;
use crate::runs::layouts::provenance::{self, Verdict};
use crate::runs::members::Members;
use crate::runs::source::Source;

/// A group, and the rows of the snapshot that should be its dark matter.
#[derive(Clone, Copy)]
struct Trial {
    group: u64,
    first_row: u64,
    size: u64,
}

/// Either test passes where the files lack what it needs.
pub fn check(source: &Source, snapshot: &Pieces, members: &Members, kind: usize) -> Result<()> {
    let filled: Vec<_> = (0..members.spans.len()).filter(|&group| !members.spans[group].is_empty()).collect();
    let trial = |group: usize| {
        let span = &members.spans[group];
        Trial { group: group as u64, first_row: span.start, size: span.end - span.start }
    };
    let trials: Vec<_> = provenance::sample(&filled).into_iter().map(trial).collect();
    let refuse = |evidence: String| {
        let evidence = format!("the particles are not in the binding order of the catalogue, since {evidence}");
        Err(provenance::foreign(source, snapshot.first(), evidence))
    };
    // Nothing else needs the positions, so a failure to read them stops nothing.
    if let Some(verdict) = strays(source, snapshot, members, kind, &trials).ok().flatten().filter(Verdict::is_against) {
        return refuse(format!("{verdict} lie far from their members"));
    }
    match wrong_leaders(source, members, &trials)?.filter(Verdict::is_against) {
        Some(verdict) => refuse(format!("{verdict} do not begin with their most bound particle")),
        None => Ok(()),
    }
}

/// The groups whose first member lies nearer to another of the groups, or further away than their size allows.
fn strays(
    source: &Source,
    snapshot: &Pieces,
    members: &Members,
    kind: usize,
    trials: &[Trial],
) -> Result<Option<Verdict>> {
    let centres = source.pieces.dataset("Group/GroupPos", None)?;
    let positions = snapshot.dataset(&format!("PartType{kind}/Coordinates"), None)?;
    if centres.rows() != members.spans.len() as u64 || positions.rows() != members.ids.rows() {
        return Ok(None);
    }
    let centres: Vec<[f64; 3]> = centres.pick(trials.iter().map(|trial| trial.group))?;
    let positions: Vec<[f64; 3]> = positions.pick(trials.iter().map(|trial| trial.first_row))?;
    // An isolated system has a box size that means nothing.
    let holds_all = |side: &f64| centres.as_flattened().iter().all(|x| (0.0..=*side).contains(x)) && *side > 0.0;
    let side = source.header()?.scalar::<f64>("Header", "BoxSize")?.filter(holds_all).unwrap_or(f64::INFINITY);
    let distance = |a: [f64; 3], b: [f64; 3]| {
        let gaps = [0, 1, 2].map(|axis| (a[axis] - b[axis]).abs());
        gaps.iter().map(|gap| gap.min(side - gap).powi(2)).sum::<f64>().sqrt()
    };
    let is_stray = |place: usize| {
        // The side of the cube that its members once filled. Real groups reach a third as far.
        let reach = side * (trials[place].size as f64 / members.ids.rows() as f64).cbrt();
        let nearest = centres.iter().map(|&centre| distance(positions[place], centre)).fold(reach, f64::min);
        distance(positions[place], centres[place]) > nearest
    };
    Ok(Some(Verdict::of((0..trials.len()).map(is_stray))))
}

/// The groups that do not begin with the most bound particle of their main subhalo. Where that may be a baryon, or
/// there is no subhalo, a group is not tried.
fn wrong_leaders(source: &Source, members: &Members, trials: &[Trial]) -> Result<Option<Verdict>> {
    let [lengths, main_subhalos, most_bound] = ["Group/GroupLen", "Group/GroupFirstSub", "Subhalo/SubhaloIDMostbound"]
        .map(|name| source.pieces.dataset(name, None));
    let (lengths, main_subhalos, most_bound) = (lengths?, main_subhalos?, most_bound?);
    if [&lengths, &main_subhalos].iter().any(|dataset| dataset.rows() != members.spans.len() as u64) {
        return Ok(None);
    }
    let of_trials = |dataset: &Dataset| dataset.pick::<i64, 1>(trials.iter().map(|trial| trial.group));
    let (mut subhalos, mut rows) = (Vec::new(), Vec::new());
    for ((trial, [length]), [subhalo]) in trials.iter().zip(of_trials(&lengths)?).zip(of_trials(&main_subhalos)?) {
        if length as u64 == trial.size && (subhalo as u64) < most_bound.rows() {
            subhalos.push(subhalo as u64);
            rows.push(trial.first_row);
        }
    }
    let (named, stored) = (most_bound.pick::<i64, 1>(subhalos)?, members.ids.pick::<i64, 1>(rows)?);
    // AREPO may store it in 32 signed bits, where a larger ID wraps or sticks at the limit.
    let comparable = named.into_iter().zip(stored).filter(|&([named], _)| named != i64::from(i32::MAX));
    Ok(Some(Verdict::of(comparable.map(|([named], [stored])| named as u32 != stored as u32))))
}
