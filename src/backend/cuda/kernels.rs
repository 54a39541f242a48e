//! One typed method of [`Device`] for each kernel.
//!
//! The driver cannot check the arguments of a launch, so a test compares these signatures with the PTX.

use std::ffi::c_void;

use bytemuck::Pod;

use super::driver::{Buffer, Device};
use super::structures::*;
use crate::Result;
use crate::backend::sizes::{BLOCK, BRICK_BITS, WARP};
use crate::backend::{Frame, Gravity, Moments, Orbit, Profile, Sighting, Totals, Yardstick};
use crate::ground::space::lattice::Position;

pub const PTX: &str = include_str!(concat!(env!("OUT_DIR"), "/kernels.ptx"));

/// The blocks of a launch, along x and y.
#[derive(Clone, Copy)]
pub struct Blocks(pub [usize; 2]);

impl Blocks {
    /// Enough for `count` items, of which a block takes `tile`.
    pub fn tiling(count: usize, tile: usize) -> Self {
        Self([count.div_ceil(tile), 1])
    }

    pub fn one_thread_each(count: usize) -> Self {
        Self::tiling(count, BLOCK)
    }

    pub fn one_warp_each(count: usize) -> Self {
        Self::tiling(count, BLOCK / WARP)
    }
}

/// What a kernel takes as a parameter.
trait Argument {
    type Value: Pod;

    fn value(&self) -> Self::Value;
}

macro_rules! passed_by_value {
    ($($type:ty),*) => {$(
        impl Argument for $type {
            type Value = Self;

            fn value(&self) -> Self {
                *self
            }
        }
    )*};
}
passed_by_value!(u32, f32, Masses, Tree, Survey, Bodies, Batch, Nodes, Gravity, Yardstick, Bench);
passed_by_value!(IndexedCells, Grid, Digit, Members, Targets, [f32; 2], u64, Strides, Lattice);

/// Counts and indices have 32 bits on the device.
impl Argument for usize {
    type Value = u32;

    fn value(&self) -> u32 {
        u32::try_from(*self).expect("the capacity keeps counts within 32 bits")
    }
}

impl<T> Argument for &Buffer<T> {
    type Value = u64;

    fn value(&self) -> u64 {
        *self.address()
    }
}

/// `None` is a null pointer.
impl<T> Argument for Option<&Buffer<T>> {
    type Value = u64;

    fn value(&self) -> u64 {
        self.map_or(0, |buffer| buffer.value())
    }
}

/// `Stencil` of `kernels/neighbours.cuh`, from its table.
pub struct Stencil<'a>(pub &'a Buffer<Visit>);

impl Argument for Stencil<'_> {
    type Value = [u64; 2];

    fn value(&self) -> [u64; 2] {
        [self.0.value(), self.0.len() as u64 >> BRICK_BITS]
    }
}

/// A kernel with `sliced N` after it ends in a `Slice`, which the driver fills in. `N` is a generous figure for the
/// instructions of its mean warp.
macro_rules! kernels {
    ($($name:ident($($parameter:ident: $type:ty),*) $(sliced $work:literal)?;)*) => {
        /// The name of each kernel, and the bytes in each of its parameters.
        pub const SIGNATURES: &[(&str, &[usize])] = &[$((
            stringify!($name),
            &[$(size_of::<<$type as Argument>::Value>()),* $(, size_of_val::<u32>(&$work))?],
        )),*];

        #[cfg(test)]
        pub const ALLOWANCES: &[(&str, u64)] = &[$($((stringify!($name), $work),)?)*];

        #[allow(clippy::too_many_arguments, reason = "the parameters are the kernel's")]
        impl Device {$(
            pub fn $name(&self, blocks: Blocks, $($parameter: $type),*) -> Result<()> {
                $(let mut $parameter = $parameter.value();)*
                let arguments = &mut [$((&raw mut $parameter).cast::<c_void>()),*];
                // SAFETY: the values have the sizes in `SIGNATURES`, which are tested against the PTX.
                unsafe { kernels!(@launch self, stringify!($name), blocks.0, arguments $(, $work)?) }
            }
        )*}
    };
    (@launch $device:expr, $name:expr, $blocks:expr, $arguments:expr) => { $device.launch($name, $blocks, $arguments) };
    (@launch $device:expr, $name:expr, $blocks:expr, $arguments:expr, $work:expr) => {
        $device.launch_in_slices($name, $blocks, $work, $arguments)
    };
}

kernels! {
    sum_tiles(vectors: &Buffer<u32>, count: usize, tile_sums: &Buffer<u32>);
    scan_tiles(vectors: &Buffer<u32>, count: usize, tile_offsets: Option<&Buffer<u32>>);
    pack(
        positions: &Buffer<Position>, count: usize, first_tile: usize, particles: &Buffer<Particle>,
        extent: &Buffer<[u32; 4]>
    );
    count_digits(
        grid: Grid, digit: Digit, particles: &Buffer<Particle>, count: usize, first_tile: usize, counts: &Buffer<u32>
    );
    scatter_digits(
        grid: Grid, digit: Digit, particles: &Buffer<Particle>, count: usize, offsets: &Buffer<u32>,
        sorted: &Buffer<Particle>
    );
    find_heads(
        grid: Grid, particles: &Buffer<Particle>, count: usize, heads: &Buffer<Heads>, cell_counts: &Buffer<u32>,
        brick_counts: &Buffer<u32>
    );
    list_cells(
        grid: Grid, particles: &Buffer<Particle>, count: usize, heads: &Buffer<Heads>, cells_before: &Buffer<u32>,
        bricks_before: &Buffer<u32>, starts: &Buffer<u32>, parents: &Buffer<u32>, bricks: &Buffer<Brick>,
        used_slots: &Buffer<u32>, page_counts: &Buffer<u32>
    );
    link_adjacent(grid: Grid, cells: IndexedCells, stencil: Stencil<'_>, parents: &Buffer<u32>) sliced 3_000;
    find_roots(parents: &Buffer<u32>, cell_count: usize, roots: &Buffer<u32>);
    link_all(
        grid: Grid, cells: IndexedCells, stencil: Stencil<'_>, parents: &Buffer<u32>, roots: &Buffer<u32>,
        crowded: &Buffer<Pair>, crowded_room: usize, crowded_count: &Buffer<u64>
    ) sliced 10_000;
    sift_crowded(
        pairs: &Buffer<Pair>, pair_count: usize, starts: &Buffer<u32>, parents: &Buffer<u32>, open_pairs: &Buffer<Pair>,
        totals: &Buffer<Crowding>
    );
    bound_leaves(particles: &Buffer<Particle>, count: usize, leaves: usize, tree: &Buffer<BoundingBox>);
    bound_level(particles: &Buffer<Particle>, count: usize, leaves: usize, tree: &Buffer<BoundingBox>, width: usize);
    link_crowded(
        grid: Grid, particles: &Buffer<Particle>, starts: &Buffer<u32>, tree: &Buffer<BoundingBox>, leaves: usize,
        pairs: &Buffer<Pair>, parents: &Buffer<u32>
    ) sliced 50_000;
    mark_groups(
        parents: &Buffer<u32>, cell_count: usize, starts: &Buffer<u32>, roots: &Buffer<u32>, is_group: &Buffer<u32>
    );
    write_labels(
        particles: &Buffer<Particle>, count: usize, heads: &Buffer<Heads>, cells_before: &Buffer<u32>,
        roots: &Buffer<u32>, groups_before: &Buffer<u32>, labels: &Buffer<u32>
    );
    sum_moments(
        positions: &Buffer<Position>, velocities: &Buffer<[f32; 3]>,
        masses: Option<&Buffer<f32>>, scales: [f32; 2], starts: &Buffer<u32>, anchors: &Buffer<Position>,
        halo_count: usize, totals: &Buffer<Moments>
    ) sliced 5_000;
    count_key_digits(shift: usize, records: &Buffer<Record>, count: usize, counts: &Buffer<u32>);
    scatter_key_digits(
        shift: usize, records: &Buffer<Record>, count: usize, offsets: &Buffer<u32>, sorted: &Buffer<Record>
    );
    count_groups(labels: &Buffer<u32>, count: usize, sizes: &Buffer<u32>);
    key_members(
        labels: &Buffer<u32>, count: usize, first: usize, list_of: &Buffer<u32>, lists: usize, records: &Buffer<Record>
    );
    place_members(
        records: &Buffer<Record>, record_count: usize, members: usize, first: usize, count: usize,
        positions: &Buffer<Position>, places: &Buffer<u32>, listed: &Buffer<Position>
    );
    key_points(positions: &Buffer<Position>, count: usize, records: &Buffer<Record>);
    gather_points(records: &Buffer<Record>, positions: &Buffer<Position>, count: usize, particles: &Buffer<Particle>);
    bound_boxes(tree: Tree, level: usize, boxes: &Buffer<Extent>);
    find_nearest(
        tree: Tree, targets: &Buffer<Position>, order: &Buffer<Record>, count: usize, limits: Option<&Buffer<f32>>,
        nearest: &Buffer<u32>
    ) sliced 40_000;
    weigh_boxes(tree: Tree, level: usize, masses: Masses, scale: f32, weights: &Buffer<u64>);
    open_boxes(
        tree: Tree, level: usize, weights: &Buffer<u64>, survey: Survey, pairs: Option<&Buffer<Pair>>, first: usize,
        count: usize, cut: &Buffer<Pair>, cut_count: &Buffer<u32>
    );
    survey_leaves(
        tree: Tree, masses: Masses, scale: f32, survey: Survey, pairs: &Buffer<Pair>, first: usize, count: usize,
        sightings: &Buffer<Sighting>, sighting_count: &Buffer<u32>
    ) sliced 300;
    measure_sets(batch: Batch, bodies: Bodies, frames: &Buffer<Frame>, records: &Buffer<Record>, extents: &Buffer<u32>);
    key_sets(
        batch: Batch, bodies: Bodies, frames: &Buffer<Frame>, extents: &Buffer<u32>, coarse_limit: usize,
        records: &Buffer<Record>
    );
    sort_tiles(tiles: &Buffer<Tile>, order: Members, records: &Buffer<Record>, spare: &Buffer<Record>) sliced 30_000;
    merge_tiles(
        tiles: &Buffer<Tile>, order: Members, pass: usize, records: &Buffer<Record>, spare: &Buffer<Record>
    ) sliced 10_000;
    find_stretches(records: &Buffer<Record>, count: usize, shift: usize, stride: usize, ends: &Buffer<[u32; 2]>);
    key_given(batch: Batch, keys: Option<&Buffer<u32>>, records: &Buffer<Record>);
    key_radii(batch: Batch, bodies: Bodies, centres: &Buffer<Position>, records: &Buffer<Record>);
    list_sorted(batch: Batch, records: &Buffer<Record>, sorted: &Buffer<u32>);
    find_lengths(
        tree: Tree, targets: Targets, neighbours: usize, team: usize, weight: f32, lengths: &Buffer<f32>,
        sums: Option<&Buffer<u64>>
    ) sliced 40_000;
    smooth_masses(
        tree: Tree, masses: Masses, scale: f32, targets: Targets, lengths: &Buffer<f32>, sums: &Buffer<u64>
    ) sliced 40_000;
    copy_twins(targets: Targets, lengths: &Buffer<f32>, sums: &Buffer<u64>);
    gather_sets(
        batch: Batch, bodies: Bodies, frames: &Buffer<Frame>, records: &Buffer<Record>, particles: &Buffer<Particle>
    );
    find_earlier(tree: Tree, batch: Batch, neighbours: usize, earlier: &Buffer<[u32; 2]>) sliced 60_000;
    load_members(members: Members, frames: &Buffer<Frame>, gravity: Gravity, records: &Buffer<Record>, nodes: Nodes);
    build_level(batch: Batch, level: usize, nodes: Nodes);
    sum_depths(batch: Batch, is_spline: u32, nodes: Nodes, depths: &Buffer<f32>) sliced 100_000;
    sum_listed(
        points: &Buffer<[f32; 4]>, sharpness: &Buffer<f32>, bounds: &Buffer<u32>, groups: usize, is_spline: u32,
        depths: &Buffer<f32>
    );
    sum_fields(
        targets: Members, sources: Members, frames: &Buffer<Frame>, gravity: Gravity, fields: &Buffer<f32>
    ) sliced 30_000;
    unsort_depths(count: usize, records: &Buffer<Record>, depths: &Buffer<f32>, given: &Buffer<f32>);
    key_depths(count: usize, depths: &Buffer<f32>, records: &Buffer<Record>);
    sum_candidates(
        batch: Batch, is_spline: u32, nodes: Nodes, by_depth: &Buffer<Record>, totals: &Buffer<u64>
    ) sliced 15_000;
    pick_deepest(batch: Batch, by_depth: &Buffer<Record>, totals: &Buffer<u64>, deepest: &Buffer<u32>);
    key_energies(batch: Batch, bodies: Bodies, frames: &Buffer<Frame>, gravity: Gravity, records: &Buffer<Record>);
    shed_members(
        trials: &Buffer<TrialState>, count: usize, large: usize, bench: Bench, bodies: Bodies, gravity: Gravity,
        least: usize
    ) sliced 100_000;
    join_pieces(pieces: &Buffer<[u32; 2]>, piece_count: usize, words: u64, count: usize, joined: u64);
    weigh_members(batch: Batch, bodies: Bodies, scale: f32, records: &Buffer<Record>, weights: &Buffer<u32>);
    mark_wraps(count: usize, sums: &Buffer<u32>, wraps: &Buffer<u32>);
    find_peaks(
        batch: Batch, records: &Buffer<Record>, sums: Option<&Buffer<u32>>, wraps: Option<&Buffer<u32>>, softening: f32,
        peaks: &Buffer<Orbit>
    );
    sum_rings(members: Members, frames: &Buffer<Frame>, yardstick: Yardstick, rings: &Buffer<Totals>) sliced 8_000;
    add_up_rings(batch: Batch, rings: &Buffer<Totals>, profiles: &Buffer<Profile>);
    read_rings(
        members: Members, frames: &Buffer<Frame>, yardstick: Yardstick, rings: &Buffer<Totals>,
        profiles: &Buffer<Profile>
    ) sliced 3_000;
    sum_spheres(
        members: Members, frames: &Buffer<Frame>, yardstick: Yardstick, rings: &Buffer<Totals>,
        profiles: &Buffer<Profile>
    );
    bound_positions(array: u64, strides: Strides, extremes: &Buffer<[[u64; 3]; 2]>);
    place_positions(array: u64, strides: Strides, lattice: Lattice, steps: &Buffer<Position>, first_bad: &Buffer<u32>);
    pack_rows(array: u64, strides: Strides, width: usize, packed: &Buffer<u32>);
    find_firsts(labels: &Buffer<u32>, count: usize, firsts: &Buffer<u32>);
    mark_leaders(
        labels: &Buffer<u32>, count: usize, firsts: &Buffer<u32>, sizes: Option<&Buffer<u32>>, min_members: u32,
        leaders: &Buffer<u32>, leader_counts: &Buffer<u32>
    );
    write_numbers(
        labels: &Buffer<u32>, count: usize, firsts: &Buffer<u32>, leaders: &Buffer<u32>, leaders_before: &Buffer<u32>,
        numbers: u64
    );
}

#[test]
fn the_wrappers_match_the_entries_of_the_ptx() {
    let size = |parameter: &str| match parameter.split_once('[') {
        Some((_, bytes)) => bytes.trim_end().trim_end_matches(']').parse().unwrap(),
        None if parameter.contains(".u32 ") || parameter.contains(".f32 ") => 4,
        None if parameter.contains(".u64 ") => 8,
        None => panic!("unknown parameter {parameter}"),
    };
    let entry = |text: &'static str| {
        let (name, parameters) = text[..text.find(')').unwrap()].split_once('(').unwrap();
        (name, parameters.split(',').map(size).collect())
    };
    let entries: std::collections::BTreeMap<&str, Vec<usize>> = PTX.split(".entry ").skip(1).map(entry).collect();
    assert_eq!(entries, SIGNATURES.iter().map(|&(name, sizes)| (name, sizes.to_vec())).collect());
}
