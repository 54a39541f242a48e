//! The few points of a tree that are nearest to one place, by exact distance.

use crate::ground::space::lattice::{Position, distance_squared, offset};
use crate::ground::space::tree::{FAN, Tree};

/// The indices of the `count` nearest, the nearest first. `tie_break` of an index orders those that are equally far.
pub fn nearest<K: Ord>(tree: &Tree, target: Position, count: usize, tie_break: impl Fn(u32) -> K) -> Vec<u32> {
    let mut found: Vec<(u64, K, u32)> = Vec::with_capacity(count + 1);
    // The least distance of a node, the level of its children, and its number. The nearest is last.
    let mut open: Vec<(u64, usize, usize)> = vec![(0, tree.levels.len(), 0)];
    while let Some((gap, level, node)) = open.pop() {
        let limit = found.get(count - 1).map_or(u64::MAX, |last| last.0);
        if gap > limit {
            continue;
        }
        let Some(children) = level.checked_sub(1).map(|below| &tree.levels[below]) else {
            for place in node * FAN..tree.len().min((node + 1) * FAN) {
                let (distance, index) = (distance_squared(target, tree.position(place)), tree.indices[place]);
                if distance <= limit {
                    let entry = (distance, tie_break(index), index);
                    found.insert(found.partition_point(|other| *other < entry), entry);
                    found.truncate(count);
                }
            }
            continue;
        };
        let first = open.len();
        for child in node * FAN..children.len.min((node + 1) * FAN) {
            let [middle, half] = children.boxes[node].get(child % FAN);
            let gaps = offset(middle, target).into_iter().zip(half);
            let gap = gaps.map(|(steps, half)| u64::from(steps.unsigned_abs().saturating_sub(half)).pow(2)).sum();
            open.extend((gap <= limit).then_some((gap, level - 1, child)));
        }
        open[first..].sort_unstable_by_key(|&(gap, ..)| !gap);
    }
    found.into_iter().map(|(.., index)| index).collect()
}

#[test]
fn the_nearest_are_those_of_a_plain_sort() {
    // Coarse steps give many ties, and the points lie across the box's corner.
    let step = |seed: u32| (seed.wrapping_mul(0x9e37_79b1) >> 28 << 20).wrapping_sub(1 << 23);
    for len in [0, 5, 17, 700] {
        let points: Vec<Position> = (0..len).map(|i| [step(i), step(i * i + 1), step(i * i * i + 2)]).collect();
        let tree = Tree::new(&points);
        for target in [[0; 3], [step(9), step(4), 5], [1 << 31; 3]] {
            let mut expected: Vec<u32> = (0..len).collect();
            expected.sort_by_key(|&index| (distance_squared(target, points[index as usize]), !index));
            expected.truncate(10);
            assert_eq!(nearest(&tree, target, 10, |index| !index), expected);
        }
    }
}
