//! Stars and gas in the vote, on made-up runs.

use std::ops::Range;

use crate::layouts::{DARK_MATTER, GAS, Layout, Particle, Snapshot, store};
use crate::support::{Scratch, halos};
use crate::table::{self, follow, run_of};

const STARS: u8 = 4;

/// Each group is one subhalo, with these members in turn.
fn output(groups: &[&[(Range<u64>, u8)]]) -> Snapshot {
    let members = |runs: &&[(Range<u64>, u8)]| -> Vec<Particle> {
        runs.iter().flat_map(|(ids, kind)| ids.clone().map(|id| (id, *kind))).collect()
    };
    let groups: Vec<_> = groups.iter().map(members).collect();
    Snapshot { subhalos: Some(groups.iter().map(|members| vec![members.len()]).collect()), groups, ..halos(0) }
}

/// The row of each first subhalo's descendant in the second of two catalogues, and the number of trees.
fn descendants(scratch: &Scratch) -> (Vec<Option<usize>>, usize) {
    scratch.succeeds("trees a");
    let trees = table::read(&scratch.path("trees.hdf5"));
    let mut earlier: Vec<_> = (0..trees["SnapNum"].len()).filter(|&row| trees["SnapNum"][row] == 0.0).collect();
    earlier.sort_by_key(|&row| trees["SubhaloNr"][row] as usize);
    let descendant = |row| follow(&trees, "TreeDescendant", row).map(|later| trees["SubhaloNr"][later] as usize);
    (earlier.into_iter().map(descendant).collect(), trees["TreeIndex"].iter().filter(|&&index| index == 0.0).count())
}

/// The host takes all of its satellite's dark matter. The types are in order, as in AREPO's member lists.
fn stripping() -> [Snapshot; 2] {
    [
        output(&[&[(0..100, DARK_MATTER)], &[(100..140, DARK_MATTER), (500..520, STARS)]]),
        output(&[&[(0..140, DARK_MATTER)], &[(500..520, STARS)]]),
    ]
}

#[test]
fn a_galaxy_outlives_its_dark_matter() {
    assert_eq!(descendants(&run_of(Layout::Own, &stripping())).0, [Some(0), Some(1)]);
}

#[test]
fn a_list_of_members_in_subfinds_catalogue_has_their_types_by_its_order() {
    let (outputs, scratch) = (stripping(), run_of(Layout::Arepo, &stripping()));
    for (number, output) in outputs.iter().enumerate() {
        let ids: Vec<u64> = output.groups.iter().flatten().map(|&(id, _)| id).collect();
        store(&scratch.edit(&format!("a/fof_subhalo_tab_00{number}.hdf5")), "IDs/ID", &ids);
        std::fs::remove_file(scratch.path(&format!("a/snap_00{number}.hdf5"))).unwrap();
    }
    assert_eq!(descendants(&scratch).0, [Some(0), Some(1)]);
}

#[test]
fn stars_are_not_the_dark_matter_that_has_their_ids() {
    let both = output(&[&[(0..100, DARK_MATTER)], &[(0..20, STARS), (100..140, DARK_MATTER)]]);
    assert_eq!(descendants(&run_of(Layout::Own, &[both.clone(), both])), (vec![Some(0), Some(1)], 2));
}

#[test]
fn gas_is_followed_into_the_stars_that_keep_its_ids() {
    let outputs = [GAS, STARS].map(|kind| output(&[&[(0..100, DARK_MATTER)], &[(500..520, kind)]]));
    assert_eq!(descendants(&run_of(Layout::Own, &outputs)), (vec![Some(0), Some(1)], 2));
}
