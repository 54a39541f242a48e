//! The rules, on made-up runs.

use matchmaker::trees::{self, Options};
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use crate::layouts::{DARK_MATTER, GAS, LAYOUTS, Layout, Snapshot};
use crate::plain;
use crate::support::{assert_mentions, halos};
use crate::table::{self, run_of};

/// Particles in a slowly changing order, cut anew into subhalos and groups at each output. Much is left unbound, so
/// that branches break.
fn random_run(seed: u64, has_subhalos: bool) -> Vec<Snapshot> {
    let mut random = SmallRng::seed_from_u64(seed);
    let gas = if seed.is_multiple_of(2) { 0.25 } else { 0.0 };
    let mut particles: Vec<_> =
        (0..240).map(|id| (id, if random.random_bool(gas) { GAS } else { DARK_MATTER })).collect();
    let mut output = |_| {
        for _ in 0..6 {
            let start = random.random_range(0..particles.len() - 20);
            particles[start..start + 20].shuffle(&mut random);
        }
        let mut snapshot = Snapshot { pieces: random.random_range(1..=2), ..halos(0) };
        let (mut rest, mut subhalos) = (&particles[..], Vec::new());
        while rest.len() >= 100 {
            let count = if has_subhalos { random.random_range(0..=3) } else { 1 };
            let lengths: Vec<usize> = (0..count).map(|_| random.random_range(1..25)).collect();
            let length = lengths.iter().sum::<usize>() + random.random_range(1..8);
            snapshot.groups.push(rest.split_off(..length).unwrap().to_vec());
            subhalos.push(lengths);
            snapshot.field.extend(
                rest.split_off(..random.random_range(0..15)).unwrap().iter().filter(|p| p.1 != GAS).map(|p| p.0),
            );
        }
        snapshot.field.extend(rest.iter().filter(|p| p.1 != GAS).map(|p| p.0));
        Snapshot { subhalos: has_subhalos.then_some(subhalos), ..snapshot }
    };
    (0..6).map(&mut output).collect()
}

#[test]
fn random_runs_give_the_plain_trees_in_every_layout() {
    let mut mended = 0;
    for seed in 0..32 {
        let (layout, has_subhalos, skip) = (LAYOUTS[seed / 2 % 4], seed < 24, seed % 3);
        let outputs = random_run(seed as u64, has_subhalos);
        let scratch = run_of(layout, &outputs);
        let mut options = Options::default();
        options.skip = skip;
        let built = trees::build(&[scratch.path("a")], &options).unwrap();
        assert_eq!(built.of_subhalos, has_subhalos);
        mended += built.mended;
        built.write(scratch.path("trees.hdf5")).unwrap();

        let found = table::read(&scratch.path("trees.hdf5"));
        let most_bound = has_subhalos && matches!(layout, Layout::Gadget4 | Layout::Arepo);
        let mut expected = plain::trees(&outputs, skip, plain::Recorded { most_bound, gas_ids: layout == Layout::Own });
        if has_subhalos || layout != Layout::Eagle {
            expected.insert("SubhaloMass".to_owned(), expected["SubhaloLen"].clone());
        }
        for (name, values) in &expected {
            assert_eq!(found[name], *values, "{name} with seed {seed}");
        }
        plain::assert_histories(&found, &expected, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0].map(|step| step / 16.0));
    }
    assert!(mended >= 10, "only {mended} links pass over an output");
}

#[test]
fn skip_bridges_as_many_outputs_as_it_is_given() {
    // The second halo is missing from two outputs.
    let scratch = run_of(
        Layout::Own,
        &[halos(2), halos(1), halos(1), halos(2)].map(|mut output| {
            output.groups.iter_mut().for_each(|members| members.truncate(30));
            output
        }),
    );
    for (skip, descendant) in [(0, -1.0), (1, -1.0), (2, 0.0), (usize::MAX, 0.0)] {
        let printed = scratch.succeeds(&format!("trees a --skip {skip}"));
        let found = table::read(&scratch.path("trees.hdf5"));
        assert_eq!(found["SnapNum"], [3.0, 2.0, 1.0, 0.0, 3.0, 0.0]);
        assert_eq!(found["TreeDescendant"][5], descendant);
        assert_eq!(table::attribute(&scratch.path("trees.hdf5"), "Header", "MendedBranches"), descendant + 1.0);
        if skip == 2 {
            assert_mentions(&printed, &["2 trees of 6 FoF groups in 4 outputs", "mended by --skip 2: 1"]);
        }
    }
}

#[test]
fn empty_outputs_and_gaps_in_the_numbering_are_ordinary() {
    for layout in LAYOUTS {
        let output =
            |count: usize| Snapshot { subhalos: Some(vec![vec![60]; count]), field: vec![900], ..halos(count as u64) };
        let outputs = [0, 0, 1, 9, 2].map(output).map(|mut output| {
            output.field.extend(1000 + 100 * output.groups.len() as u64..1900);
            output
        });
        let scratch = run_of(layout, &outputs);
        let printed = scratch.succeeds("trees a --snap 0,1,2,4");
        assert_mentions(&printed, &["2 trees of 3 subhalos in 4 outputs"]);
        let path = scratch.path("trees.hdf5");
        assert_eq!(table::read(&path)["SnapNum"], [3.0, 2.0, 3.0]);
        assert_eq!(table::dataset(&path, "TreeTimes/SnapshotNumber"), [0.0, 1.0, 2.0, 4.0]);
        assert_eq!(table::dataset(&path, "TreeTimes/Redshift"), [15.0, 7.0, 16.0 / 3.0 - 1.0, 2.2]);

        assert_mentions(&scratch.succeeds("trees a --snap 0..1"), &["0 trees"]);
        assert!(table::read(&path)["TreeDescendant"].is_empty());
    }
}
