//! The linking kernels on scenes that a single pair decides.

mod offsets;

use super::unite::link_in_blocks;
use super::{Labels, bin, link};
use crate::backend::cuda::driver::Device;
use crate::backend::cuda::tests::{counted, on_standin};
use crate::backend::testing::bridges::{Sizes, Solved};
use crate::backend::testing::canonical;
use crate::backend::{Backend, Groups};

fn downloaded(device: &Device, Labels { labels, bound }: Labels) -> Vec<usize> {
    canonical(&Groups { labels: device.download(&labels, 0..labels.len()).unwrap(), bound })
}

#[track_caller]
fn assert_solves(backend: &mut impl Backend, Solved { positions, linking, groups }: &Solved) {
    let found = backend.link(positions, *linking).unwrap();
    assert!(canonical(&found) == *groups, "{} particles, {linking:?}", groups.len());
}

#[track_caller]
fn assert_bridges(seeds: u64, pairs: usize, sizes: Sizes) {
    let backend = &mut on_standin();
    for seed in 0..seeds {
        assert_solves(backend, &Solved::bridges(seed, [0.02, 1e-4][seed as usize % 2], pairs, &sizes));
    }
}

#[test]
fn one_pair_decides_for_a_lane() {
    assert_bridges(4, 512, [1..=4, 1..=6]);
}

#[test]
fn one_pair_decides_for_a_warp() {
    assert_bridges(2, 300, [2..=32, 6..=32]);
    assert_bridges(1, 60, [1..=5, 100..=200]);
}

#[test]
fn one_pair_decides_in_the_tree_of_boxes() {
    assert_bridges(2, 150, [33..=100, 33..=100]);
    assert_bridges(1, 20, [2..=40, 600..=1500]);
    assert_bridges(2, 50, [260..=500, 260..=500]);
}

#[test]
fn one_pair_decides_when_the_list_of_crowded_pairs_is_full() {
    let device = &on_standin().device;
    let Solved { positions, linking, groups } = Solved::bridges(0, 0.02, 24, &[33..=70, 33..=70]);
    for room in 0..8 {
        let (_, cells, index) = bin(device, &positions, linking).unwrap();
        assert!(downloaded(device, link(device, cells, index, room).unwrap()) == groups, "room for {room}");
    }
}

#[test]
fn one_pair_decides_when_a_block_has_to_take_several_turns() {
    let device = &on_standin().device;
    let Solved { positions, linking, groups } = Solved::bridges(0, 0.02, 20, &[5..=40, 700..=1000]);
    let (_, cells, index) = bin(device, &positions, linking).unwrap();
    assert!(downloaded(device, link_in_blocks(device, cells, index, 1000, 1).unwrap()) == groups);
}

/// A leaf then holds the ends of two cells, and offsets from its corner wrap between the two tips.
#[test]
fn one_pair_decides_between_clumps_that_have_others_half_the_box_away() {
    let backend = &mut on_standin();
    (0..30).for_each(|seed| assert_solves(backend, &Solved::bridges(seed, 0.06, 8, &[33..=50, 33..=50])));
}

#[test]
fn one_pair_decides_in_a_box_of_a_few_linking_lengths() {
    let backend = &mut on_standin();
    for seed in 0..20 {
        assert_solves(backend, &Solved::bridges(seed, 0.06 + 0.012 * seed as f64, 1, &[1..=200, 1..=200]));
        Solved::distant_clumps(seed, 150).iter().for_each(|scene| assert_solves(backend, scene));
    }
}

#[test]
fn pairs_link_at_the_edges_of_the_box() {
    let backend = &mut on_standin();
    [0.002, 1e-5, 1e-9].into_iter().for_each(|length| assert_solves(backend, &Solved::at_the_edges(length)));
}

#[test]
fn a_percolating_cube_links_as_brute_force() {
    let backend = &mut on_standin();
    for seed in 0..4 {
        assert_solves(backend, &Solved::percolating(seed, [0.05, 3e-4][seed as usize % 2], 2500));
    }
}

/// With upright boxes alone, eight times the particles cost two to four times as much each.
#[test]
fn tilted_sheets_and_lines_have_a_nearly_linear_cost() {
    let shapes = [("sheets", [0.5, 0.5], 0.0), ("curved sheets", [0.5, 0.5], 0.5), ("lines", [0.5, 0.0], 0.0)];
    for (name, sides, bend) in shapes {
        let [few, many] = [4000, 32_000].map(|count| {
            let counts = counted(|backend| assert_solves(backend, &Solved::facing(count, sides, 1.0001, bend)));
            let each = counts.kernels.values().map(|kernel| kernel.warp_instructions).sum::<u64>() / count as u64;
            println!("{name}, {count} particles: {each} warp instructions each");
            each
        });
        assert!(many < 2 * few && (bend > 0.0 || many <= 250), "{name}");
    }
}
