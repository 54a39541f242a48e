//! What the files hold, and `trees`, `match` and `plot` on them.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use matchmaker::matching;

use crate::agreement::expected;
use crate::common::{fails, matchmaker, python, repo, succeeds};
use crate::support::{BARYONS, OUTPUTS, PLAIN, Run, WITH_GAS, assert_mentions, dataset, sorted};

#[test]
fn the_groups_and_the_measures_are_those_of_find() {
    let (run, folder) = (&*WITH_GAS, tempfile::tempdir().unwrap());
    let mut find = matchmaker();
    find.args(["find", "--format", "hdf5", "--subhalos", "--backend", "cpu"]);
    find.arg("--snapshot").arg(run.snapshots.join("snapshot_015.hdf5")).arg("--output").arg(folder.path().join("gas"));
    succeeds(find.args(BARYONS));
    let found = |name: &str| dataset::<f64>(&folder.path().join("gas.hdf5"), name);
    for name in
        ["GroupLen", "GroupLenType", "GroupMass", "GroupCM", "GroupVel", "GroupSFR"].map(|name| format!("Group/{name}"))
    {
        assert_eq!(run.reals(15, &name), found(&name), "{name}");
    }
    for (ids, rate) in run.members(15).iter().zip(run.integers(15, "Subhalos/SubhaloSFR")) {
        assert_eq!(rate, ids.iter().filter(|&id| id % 7 < 2 && id / 7 % 9 >= 3).map(|id| id % 8).sum::<i64>());
    }

    // Without gas, many subhalos have the same members and the same centre by both methods.
    let mut find = matchmaker();
    find.args(["find", "--format", "hdf5", "--subhalos", "--backend", "cpu", "--snapshot"])
        .arg(crate::support::original(6));
    succeeds(find.arg("--output").arg(folder.path().join("dark")));
    let found = |name: &str| dataset::<f64>(&folder.path().join("dark.hdf5"), name);
    let (ids, mut alike) = (found("IDs/ID"), 0);
    for (row, (offset, len)) in found("Subhalo/SubhaloOffset").into_iter().zip(found("Subhalo/SubhaloLen")).enumerate()
    {
        let members = sorted(ids[offset as usize..][..len as usize].iter().map(|&id| id as i64).collect());
        let Some(track) = PLAIN.members(6).into_iter().position(|own| sorted(own) == members) else { continue };
        if found("Subhalo/SubhaloPos")[3 * row] != PLAIN.reals(6, "Subhalos/SubhaloPos")[3 * track] {
            continue;
        }
        alike += 1;
        for name in
            ["Mass", "VelDisp", "Vmax", "VmaxRad", "HalfmassRad", "Concentration", "SpinParameter", "VirialRatio"]
        {
            let (own, theirs) = (
                PLAIN.reals(6, &format!("Subhalos/Subhalo{name}"))[track],
                found(&format!("Subhalo/Subhalo{name}"))[row],
            );
            assert!((own - theirs).abs() <= 1e-3 * theirs, "{name} of track {track} is {own}, not {theirs}");
        }
        let group = PLAIN.integers(6, "Subhalos/HostHaloId")[track] as usize;
        assert_eq!(PLAIN.reals(6, "Group/Group_M_Crit200")[group], found("Group/Group_M_Crit200")[group]);
    }
    assert!(alike >= 3, "{alike}");
}

#[test]
fn the_layout_is_the_plain_one_of_soap() {
    let units = ["LengthInMpch", "MassInMsunh", "VelInKmS"].map(|name| PLAIN.reals(15, &format!("Units/{name}")));
    assert_eq!(units, [[1.0], [1e10], [1.0]]);
    let (ids, members) = (PLAIN.integers(15, "Particles/ParticleIDs"), PLAIN.members(15));
    assert_eq!([ids.iter().collect::<HashSet<_>>().len(), members.concat().len()], [ids.len(); 2]);
    let leaders = PLAIN.integers(15, "Subhalos/MostBoundParticleId");
    assert!(members.iter().zip(leaders).all(|(own, leader)| own.first().is_none_or(|&first| first == leader)));

    let subhalos = hdf5::File::open(PLAIN.file(15)).unwrap().group("Subhalos").unwrap();
    for name in subhalos.member_names().unwrap() {
        let column = subhalos.dataset(&name).unwrap();
        assert!(column.shape()[0] == members.len() && column.attr("to_cgs").is_ok(), "{name}");
    }
    let scaling = |name: &str| subhalos.dataset(name).unwrap().attr("a_scaling").unwrap().read_scalar::<f64>().unwrap();
    assert_eq!(["RmaxComoving", "SubhaloVmaxRad"].map(scaling), [1.0, 0.0]);
}

fn trees(name: &str, arguments: &[&str]) -> PathBuf {
    let path = Run::new(name, "".as_ref()).folder.join("trees.hdf5");
    succeeds(matchmaker().arg("trees").arg(PLAIN.tracks()).arg("--output").arg(&path).args(arguments));
    path
}

#[test]
fn trees_have_the_links_of_hbt_herons() {
    let path = trees("trees", &[]);
    let column = |name: &str| dataset::<i64>(&path, &format!("TreeHalos/{name}"));
    let (steps, tracks, places) = (column("SnapNum"), column("TrackId"), column("TreeIndex"));
    let pointed = |pointers: &[i64], row: usize| {
        (pointers[row] >= 0).then(|| (row as i64 - places[row] + pointers[row]) as usize)
    };
    let theirs = OUTPUTS.map(|output| expected("tracks.txt", output));
    let value = |name: &str, step: i64, track: i64| {
        theirs.get(step as usize)?[name].get(track as usize).map(|&value| value as i64)
    };
    let if_resolved =
        |step: i64, track: i64| value("Nbound", step, track).filter(|&bound| bound > 0).map(|_| (step, track));
    assert_eq!(steps.len(), theirs.iter().flat_map(|table| &table["Nbound"]).filter(|&&bound| bound > 0.0).count());

    let [descendants, mains, centrals, groups] =
        ["TreeDescendant", "TreeMainProgenitor", "TreeFirstHaloInFOFgroup", "GroupNr"].map(column);
    let [masses, sphere_masses] =
        ["SubhaloMass", "Group_M_Crit200"].map(|name| dataset::<f64>(&path, &format!("TreeHalos/{name}")));
    for (row, (&step, &track)) in steps.iter().zip(&tracks).enumerate() {
        let named = |pointers: &[i64]| pointed(pointers, row).map(|row| (steps[row], tracks[row]));
        let heir = || if_resolved(step + 1, value("DescendantTrackId", step + 1, track)?);
        assert_eq!(named(&descendants), if_resolved(step + 1, track).or_else(heir));
        assert_eq!(named(&mains), if_resolved(step - 1, track));
        let central = pointed(&centrals, row).unwrap();
        assert_eq!(
            [value("HostHaloId", step, track), value("Rank", step, tracks[central])],
            [Some(groups[row]), Some(0)]
        );
        assert_eq!(central == row, value("Rank", step, track) == Some(0));
        assert!((masses[row] / theirs[step as usize]["Mbound"][track as usize] - 1.0).abs() < 0.005);
        assert!(sphere_masses[row] == 0.0 || (central == row && groups[row] >= 0));
    }
    assert!(sphere_masses[0] > 0.7 * masses[0]);
    for drawn in [&path, &PLAIN.file(15)] {
        succeeds(matchmaker().arg("plot").arg(drawn).arg("--output").arg(path.with_extension("png")));
    }
}

#[test]
fn trees_pass_over_outputs_that_are_left_out_and_refuse_other_tracks() {
    let path = trees("fewer_trees", &["--snap", "6", "--snap", "15"]);
    let column = |name: &str| dataset::<i64>(&path, &format!("TreeHalos/{name}"));
    let linked = column("SnapNum").into_iter().zip(column("TreeMainProgenitor")).filter(|&(_, main)| main >= 0).count();
    let [first, last] = [6, 15].map(|output| expected("tracks.txt", output).remove("Nbound").unwrap());
    assert_eq!(linked, first.into_iter().zip(last).filter(|&(first, last)| first.min(last) > 0.0).count());

    let trees = |other: PathBuf| {
        fails(matchmaker().arg("trees").args([PLAIN.file(12), other, "--output".into(), path.clone()]))
    };
    assert_mentions(&trees(WITH_GAS.file(15)), &["different runs of `matchmaker history`"]);
    assert_mentions(&trees(repo("tests/data/history/fof_subhalo_tab_015.hdf5")), &["fof_subhalo_tab_015", "one kind"]);
}

#[test]
fn match_takes_tracks_and_their_groups() {
    let subfind = repo("tests/data/history/fof_subhalo_tab_015.hdf5");
    let matched = |subhalos: bool| {
        let mut options = matching::Options::default();
        options.subhalos = subhalos;
        matching::match_runs(&[subfind.clone(), PLAIN.file(15)], &options).unwrap().pop_first().unwrap().1.halos
    };
    let owners: HashMap<i64, usize> = PLAIN
        .members(15)
        .into_iter()
        .enumerate()
        .flat_map(|(row, ids)| ids.into_iter().map(move |id| (id, row)))
        .collect();
    let (leaders, subhalos) = (dataset::<i64>(&subfind, "Subhalo/SubhaloIDMostbound"), matched(true));
    let right = subhalos.iter().filter(|halo| {
        halo.links[0].partner().is_some() && halo.links[0].partner() == owners.get(&leaders[halo.group]).copied()
    });
    assert!(subhalos.len() > 25 && right.count() + 1 >= subhalos.len());
    let lengths = PLAIN.integers(15, "Group/GroupLen");
    assert!(
        matched(false)
            .iter()
            .all(|halo| halo.links[0].partner().is_some_and(|group| lengths[group] as u64 == halo.size))
    );
}

#[test]
#[ignore = "needs Python with ytree"]
fn ytree_follows_the_largest_track() {
    let script = "import sys, ytree; arbor = ytree.load(sys.argv[1])\n\
        print([round(float(mass) / 1e10) for mass in arbor[0]['prog', 'mass'].to('Msun/h')])";
    let printed = succeeds(python().args(["-c", script]).arg(trees("ytree", &[])));
    let ranks = expected("tracks.txt", 15);
    let track = (0..).find(|&track| ranks["HostHaloId"][track] == 0.0 && ranks["Rank"][track] == 0.0).unwrap();
    let masses = [15, 12].map(|output| PLAIN.reals(output, "Subhalos/Mbound")[track].round());
    assert_mentions(&printed, &[&format!("[{}, {}, ", masses[0], masses[1])]);
}
