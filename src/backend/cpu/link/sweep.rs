//! Links a pencil from the bottom up, a block of particles at a time, each against those before it.
//!
//! The parents of the particles that are still in reach are kept equal to their roots. A particle whose links all
//! lead to one root then just takes it, which needs no branch. Few are left for the exact predicate and a union.

use std::ops::Range;

use super::grid::Grid;
use super::lanes::{LANES, Lanes, Probe, Vector, blocks, lanes_of, loose_limit, mask};
use super::layers::Layers;
use super::pull::{Frame, Pull};
use crate::ground::space::bounds::Bounds;
use crate::ground::space::lattice::Position;
use crate::ground::system::instructions::set_bits;
use crate::ground::system::memory;

/// Up to this many particles in reach along z are all candidates. More are narrowed down by y.
const FEW: usize = 40;
/// With this many candidates a block is in a halo, most of whose particles it need not try.
const MANY: usize = 40;
/// It passes over the halo's once no more than this many of its own are outside, and those are settled one by one.
const MOST_STRAYS: u32 = 4;
/// A block with more candidates, or more particles in reach along z, is left to cells. That keeps the cost linear.
const MOST_CANDIDATES: usize = 1024;
const MOST_LIVE: usize = 4096;

/// Particles that will be gathered soon. Fetching the next pencil's during a sweep hides the wait for memory.
#[derive(Clone, Copy)]
pub struct Upcoming<'a> {
    pub particles: &'a [u32],
    pub positions: &'a [Position],
}

/// The particles before a block that it may link to.
struct Candidates {
    /// Those just before it.
    beside: Range<usize>,
    /// Any others, which are in the layer below its first particle's.
    below: Range<usize>,
}

impl Candidates {
    #[inline(always)]
    fn len(&self) -> usize {
        self.beside.len() + self.below.len()
    }
}

pub struct Sweep<'a, L> {
    pub lanes: L,
    pub grid: &'a Grid,
    pub layers: &'a Layers,
    /// Each particle starts as its own.
    pub parents: &'a mut [Vector],
}

impl<L: Lanes> Sweep<'_, L> {
    /// Lists in `crowds` the stretches that it has not finished.
    #[inline(always)]
    pub fn run(mut self, upcoming: Upcoming<'_>, crowds: &mut Vec<Range<usize>>) {
        let (layers, thickness) = (self.layers, self.layers.thickness());
        for block in blocks(&(0..layers.len)) {
            let own = block * LANES..layers.len.min(block * LANES + LANES);
            for &particle in upcoming.particles.get(own.clone()).unwrap_or_default() {
                memory::prefetch(upcoming.positions, particle as usize);
            }
            let (first_layer, last_layer) = (layers.layer_of(own.start), layers.layer_of(own.end - 1));
            let live = layers.start(first_layer.saturating_sub(1))..own.end;
            let candidates = self.candidates(&own, live.start, first_layer);
            if live.len() > MOST_LIVE || candidates.len() > MOST_CANDIDATES {
                match crowds.last_mut() {
                    Some(crowd) if live.start < crowd.end => crowd.end = live.end,
                    _ => crowds.push(live),
                }
                continue;
            }
            let z = u64::from(layers.position(own.start)[2]);
            let heights = z.saturating_sub(2 * thickness)..z + (last_layer - first_layer + 1) as u64 * thickness;
            let doubts = self.pull(block, &candidates, Frame::new(self.grid, layers.corner, heights));
            for item in set_bits(doubts & mask(0..own.len())).map(|lane| own.start + lane) {
                self.settle(item, [candidates.below.clone(), candidates.beside.start..own.end], &live);
            }
        }
    }

    /// `layer` is that of the block's first particle, and `first_live` starts the one below.
    #[inline(always)]
    fn candidates(&self, own: &Range<usize>, first_live: usize, layer: usize) -> Candidates {
        let (layers, reach) = (self.layers, self.grid.reach);
        if own.start - first_live <= FEW {
            return Candidates { beside: first_live..own.start, below: 0..0 };
        }
        let in_layer = (layers.start(layer + 1).min(own.end) - own.start) as u32;
        let (mut low, mut high) = (u32::MAX, 0);
        for (lane, y) in (0..).zip(layers.blocks[own.start / LANES].points.0[1].0) {
            let y = y.wrapping_sub(layers.corner[1]);
            low = low.min(if lane < in_layer { y } else { u32::MAX });
            high = high.max(if lane < in_layer { y } else { 0 });
        }
        let near = |layer| layers.between(layer, low.saturating_sub(reach), high + reach);
        // Particles of the next layer may be anywhere in y.
        let start = if in_layer as usize == own.len() { near(layer).start } else { layers.start(layer) };
        Candidates { beside: start..own.start, below: layer.checked_sub(1).map_or(0..0, near) }
    }

    /// Gives each particle of the block a parent, and returns those that may have links to other groups too.
    #[inline(always)]
    fn pull(&mut self, block: usize, candidates: &Candidates, frame: Frame) -> u32 {
        let mut pull = Pull::new(self.lanes, frame, &self.layers.blocks[block].points, self.parents[block]);
        // The oldest root nearby is nearly always the halo's.
        let halo = (candidates.len() >= MANY).then(|| self.parents[block - 1].0.into_iter().fold(u32::MAX, u32::min));
        let (mut passed_over, mut strays) = (None, 0);
        for items in [&candidates.beside, &candidates.below] {
            for earlier in blocks(items).rev() {
                let (points, roots) = (&self.layers.blocks[earlier].points, &self.parents[earlier]);
                let wanted = lanes_of(earlier, items);
                if let Some(halo) = passed_over {
                    pull.try_earlier(points, roots, set_bits(self.lanes.other_than(&roots.0, halo) & mask(wanted)));
                    continue;
                }
                pull.try_earlier(points, roots, wanted);
                let Some(outside) = halo.map(|halo| pull.outside(halo)) else { continue };
                if outside.count_ones() <= MOST_STRAYS {
                    (passed_over, strays) = (halo, outside);
                }
            }
        }
        // Within a halo, the only pairs of the block that matter have a stray.
        if passed_over.is_none() {
            pull.try_own();
        }
        pull.finish(&mut self.parents[block]) | strays
    }

    /// Joins a particle with all of `others` that it links to.
    #[inline(always)]
    fn settle(&mut self, item: usize, others: [Range<usize>; 2], live: &Range<usize>) {
        let (here, linking) = (self.layers.position(item), self.grid.linking);
        let (bounds, limit) = (Bounds { low: here, high: here }, loose_limit(linking));
        let mut probe = Probe { bounds, root: self.parents[item / LANES].0[item % LANES], limit };
        for items in &others {
            for block in blocks(items) {
                let points = &self.layers.blocks[block].points;
                let near = self.lanes.near::<false>(points, points, &self.parents[block], probe);
                for lane in set_bits(near & mask(lanes_of(block, items))) {
                    let root = self.parents[block].0[lane];
                    if root != probe.root && linking.links(here, points.get(lane)) {
                        self.unite(root.min(probe.root), root.max(probe.root), live);
                        probe.root = probe.root.min(root);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn unite(&mut self, kept: u32, lost: u32, live: &Range<usize>) {
        self.parents[lost as usize / LANES].0[lost as usize % LANES] = kept;
        // A root comes before its members.
        for block in blocks(&(live.start.max(lost as usize)..live.end)) {
            self.parents[block].0 = self.lanes.lowered(self.parents[block].0, lost, kept);
        }
    }
}

/// Whole scenes seldom turn on a pair at the very end of a row.
#[test]
fn the_candidates_include_every_earlier_particle_that_links() {
    use rand::{Rng, SeedableRng};

    use crate::ground::space::lattice::Linking;
    use crate::ground::system::instructions::Baseline;

    // A thin wall within the first pencil, several layers high.
    let (random, reach) = (&mut rand::rngs::SmallRng::seed_from_u64(0), 1 << 24);
    let point = |_| [0, random.random_range(0..4 * reach), random.random_range(0..6 * reach)];
    let positions = Vec::from_iter((0..1500).map(point));
    let grid = &Grid::new(&positions, Linking { limit_squared: u64::from(reach).pow(2) });
    let (mut layers, all) = (Layers::default(), Vec::from_iter(0..positions.len() as u32));
    layers.load(Baseline, grid, 0, [&all, &[], &[], &[]], &positions, &mut Default::default());
    let sweep = Sweep { lanes: Baseline, grid, layers: &layers, parents: &mut [] };
    for own in (0..layers.len).step_by(LANES).map(|start| start..layers.len.min(start + LANES)) {
        let layer = layers.layer_of(own.start);
        let Candidates { beside, below } = sweep.candidates(&own, layers.start(layer.saturating_sub(1)), layer);
        assert!(beside.len() + below.len() < 450, "too many to show a fault");
        for other in (0..own.start).filter(|other| !beside.contains(other) && !below.contains(other)) {
            assert!(own.clone().all(|item| !grid.linking.links(layers.position(item), layers.position(other))));
        }
    }
}
