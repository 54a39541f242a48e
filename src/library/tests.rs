//! Ranks as threads against one process, whose results other tests hold to brute force.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::backend::testing::brute_force_groups;
use crate::comm::threads;
use crate::ground::space::lattice::{Linking, to_steps};
use crate::{Arrays, BackendChoice, FindOptions, Finder, List, Ranks, Reals};

const BOX: f64 = 10.0;

/// Half in clumps, of which one is on the box's corner.
fn clumps(random: &mut SmallRng, count: usize) -> Vec<[f64; 3]> {
    let point = |index: usize| {
        let (centre, spread) =
            if index.is_multiple_of(2) { (random.random_range(0..6) as f64 * 1.7, 0.6) } else { (0.0, BOX) };
        [(); 3].map(|()| centre + spread * (random.random::<f64>() - 0.5))
    };
    (0..count).map(point).collect()
}

fn on_ranks<T: Send>(size: usize, work: impl Fn(&mut Finder, &Ranks) -> T + Sync) -> Vec<T> {
    let work = |ranks: &Ranks| work(&mut Finder::new(BackendChoice::Cpu).unwrap(), ranks);
    threads::with_transports(size, |transport| Ranks::serve(transport, work).unwrap())
}

#[test]
fn labels_across_ranks_are_those_of_brute_force() {
    for seed in 0..12 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (mut positions, size) = (clumps(random, 1200), 2 + seed as usize % 4);
        if seed % 3 == 0 {
            // Most then stay on their ranks.
            positions.sort_by(|a, b| a[0].rem_euclid(BOX).total_cmp(&b[0].rem_euclid(BOX)));
        }
        let mut cuts: Vec<usize> = (0..=size).map(|rank| rank * 1200 / size).collect();
        cuts[1] = [cuts[1], 0, 1, cuts[2], cuts[1] - 50][seed as usize % 5];
        let (length, min_members) = (random.random_range(0.1..0.9), [1, 2, 5, 1][seed as usize / 3]);

        let steps: Vec<_> = positions.iter().map(|point| point.map(|x| to_steps(x, BOX))).collect();
        let groups = brute_force_groups(&steps, Linking::new(length, BOX));
        let mut kept = groups.clone();
        kept.retain(|group| groups.iter().filter(|&other| other == group).count() as u64 >= min_members);
        let mut seen = std::collections::HashSet::new();
        kept.retain(|&group| seen.insert(group));
        let number = |group| kept.iter().position(|other| other == group).map_or(-1, |number| number as i64);

        let labels = on_ranks(size, |finder, ranks| {
            let own = Reals::Double(&positions[cuts[ranks.rank()]..cuts[ranks.rank() + 1]]);
            finder.labels_across(ranks, own, length, Some(BOX), min_members).unwrap()
        });
        assert!(labels.concat().into_iter().eq(groups.iter().map(number)), "seed {seed}");
    }
}

#[test]
fn the_shares_of_a_zoom_join_to_the_catalogue_of_one_process() {
    let positions = clumps(&mut SmallRng::seed_from_u64(1), 1500);
    // Fine particles in a corner of the box on one rank, none on the next, and coarse ones on the last.
    let masses: Vec<[f64; 1]> = (0..1500).map(|row| [if row < 1000 { 4e10 } else { 32e10 }]).collect();
    let arrays = |rows: std::ops::Range<usize>, masses| Arrays {
        positions: Reals::Double(&positions[rows.clone()]),
        velocities: Reals::Double(&positions[rows]),
        masses: Reals::Double(masses),
        ids: None,
        redshift: 1.0,
    };
    let format = if cfg!(feature = "hdf5") { "hdf5" } else { "ascii" };
    for extent in [("box_size", "100"), ("linking_length", "0.16")] {
        let options = FindOptions::new(&[extent, ("omega_m", "0.3"), ("format", format)]).unwrap();
        let whole = Finder::new(BackendChoice::Cpu).unwrap().find_in(arrays(0..1500, &masses), &options).unwrap();
        let shares = on_ranks(3, |finder, ranks| {
            let own = [arrays(0..1000, &masses[..1]), arrays(0..0, &[]), arrays(1000..1500, &masses[1000..])];
            finder.find_across(ranks, own[ranks.rank()], &options).unwrap()
        });
        assert!(whole.halos().len() >= 5);
        assert!(shares.iter().all(|share| share.description() == whole.description()));
        let lists =
            [List::Halos, List::Members].map(|list| whole.column_names(list).into_iter().map(move |name| (list, name)));
        for (list, name) in lists.into_iter().flatten().filter(|(_, name)| name != "GroupOffset") {
            let bytes = |share: &crate::FullCatalogue| share.column(list, &name).unwrap().values.bytes().to_vec();
            assert!(shares.iter().flat_map(bytes).eq(bytes(&whole)), "{name}");
        }
        assert!(shares[0].write("halos.txt").unwrap_err().to_string().contains("share"));
    }
}

#[test]
fn one_ranks_bad_input_fails_on_all() {
    for (position, length, side, words) in [
        (f32::NAN, 1.0, Some(BOX), "rank 1: the position at index 0 is not finite"),
        (f32::INFINITY, 1.0, None, "rank 1: the position at index 0 is not finite"),
        (0.0, -1.0, None, "rank 1: it has `linking_length = -1`, and rank 0 has `linking_length = 1`"),
    ] {
        let errors = on_ranks(3, |finder, ranks| {
            let (position, length) = if ranks.rank() == 1 { (position, length) } else { (0.0, 1.0) };
            finder.labels_across(ranks, Reals::Single(&[[position; 3]]), length, side, 1).unwrap_err().to_string()
        });
        assert!(errors.iter().all(|error| error.starts_with(words)), "{errors:?}");
    }
}
