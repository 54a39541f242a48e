//! `--subhalos`.

use std::collections::HashSet;

use crate::common::{repo, shared, succeeds};
use crate::layouts::{GAS, LAYOUTS, Layout, Snapshot};
use crate::plain;
use crate::support::{DEFAULT_RESULT, Scratch, assert_mentions, halos};

/// Each letter is a particle, and a digit is gas. A bar ends a subhalo, and what follows the last is bound to none.
fn drawn(groups: &str) -> Snapshot {
    let particle = |letter: u8| (letter.into(), if letter.is_ascii_digit() { GAS } else { 1 });
    let members = |group: &str| group.bytes().filter(|&letter| letter != b'|').map(particle).collect();
    let lengths =
        |group: &str| group.split_inclusive('|').filter_map(|part| Some(part.strip_suffix('|')?.len())).collect();
    let subhalos = Some(groups.split(' ').map(lengths).collect());
    Snapshot { groups: groups.split(' ').map(members).collect(), subhalos, pieces: 2, ..halos(0) }
}

#[test]
fn subhalos_are_paired_across_groups_and_layouts_and_the_unbound_count_as_no_group() {
    let (a, b) = (drawn("1abc2def|g34hi|jkl|xyz QRS mno|pq|"), drawn("mn5o|6ghi|jkl abcd|pqz|"));
    for (first, second) in LAYOUTS.into_iter().zip(LAYOUTS.into_iter().cycle().skip(1)) {
        let scratch = Scratch::new();
        scratch.add("a", first, &a);
        scratch.add("b", second, &b);
        assert_mentions(&scratch.succeeds("match a b --subhalos --n-bound 3"), &["3 of 4 eligible subhalos"]);
        let expected = "\
subhalo,size,mass,partner_1,status_1,candidate_1,size_1,share_1,share_back_1
0,6,8.000000e10,2,matched,2,4,1,1
1,3,5.000000e10,1,matched,1,3,1,1
2,3,3.000000e10,-1,no_group,,,1,
3,3,3.000000e10,0,matched,0,3,1,1
";
        assert_eq!(scratch.csv(DEFAULT_RESULT), expected, "{first:?} and {second:?}");
        // A group's core is its main subhalo's.
        scratch.succeeds("match a b --n-bound 3");
        assert_eq!(scratch.rows(DEFAULT_RESULT), [[0, 1], [2, 0]]);
    }
}

#[test]
fn missing_or_impossible_subhalos_are_named() {
    let scratch = Scratch::with_twins(Layout::Own, &drawn("abc|de| fg|"));
    scratch.add("c", Layout::Own, &halos(2));
    scratch.refuses("match a c --subhalos", &["c/halos_000.hdf5", "no subhalos", "find --format hdf5 --subhalos"]);
    let overwrite =
        |name: &str, value: i64| scratch.edit("b/halos_000.0.hdf5").dataset(name).unwrap().write_raw(&[value]).unwrap();
    overwrite("Subhalo/SubhaloLen", 4);
    scratch.refuses("match a b --subhalos", &["b/halos_000.0.hdf5", "subhalos of group 0 have more members"]);
    overwrite("Group/GroupNsubs", i64::MAX);
    scratch.refuses("match a b --subhalos", &["b/halos_000.0.hdf5", "GroupNsubs does not account"]);
}

/// The IDs of each subhalo, by GADGET-4's own offsets, which the program does not read.
fn subfinds_subhalos(folder: &std::path::Path, tag: &str) -> plain::Run {
    let read = |stem: &str, name: &str| {
        let file = hdf5::File::open(folder.join(format!("{stem}_{tag}.hdf5"))).unwrap();
        file.dataset(name).unwrap().read_raw::<u64>().unwrap()
    };
    let (ids, lengths) = (read("snapshot", "PartType1/ParticleIDs"), read("fof_subhalo_tab", "Subhalo/SubhaloLen"));
    let offsets = read("fof_subhalo_tab", "Subhalo/SubhaloOffsetType");
    let rows = offsets.chunks(offsets.len() / lengths.len()).zip(lengths);
    rows.map(|(offsets, length)| ids[offsets[1] as usize..][..length as usize].to_vec()).collect()
}

#[test]
fn real_subhalos_are_tracked_by_the_rule() {
    let (scratch, folder) = (Scratch::new(), repo("tests/data/history"));
    succeeds(scratch.command("track --subhalos --n-bound 20 --snap 012..015").arg(&folder));
    let [late, early] = ["015", "012"].map(|tag| subfinds_subhalos(&folder, tag));
    // The plain rule is slow, and the first few groups have the satellites.
    let row = |subhalo: usize| {
        vec![subhalo as i64, plain::verdict(subhalo, &late, &early, 20).partner().map_or(-1, |row| row as i64)]
    };
    let expected: Vec<_> = (0..8).map(row).collect();
    assert!(expected.iter().any(|row| row[1] >= 0 && row[1] != row[0]));
    assert_eq!(scratch.rows("Redshift_Catalogue_matched_SN_012-015")[..8], expected);
}

#[test]
#[ignore = "needs ../shared"]
fn real_hydro_and_arepo_subhalos_are_paired() {
    let scratch = Scratch::new();
    succeeds(scratch.command("match --subhalos --n-bound 20").args([shared("data/arepo"), shared("data/arepo")]));
    assert_eq!(scratch.rows(DEFAULT_RESULT), crate::support::identity(67, 2));

    succeeds(scratch.command("match --subhalos --snap 2").args([shared("data/twin_a"), shared("data/twin_hydro")]));
    let eligible = plain::eligible(&subfinds_subhalos(&shared("data/twin_a"), "002"), 50).len();
    let partners: HashSet<_> = scratch.rows(DEFAULT_RESULT).iter().map(|row| row[1]).collect();
    assert!(10 * partners.len() >= 9 * eligible, "{} of {eligible}", partners.len());
}
