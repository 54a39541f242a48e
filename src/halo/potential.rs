//! The softened potential of a halo's members at each of them: a direct sum for few, a Barnes-Hut tree for many.
//!
//! Each vector lane is a member of its own and meets the sources in one fixed order, with correctly rounded
//! operations only. The result is therefore the same for any vector width and thread count.

use std::ops::Range;

use rayon::prelude::*;

use crate::ground::space::bounds::Bounds;
use crate::ground::space::kd_tree::{BRANCH, KdTree};
use crate::ground::space::lattice::Position;

/// Up to this many members, summing all pairs is faster than the tree.
const DIRECT_LIMIT: usize = 1024;

/// A node counts as a point when its radius is below this share of its softened distance.
const OPENING: f32 = 0.55;

const LANES: usize = 16;

/// A position in softening lengths from the middle of the lattice, and a mass.
type Point = [f32; 4];

/// Σ m / √(r² + 1) over the other members, with r in softening lengths: the potential's depth.
pub struct Depths {
    pub values: Vec<f32>,
    /// The member at the minimum of the potential.
    pub deepest: usize,
}

/// `positions` must not wrap, and `softening` is in steps.
pub fn depths(positions: &[Position], masses: &[f32], softening: f64) -> Depths {
    let scale = (1.0 / softening) as f32;
    let scaled = |position: Position| position.map(|coordinate| (coordinate ^ 1 << 31) as i32 as f32 * scale);
    let point = |index: usize| {
        let [x, y, z] = scaled(positions[index]);
        [x, y, z, masses[index]]
    };
    let deeper = |a: &(f32, usize), b: &(f32, usize)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
    if positions.len() <= DIRECT_LIMIT {
        let points: Vec<Point> = (0..positions.len()).map(point).collect();
        let mut values = vec![0.0; points.len()];
        for (block, values) in values.chunks_mut(LANES).enumerate() {
            sum_at(&points, block * LANES, &[], values);
        }
        let deepest = values.iter().copied().zip(0..).min_by(deeper).map_or(0, |(_, index)| index);
        return Depths { values, deepest };
    }

    let tree = KdTree::new(positions);
    let points: Vec<Point> = tree.points.par_iter().map(|&(_, index)| point(index as usize)).collect();
    let approximate = tree_depths(&tree, &points, &scaled);
    let mut values = vec![0.0; points.len()];
    tree.points.iter().zip(&approximate).for_each(|(&(_, index), &depth)| values[index as usize] = depth);

    // The well's floor is flatter than the tree is accurate, so the deepest candidates are summed directly.
    let mut candidates: Vec<(f32, usize)> = approximate.into_iter().zip(0..).collect();
    candidates.select_nth_unstable_by(BRANCH, deeper);
    let mut places: Vec<usize> = candidates[..BRANCH].iter().map(|&(_, place)| place).collect();
    places.sort_unstable();
    let mut points = points;
    places.iter().enumerate().for_each(|(front, &place)| points.swap(front, place));
    let mut exact = [0.0; BRANCH];
    exact.par_chunks_mut(LANES).enumerate().for_each(|(block, exact)| sum_at(&points, block * LANES, &[], exact));
    let indices = places.iter().map(|&place| tree.points[place].1 as usize);
    Depths { values, deepest: exact.into_iter().zip(indices).min_by(deeper).map_or(0, |(_, index)| index) }
}

/// A node's centre of mass and mass, and the squared radius about that centre that holds it all.
#[derive(Clone, Copy, Default)]
struct Monopole {
    centre: Point,
    radius_squared: f32,
}

fn monopoles(tree: &KdTree, points: &[Point], scaled: &impl Fn(Position) -> [f32; 3]) -> Vec<Monopole> {
    let mut monopoles = vec![Monopole::default(); tree.nodes.len()];
    for (index, node) in tree.nodes.iter().enumerate().rev() {
        let halves = (node.size() > 1).then(|| tree.children(index).map(|child| monopoles[child].centre));
        let parts = halves.as_ref().map_or(&points[node.points()], |halves| &halves[..]);
        let mass: f64 = parts.iter().map(|part| f64::from(part[3])).sum();
        let mean =
            |i: usize| (parts.iter().map(|part| f64::from(part[i]) * f64::from(part[3])).sum::<f64>() / mass) as f32;
        let centre = [mean(0), mean(1), mean(2), mass as f32];
        let (low, high) = (scaled(node.bounds.low), scaled(node.bounds.high));
        let radius_squared = (0..3).map(|i| (centre[i] - low[i]).max(high[i] - centre[i])).map(|r| r * r).sum();
        monopoles[index] = Monopole { centre, radius_squared };
    }
    monopoles
}

/// Depths in the tree's order. The members of one branch share a walk and its list of sources.
fn tree_depths(tree: &KdTree, points: &[Point], scaled: &(impl Fn(Position) -> [f32; 3] + Sync)) -> Vec<f32> {
    let monopoles = monopoles(tree, points, scaled);
    let mut values = vec![0.0; points.len()];
    let branches = values.par_chunks_mut(BRANCH).enumerate().with_max_len(64);
    branches.for_each_init(Walk::default, |walk, (branch, values)| {
        let own = branch * BRANCH..branch * BRANCH + values.len();
        let bounds = Bounds::around(tree.points[own.clone()].iter().map(|point| point.0));
        let sources = walk.sources(tree, &monopoles, points, &own, [bounds.low, bounds.high].map(scaled));
        for (block, values) in values.chunks_mut(LANES).enumerate() {
            sum_at(&points[own.clone()], block * LANES, sources, values);
        }
    });
    values
}

/// Goes down the tree a level at a time, so that no node's test waits for the one before it.
#[derive(Default)]
struct Walk {
    level: Vec<usize>,
    near: Vec<usize>,
    sources: Vec<Point>,
}

impl Walk {
    /// All the mass but that of the branch `own`, which lies between `low` and `high`.
    fn sources(
        &mut self,
        tree: &KdTree,
        monopoles: &[Monopole],
        points: &[Point],
        own: &Range<usize>,
        [low, high]: [[f32; 3]; 2],
    ) -> &[Point] {
        let Self { level, near, sources } = self;
        sources.clear();
        level.push(0);
        while !level.is_empty() {
            let (mut source_count, mut near_count) = (sources.len(), 0);
            sources.resize(source_count + level.len(), Point::default());
            near.resize(level.len(), 0);
            for index in level.drain(..) {
                let Monopole { centre, radius_squared } = monopoles[index];
                let gaps = (0..3).map(|i| (low[i] - centre[i]).max(centre[i] - high[i]).max(0.0));
                let is_small = radius_squared < OPENING * OPENING * (1.0 + gaps.map(|gap| gap * gap).sum::<f32>());
                let held = tree.nodes[index].points();
                let is_far = is_small & !held.contains(&own.start);
                // Both lists get the node and one keeps it, since a jump here could not be predicted.
                (sources[source_count], near[near_count]) = (centre, index);
                source_count += usize::from(is_far);
                near_count += usize::from(!is_far);
            }
            sources.truncate(source_count);
            for &index in near[..near_count].iter().filter(|&&index| tree.nodes[index].points() != *own) {
                match tree.nodes[index] {
                    leaf if leaf.size() == 1 => sources.extend_from_slice(&points[leaf.points()]),
                    _ => level.extend(tree.children(index)),
                }
            }
        }
        sources
    }
}

/// Fills `values` with the depths at as many `points` from `first` on, due to the other points and to `sources`.
fn sum_at(points: &[Point], first: usize, sources: &[Point], values: &mut [f32]) {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f")]
        fn avx512(points: &[Point], first: usize, sources: &[Point], values: &mut [f32]) {
            sum_lanes(points, first, sources, values);
        }
        #[target_feature(enable = "avx")]
        fn avx(points: &[Point], first: usize, sources: &[Point], values: &mut [f32]) {
            sum_lanes(points, first, sources, values);
        }
        if is_x86_feature_detected!("avx512f") {
            // SAFETY: the processor has the feature.
            return unsafe { avx512(points, first, sources, values) };
        } else if is_x86_feature_detected!("avx") {
            // SAFETY: as above.
            return unsafe { avx(points, first, sources, values) };
        }
    }
    sum_lanes(points, first, sources, values);
}

#[inline(always)]
fn sum_lanes(points: &[Point], first: usize, sources: &[Point], values: &mut [f32]) {
    let (before, rest) = points.split_at(first);
    let (own, after) = rest.split_at(values.len());
    let mut targets = [[0f32; LANES]; 3];
    for (lane, point) in own.iter().enumerate() {
        (0..3).for_each(|axis| targets[axis][lane] = point[axis]);
    }
    let mut totals = [0f64; LANES];
    for (lane, source) in own.iter().enumerate() {
        let mut terms = terms(&targets, source);
        terms[lane] = 0.0;
        totals.iter_mut().zip(terms).for_each(|(total, term)| *total += f64::from(term));
    }
    for others in [before, after, sources] {
        // Short single-precision sums, added up in double precision, are both fast and accurate.
        for chunk in others.chunks(128) {
            let mut sums = [0f32; LANES];
            for source in chunk {
                sums.iter_mut().zip(terms(&targets, source)).for_each(|(sum, term)| *sum += term);
            }
            totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += f64::from(sum));
        }
    }
    values.iter_mut().zip(totals).for_each(|(value, total)| *value = total as f32);
}

#[inline(always)]
fn terms([x, y, z]: &[[f32; LANES]; 3], source: &Point) -> [f32; LANES] {
    let mut terms = [0.0; LANES];
    for lane in 0..LANES {
        let (dx, dy, dz) = (x[lane] - source[0], y[lane] - source[1], z[lane] - source[2]);
        terms[lane] = source[3] / ((dx * dx + dy * dy) + (dz * dz + 1.0)).sqrt();
    }
    terms
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    const SOFTENING: f64 = 1e4;

    /// A flattened cusp with a satellite, and two masses.
    fn halo(members: usize) -> (Vec<Position>, Vec<f32>) {
        let mut random = SmallRng::seed_from_u64(members as u64);
        let position = |index: usize| {
            let (offset, size) = if index.is_multiple_of(5) { (2e6, 3e5) } else { (0.0, 3e6) };
            let radius = size * random.random::<f64>();
            [1.0, 0.7, 0.4].map(|ratio| (2e9 + offset + ratio * radius * random.random_range(-1.0..1.0)) as u32)
        };
        ((0..members).map(position).collect(), (0..members).map(|index| [1.0, 0.2][index % 2]).collect())
    }

    /// The largest and the mean relative error against a plain double-precision sum, whose minimum must be found.
    fn errors(members: usize) -> (f64, f64) {
        let (positions, masses) = halo(members);
        let plain = |i: usize| {
            let squared =
                |j: usize| (0..3).map(|k| f64::from(positions[i][k].abs_diff(positions[j][k])).powi(2)).sum::<f64>();
            let term = |j: usize| f64::from(masses[j]) / (squared(j) / SOFTENING.powi(2) + 1.0).sqrt();
            (0..members).filter(|&j| j != i).map(term).sum::<f64>()
        };
        let expected: Vec<f64> = (0..members).into_par_iter().map(plain).collect();
        let found = depths(&positions, &masses, SOFTENING);
        assert!(expected.iter().all(|&depth| depth <= expected[found.deepest] * (1.0 + 1e-6)));
        let errors =
            found.values.iter().zip(&expected).map(|(&found, expected)| (f64::from(found) / expected - 1.0).abs());
        (errors.clone().fold(0.0, f64::max), errors.sum::<f64>() / members as f64)
    }

    #[test]
    fn the_direct_sum_is_right_to_single_precision() {
        for members in [2, 17, DIRECT_LIMIT] {
            assert!(errors(members).0 < 1e-3 && errors(members).1 < 1e-5, "{:?}", errors(members));
        }
    }

    #[test]
    fn the_tree_is_within_a_percent_of_the_direct_sum() {
        for members in [DIRECT_LIMIT + 1, 3000, 12_345] {
            let (largest, mean) = errors(members);
            println!("{members} members: largest error {largest:.1e}, mean {mean:.1e}");
            assert!(largest < 1e-2 && mean < 2e-3);
        }
    }

    #[test]
    fn coincident_members_feel_each_other_but_not_themselves() {
        let found = depths(&vec![[7; 3]; 200_000], &vec![1.0; 200_000], SOFTENING);
        assert!(found.values.iter().all(|&depth| depth == 199_999.0));
    }

    #[test]
    fn the_vector_width_changes_no_bit() {
        let (positions, _) = halo(500);
        let points: Vec<Point> = positions.iter().map(|p| [p[0], p[1], p[2], 3].map(|x| x as f32 * 1e-5)).collect();
        let (mut widest, mut baseline) = ([0.0; LANES], [0.0; LANES]);
        sum_at(&points, 32, &points[..9], &mut widest);
        sum_lanes(&points, 32, &points[..9], &mut baseline);
        assert_eq!(widest, baseline);
    }
}
