//! What EAGLE's particle files tell of a catalogue's members, through each particle's `GroupNumber`.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::Result;
use crate::runs::files::dataset::{self, CHUNK};
use crate::runs::files::faults::damaged;
use crate::runs::files::pieces::{Pieces, RowCounts};
use crate::runs::layouts::provenance::{self, Verdict};
use crate::runs::members::{Labelled, Members};
use crate::runs::source::Source;

pub fn group_numbers(kind: usize) -> String {
    format!("PartType{kind}/GroupNumber")
}

/// One type of the `particles`, once a few of them are seen to be among the `members` of the groups that they name.
pub fn read(source: &Source, particles: &Pieces, members: &Members, kind: usize) -> Result<Labelled> {
    let [ids, group_numbers] =
        particles.table([&format!("PartType{kind}/ParticleIDs"), &group_numbers(kind)], RowCounts::particles(kind))?;
    let labelled = Labelled { ids, group_numbers };
    let mut failures = Vec::new();
    for (group, id) in provenance::sample(&one_of_many_groups(&labelled)?) {
        let span = members.spans.get(group as usize).cloned().unwrap_or_default();
        failures.push(!members.ids.gather::<u64>(&[span])?.contains(&id));
    }
    let verdict = Verdict::of(failures);
    if verdict.is_against() {
        let evidence = format!("{verdict} do not list the particle that has their GroupNumber");
        return Err(provenance::foreign(source, particles.first(), evidence));
    }
    Ok(labelled)
}

/// Groups, each with the ID of a member, from short stretches all along the files.
fn one_of_many_groups(labelled: &Labelled) -> Result<Vec<(u32, u64)>> {
    const STRETCHES: u64 = 16;
    const STRETCH: u64 = 1 << 12;
    let rows = labelled.ids.rows();
    let parts = dataset::chunks(0..rows, rows.div_ceil(STRETCHES).max(STRETCH));
    // Where the files are in order of group, the small groups at the end of a part are the many.
    let stretches: Vec<_> = parts.map(|part| part.end.saturating_sub(STRETCH).max(part.start)..part.end).collect();
    let particles = labelled.group_numbers.gather(&stretches)?.into_iter().zip(labelled.ids.gather(&stretches)?);
    let by_group: BTreeMap<_, _> = particles.filter_map(|(number, id)| Some((Labelled::group(number)?, id))).collect();
    Ok(by_group.into_iter().collect())
}

/// How many of them each of the groups of these `lengths` has.
pub fn sizes(labelled: &Labelled, particles: &Pieces, lengths: &[u64]) -> Result<Vec<u64>> {
    let (mut sizes, mut numbers) = (vec![0; lengths.len()], Vec::new());
    for rows in dataset::chunks(0..labelled.group_numbers.rows(), CHUNK) {
        labelled.group_numbers.read(rows, &mut numbers)?;
        for group in numbers.iter().filter_map(|&number| Labelled::group(number)).map(|group| group as usize) {
            if sizes.get(group) == lengths.get(group) {
                let cause =
                    format!("more particles have GroupNumber {} than the catalogue gives that group", group + 1);
                return Err(damaged(particles.first(), cause));
            }
            sizes[group] += 1;
        }
    }
    Ok(sizes)
}

/// Whether each row of the member list is one of them. The labels name groups, which is no help for subhalos.
pub fn marks(labelled: &Labelled, members: &Members) -> Result<Vec<bool>> {
    let (mut own, mut ids, mut numbers) = (Vec::<u64>::new(), Vec::new(), Vec::new());
    for rows in dataset::chunks(0..labelled.ids.rows(), CHUNK) {
        labelled.ids.read(rows.clone(), &mut ids)?;
        labelled.group_numbers.read(rows, &mut numbers)?;
        own.extend(
            ids.iter().zip(&numbers).filter(|&(_, &number)| Labelled::group(number).is_some()).map(|(id, _)| id),
        );
    }
    own.par_sort_unstable();
    let mut marks = Vec::with_capacity(members.ids.rows() as usize);
    for rows in dataset::chunks(0..members.ids.rows(), CHUNK) {
        members.ids.read(rows, &mut ids)?;
        marks.par_extend(ids.par_iter().map(|id| own.binary_search(id).is_ok()));
    }
    Ok(marks)
}
