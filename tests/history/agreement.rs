//! The tracks against those of HBT-HERONS with exact sums.

use std::collections::HashMap;

use crate::common::{matchmaker, python, repo, shared, succeeds};
use crate::support::{OUTPUTS, PLAIN, Run, WITH_GAS, assert_mentions, dataset, sorted};

/// One output's columns of a table in `tests/data/expected`.
pub fn expected(table: &str, output: i64) -> HashMap<String, Vec<f64>> {
    let text = std::fs::read_to_string(repo("tests/data/expected").join(table)).unwrap();
    let mut lines = text.lines().filter(|line| !line.starts_with('#')).map(|line| line.split(' '));
    let names: Vec<&str> = lines.next().unwrap().collect();
    let rows = lines.map(|row| row.map(|value| value.parse().unwrap()).collect::<Vec<f64>>());
    let rows: Vec<_> = rows.filter(|row| row[0] == output as f64).collect();
    (1..names.len()).map(|place| (names[place].to_owned(), rows.iter().map(|row| row[place]).collect())).collect()
}

/// Our potentials come from a tree, so a large subhalo may differ by a particle, or have another most bound.
fn agrees_with(run: &Run, table: &str) {
    let (mut resolved, mut differing) = (0, 0);
    for output in OUTPUTS {
        let (mut theirs, members) = (expected(table, output), run.members(output));
        let (sums, counts, leaders) =
            (theirs.remove("SumOfIDs").unwrap(), theirs["Nbound"].clone(), theirs["MostBoundParticleId"].clone());
        assert_eq!(members.len(), sums.len(), "the tracks of output {output}");
        let own_leaders = run.reals(output, "Subhalos/MostBoundParticleId");
        let is_same =
            |row: usize| members[row].iter().sum::<i64>() as f64 == sums[row] && own_leaders[row] == leaders[row];
        resolved += counts.iter().filter(|&&count| count > 0.0).count();
        differing += (0..sums.len()).filter(|&row| !is_same(row)).count();

        for (name, theirs) in theirs {
            let is_measured =
                name.starts_with(['V', 'R']) && name != "Rank" || name.ends_with("bound") || name == "LastMaxMass";
            for (row, (own, theirs)) in
                run.reals(output, &format!("Subhalos/{name}")).into_iter().zip(theirs).enumerate()
            {
                let tolerance = match name.as_str() {
                    "LastMaxMass" => 0.005,
                    "Nbound" | "Mbound" if !is_same(row) => 0.005,
                    _ if !is_same(row) && (is_measured || name == "MostBoundParticleId") => continue,
                    _ if is_measured => 2e-4,
                    _ => 0.0,
                };
                assert!(
                    (own - theirs).abs() <= tolerance * theirs.abs(),
                    "{name}[{row}] of {output} is {own}, not {theirs}"
                );
            }
        }
    }
    assert!(resolved > 300 && 50 * differing < resolved, "{differing} of {resolved} differ");
}

#[test]
fn dark_matter_is_followed_as_by_hbt_herons() {
    agrees_with(&PLAIN, "tracks.txt");
}

#[test]
fn gas_that_vanishes_or_becomes_stars_is_followed_as_by_hbt_herons() {
    agrees_with(&WITH_GAS, "tracks_with_gas.txt");
}

/// For each of their resolved subhalos, its best intersection over union with one of ours.
fn overlaps(run: &Run, name: &str, outputs: i64) -> Vec<f64> {
    let (path, mut best) = (shared(&format!("data/expected/{name}_hbt.hdf5")), Vec::new());
    for output in 0..outputs {
        let ours = run.members(output);
        let owners: HashMap<i64, usize> =
            (0..ours.len()).flat_map(|row| ours[row].iter().map(move |&id| (id, row))).collect();
        let [ids, offsets] = ["IDs", "Offset"].map(|list| dataset::<i64>(&path, &format!("{output:03}/Bound{list}")));
        for theirs in
            offsets.windows(2).map(|list| &ids[list[0] as usize..list[1] as usize]).filter(|ids| !ids.is_empty())
        {
            let rows = sorted(theirs.iter().filter_map(|id| Some(*owners.get(id)? as i64)).collect());
            let overlap =
                |same: &[i64]| same.len() as f64 / (theirs.len() + ours[same[0] as usize].len() - same.len()) as f64;
            best.push(rows.chunk_by(|a, b| a == b).map(overlap).fold(0.0, f64::max));
        }
    }
    best
}

fn whole_run_agrees(name: &str, outputs: i64, resolved: usize, metrics: &[&str]) -> Run {
    let run = Run::new(name, &shared("data").join(name)).followed(&["--threads", "2"]);
    let overlaps = overlaps(&run, name, outputs);
    let share = |least: f64| overlaps.iter().filter(|&&overlap| overlap >= least).count() as f64 / resolved as f64;
    println!("{name}: {:.2}% have the same members, and {:.2}% overlap by 0.9", 100.0 * share(1.0), 100.0 * share(0.9));
    assert!(overlaps.len() == resolved && share(1.0) >= 0.95 && share(0.9) >= 0.995);

    let (trees, last) =
        (run.folder.join("trees.hdf5"), run.snapshots.join(format!("snapshot_{:03}.hdf5", outputs - 1)));
    succeeds(matchmaker().arg("trees").arg(run.tracks()).arg("--output").arg(&trees));
    let printed = succeeds(python().arg("-B").arg(shared("tools/history_metrics.py")).arg(last).arg(trees));
    assert_mentions(&printed, &[metrics, &["\"from_nowhere\": 0,", "\"jumps\": 0,"]].concat());
    run
}

#[test]
#[ignore = "needs ../shared and h5py"]
fn a_run_with_much_infall_has_hbt_herons_subhalos() {
    whole_run_agrees("infall", 28, 4110, &["\"satellites\": 21,", "\"lost\": 51,"]);
}

#[test]
#[ignore = "needs ../shared and h5py"]
fn no_satellite_is_lost_at_pericentre_and_no_central_swaps() {
    let run = whole_run_agrees("history", 16, 1314, &["\"satellites\": 12,", "\"lost\": 20,"]);
    // The track that binds the most bound particle of SUBFIND's subhalo of this length.
    let track_of = |output: i64, length: i64| {
        let catalogue = shared(&format!("data/history/fof_subhalo_tab_{output:03}.hdf5"));
        let [lengths, ids] =
            ["Len", "IDMostbound"].map(|name| dataset::<i64>(&catalogue, &format!("Subhalo/Subhalo{name}")));
        let id = ids[lengths.iter().position(|&own| own == length).unwrap()];
        run.members(output).iter().position(|members| members.contains(&id)).unwrap()
    };
    let value = |name: &str, output: i64, track: usize| run.integers(output, &format!("Subhalos/{name}"))[track];

    // SUBFIND counts this satellite with its host in output 10.
    let satellite = track_of(8, 364);
    assert_eq!([track_of(9, 296), track_of(11, 140)], [satellite; 2]);
    assert!(value("Nbound", 10, satellite) > 140 && value("Rank", 10, satellite) > 0);

    // This is a main branch of GADGET-4's trees. From single outputs it passes through a satellite of 44.
    let central = track_of(4, 664);
    for (output, length) in (0..).zip([138, 262, 401, 646]) {
        assert_eq!((track_of(output, length), value("Rank", output, central)), (central, 0));
    }
}
