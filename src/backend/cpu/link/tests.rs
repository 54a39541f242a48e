//! Each instruction set against brute force, and on scenes that a single pair decides.

use super::link;
use crate::backend::BackendTimes;
use crate::backend::testing::bridges::{Sizes, Solved};
use crate::backend::testing::{Scene, brute_force_groups, canonical};
use crate::ground::space::lattice::Linking;
use crate::ground::system::instructions::InstructionSet;

#[track_caller]
fn assert_solves(Solved { positions, linking, groups }: Solved, seed: u64) {
    for instructions in InstructionSet::available() {
        let found = link(instructions, &positions, linking, &mut BackendTimes::default());
        assert!(canonical(&found) == groups, "seed {seed}, {} particles, {linking:?}, {instructions:?}", groups.len());
    }
}

#[track_caller]
fn assert_bridges(seeds: u64, pairs: usize, sizes: Sizes) {
    for seed in 0..seeds {
        // The longer the linking length, the more bridges cross from one pencil into the next.
        assert_solves(Solved::bridges(seed, [0.02, 0.02, 0.004, 1e-4][seed as usize % 4], pairs, &sizes), seed);
    }
}

#[test]
fn every_instruction_set_agrees_with_brute_force() {
    for seed in 0..150 {
        let Scene { positions, linking } = Scene::random(seed, 3000);
        assert_solves(Solved { groups: brute_force_groups(&positions, linking), positions, linking }, seed);
    }
}

#[test]
fn one_pair_decides_within_a_block_of_the_sweep() {
    assert_bridges(16, 512, [1..=6, 1..=6]);
}

#[test]
fn one_pair_decides_between_rows_and_in_halos() {
    assert_bridges(8, 200, [1..=150, 20..=150]);
}

#[test]
fn one_pair_decides_between_the_cells_of_a_crowd() {
    assert_bridges(4, 24, [1..=40, 1100..=2000]);
    assert_bridges(4, 12, [1100..=2000, 1100..=5000]);
}

#[test]
fn one_pair_decides_in_a_box_of_a_few_linking_lengths() {
    for seed in 0..60 {
        assert_solves(Solved::bridges(seed, 0.06 + 0.004 * seed as f64, 1, &[1..=300, 1..=300]), seed);
        Solved::distant_clumps(seed, 150).into_iter().for_each(|scene| assert_solves(scene, seed));
    }
}

#[test]
fn pairs_link_at_the_edges_of_pencils_and_of_the_box() {
    [0.002, 1e-5, 1e-9].into_iter().for_each(|length| assert_solves(Solved::at_the_edges(length), 0));
}

#[test]
fn a_percolating_cube_links_as_brute_force() {
    for seed in 0..24 {
        assert_solves(Solved::percolating(seed, [0.05, 0.015, 0.003, 3e-4][seed as usize % 4], 2500), seed);
    }
}

/// All pairs would be 10¹¹ tests, and this would never end.
#[test]
fn dense_clumps_just_out_of_reach_stay_apart() {
    let linking = Linking { limit_squared: 25_000_000 * 25_000_000 };
    let clump = |base: [u32; 3]| (0..300_000u32).map(move |i| [base[0] + i % 97, base[1] + i % 89, i % 83]);
    for (corner, second) in [([15_000_096, 20_000_088, 0], 0), ([15_000_097, 20_000_088, 0], 300_000)] {
        let positions: Vec<_> = clump([0; 3]).chain(clump(corner)).collect();
        let found = link(InstructionSet::best(), &positions, linking, &mut BackendTimes::default());
        assert!(canonical(&found) == [[0].repeat(300_000), [second].repeat(300_000)].concat());
    }
}

#[test]
fn tilted_sheets_just_out_of_reach_stay_apart() {
    for (sides, bend) in [([0.5, 0.5], 0.0), ([0.5, 0.5], 0.5), ([0.5, 0.0], 0.0)] {
        assert_solves(Solved::facing(10_000, sides, 1.0001, bend), 0);
    }
}
