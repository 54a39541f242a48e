//! The real run through our own finder, against GADGET-4's trees and SUBFIND's subhalos.

use std::collections::HashSet;
use std::path::Path;

use crate::common::{repo, shared, succeeds};
use crate::history::gadgets;
use crate::support::{DEFAULT_RESULT, Scratch};
use crate::table::{self, Table, main_branch};

const LAST: usize = 15;

type Members = HashSet<u64>;

/// The IDs of each subhalo of a catalogue, whose `offsets` index `ids`.
fn members(catalogue: &Path, offsets: Vec<f64>, ids: &[f64]) -> Vec<Members> {
    let spans = offsets.into_iter().zip(table::dataset(catalogue, "Subhalo/SubhaloLen"));
    spans
        .map(|(start, length)| ids[start as usize..][..length as usize].iter().map(|&id| id as u64).collect())
        .collect()
}

fn ours(catalogue: &Path) -> Vec<Members> {
    members(catalogue, table::dataset(catalogue, "Subhalo/SubhaloOffset"), &table::dataset(catalogue, "IDs/ID"))
}

fn subfinds(folder: &Path, output: usize) -> Vec<Members> {
    let [catalogue, snapshot] =
        ["fof_subhalo_tab", "snapshot"].map(|stem| folder.join(format!("{stem}_{output:03}.hdf5")));
    let offsets = table::dataset(&catalogue, "Subhalo/SubhaloOffsetType").into_iter().skip(1).step_by(6).collect();
    members(&catalogue, offsets, &table::dataset(&snapshot, "PartType1/ParticleIDs"))
}

/// Whether they share more than half of their union.
fn are_counterparts(a: &Members, b: &Members) -> bool {
    let shared = a.intersection(b).count();
    2 * shared > a.len() + b.len() - shared
}

/// The main branch of each subhalo of the last output, as the members at each step.
fn branches<'a>(trees: &Table, outputs: &'a [Vec<Members>]) -> Vec<Vec<&'a Members>> {
    let members = |row: usize| &outputs[trees["SnapNum"][row] as usize][trees["SubhaloNr"][row] as usize];
    let ends = (0..trees["SnapNum"].len()).filter(|&row| trees["SnapNum"][row] == LAST as f64);
    ends.map(|row| main_branch(trees, row).into_iter().map(members).collect()).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn most_main_branches_are_gadgets() {
    let (scratch, history) = (Scratch::new(), shared("data/history"));
    std::fs::create_dir(scratch.path("own")).unwrap();
    succeeds(scratch.command("find --format hdf5 --subhalos --output own/halos --snapshot").arg(&history));
    println!("{}", scratch.succeeds("trees own"));
    let our_outputs: Vec<_> =
        (0..=LAST).map(|output| ours(&scratch.path(&format!("own/halos_{output:03}.hdf5")))).collect();
    let their_outputs: Vec<_> = (0..=LAST).map(|output| subfinds(&history, output)).collect();
    let found = branches(&table::read(&scratch.path("trees.hdf5")), &our_outputs);
    let expected = branches(&table::read(&gadgets()), &their_outputs);

    let agrees = |theirs: &&Vec<&Members>| {
        let is_same = |ours: &Vec<&Members>| {
            ours.len() == theirs.len() && ours.iter().zip(*theirs).all(|(a, b)| are_counterparts(a, b))
        };
        found.iter().any(is_same)
    };
    let agreeing = expected.iter().filter(agrees).count();
    println!("{agreeing} of GADGET-4's {} main branches agree at every output", expected.len());
    for branch in expected.iter().filter(|branch| !agrees(branch)) {
        let lengths = |branch: &Vec<&Members>| branch.iter().map(|members| members.len()).collect::<Vec<_>>();
        let ours = found.iter().find(|ours| are_counterparts(ours[0], branch[0]));
        println!("members along one that differs: {:?}, and ours {:?}", lengths(branch), ours.map(lengths));
    }
    assert!(10 * agreeing >= 9 * expected.len());
}

#[test]
fn our_subhalos_are_paired_with_subfinds_and_plotted() {
    let (scratch, history) = (Scratch::new(), repo("tests/data/history"));
    succeeds(scratch.command("find --format hdf5 --subhalos --snapshot").arg(history.join("snapshot_015.hdf5")));
    succeeds(scratch.command("match --subhalos --n-bound 20 --snap 15 halos.hdf5").arg(&history));
    let (ours, theirs) = (ours(&scratch.path("halos.hdf5")), subfinds(&history, LAST));
    let counterpart = |row: usize| {
        Some(vec![row as i64, theirs.iter().position(|other| are_counterparts(&ours[row], other))? as i64])
    };
    let expected: Vec<_> = (0..ours.len()).filter_map(counterpart).collect();
    assert!(expected.len() + 2 >= theirs.len());
    assert_eq!(scratch.rows(DEFAULT_RESULT), expected);

    scratch.succeeds("plot halos.hdf5 --output halos.svg");
    let page = std::fs::read_to_string(scratch.path("halos.svg")).unwrap();
    assert!(page.contains(&format!("{} subhalos", ours.len())));
    // One disc for each 0.2 dex that holds a subhalo. All particles have one mass.
    let least = ours.iter().map(Members::len).min().unwrap() as f64;
    let bins: HashSet<_> = ours.iter().map(|members| ((members.len() as f64 / least).log10() / 0.2) as usize).collect();
    assert_eq!(page.matches(r##"r="7" opacity="1" fill="#DE7620""##).count(), bins.len());
}
