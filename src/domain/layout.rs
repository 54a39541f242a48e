//! Where the slabs' edges go.

use std::ops::Range;

use crate::comm::{Operation, World};
use crate::ground::algorithms::buckets;
use crate::ground::space::lattice::{Linking, Position};

/// The slabs of all ranks, numbered along x. Every rank holds the same.
#[derive(Clone, Debug)]
pub struct Layout {
    /// Slab `s` is `edges[s]..edges[s + 1]`, in steps.
    edges: Vec<u64>,
    /// Linked particles in each slab.
    loads: Vec<u64>,
    /// The slab of each bin of the histogram.
    slab_of_bin: Vec<u32>,
    bin_shift: u32,
    per_rank: usize,
    first_own: usize,
}

impl Layout {
    /// Even slabs, as few as let each fit in `capacity` particles with its buffer.
    pub fn balanced(world: &World, positions: &[Position], linking: Linking, capacity: usize) -> Self {
        let total = world.reduce(positions.len() as u64, Operation::Sum);
        let capacity = world.reduce(capacity.max(1) as u64, Operation::Min);
        let fewest = total.div_ceil(capacity * world.size() as u64).max(1) as usize;
        if fewest * world.size() == 1 {
            return Self::cut(world, &[0, total], 1);
        }
        let cumulative = cumulative_histogram(world, positions, fewest * world.size());
        let mut per_rank = fewest;
        loop {
            let layout = Self::cut(world, &cumulative, per_rank);
            // Past this point it is the buffers that do not fit, and thinner slabs cannot help.
            if per_rank >= 8 * fewest || layout.largest_load(&cumulative, linking) <= capacity {
                return layout;
            }
            per_rank += per_rank.div_ceil(4);
        }
    }

    fn cut(world: &World, cumulative: &[u64], per_rank: usize) -> Self {
        let (slabs, bins) = (per_rank * world.size(), cumulative.len() - 1);
        let first_bin = |slab: usize| {
            let target = (u128::from(cumulative[bins]) * slab as u128 / slabs as u128) as u64;
            if slab == slabs { bins } else { cumulative.partition_point(|&below| below < target) }
        };
        let cuts: Vec<usize> = (0..=slabs).map(first_bin).collect();
        let bin_shift = 32 - bins.ilog2();
        Self {
            edges: cuts.iter().map(|&bin| (bin as u64) << bin_shift).collect(),
            loads: cuts.windows(2).map(|cut| cumulative[cut[1]] - cumulative[cut[0]]).collect(),
            slab_of_bin: (0..slabs).flat_map(|slab| (cuts[slab]..cuts[slab + 1]).map(move |_| slab as u32)).collect(),
            bin_shift,
            per_rank,
            first_own: per_rank * world.rank(),
        }
    }

    /// No slab has more particles than this, counting its buffer.
    fn largest_load(&self, cumulative: &[u64], linking: Linking) -> u64 {
        let bins = cumulative.len() - 1;
        let below = |bin: usize| cumulative[bin % bins] + cumulative[bins] * (bin / bins) as u64;
        let load = |slab: usize| {
            let Range { start, end } = self.span(slab);
            let last_bin = (end + u64::from(linking.reach())).div_ceil(1 << self.bin_shift);
            (below(last_bin as usize) - below((start >> self.bin_shift) as usize)).min(cumulative[bins])
        };
        (0..self.slabs()).filter(|&slab| self.loads[slab] > 0).map(load).max().unwrap_or(0)
    }

    pub fn slabs(&self) -> usize {
        self.loads.len()
    }

    pub fn per_rank(&self) -> usize {
        self.per_rank
    }

    /// The numbers of this rank's slabs.
    pub fn own(&self) -> Range<usize> {
        self.first_own..self.first_own + self.per_rank
    }

    pub fn rank_of(&self, slab: u32) -> usize {
        slab as usize / self.per_rank
    }

    /// A slab's place among its owner's.
    pub fn place_of(&self, slab: u32) -> usize {
        slab as usize % self.per_rank
    }

    #[inline]
    pub fn slab_at(&self, x: u32) -> usize {
        self.slab_of_bin[(u64::from(x) >> self.bin_shift) as usize] as usize
    }

    pub fn span(&self, slab: usize) -> Range<u64> {
        self.edges[slab]..self.edges[slab + 1]
    }

    /// A slab and `margin` more on each side, in steps that go on past the ends of the box.
    pub fn stretch(&self, slab: usize, margin: usize) -> Range<i64> {
        let slabs = self.slabs() as i64;
        let edge = |slab: i64| self.edges[slab.rem_euclid(slabs) as usize] as i64 + (slab.div_euclid(slabs) << 32);
        edge(slab as i64 - margin as i64)..edge((slab + margin + 1) as i64)
    }

    /// The one or two slabs that are `step` from this one, which is at most half way round.
    pub fn slabs_apart(&self, slab: usize, step: usize) -> impl Iterator<Item = usize> {
        let sides = [(slab + step) % self.slabs(), (slab + self.slabs() - step) % self.slabs()];
        sides.into_iter().take(if sides[0] == sides[1] { 1 } else { 2 })
    }

    /// The slabs that have points in a stretch of x, which is not empty and may run past the ends of the box.
    pub fn slabs_within(&self, stretch: &Range<i64>) -> impl Iterator<Item = usize> + use<> {
        let slabs = self.slabs() as i64;
        let unwrapped = |x: i64| self.slab_at(x as u32) as i64 + (x >> 32) * slabs;
        (unwrapped(stretch.start)..=unwrapped(stretch.end - 1))
            .take(slabs as usize)
            .map(move |slab| slab.rem_euclid(slabs) as usize)
    }

    /// How many of `particles`, with their x given by `x_of`, lie in each slab.
    pub fn count<T: Sync>(&self, particles: &[T], x_of: impl Fn(&T) -> u32 + Sync) -> Vec<u64> {
        let mut loads = vec![0; self.slabs()];
        for chunk in particles.chunks(1 << 31) {
            let counts = buckets::count(chunk, self.slabs(), |particle| self.slab_at(x_of(particle)));
            loads.iter_mut().zip(counts).for_each(|(load, count)| *load += u64::from(count));
        }
        loads
    }

    /// The other slabs with linked particles whose upper edge is less than `reach` below `x`, which lies in `slab`.
    pub fn slabs_below(&self, slab: usize, x: u32, reach: u32) -> impl Iterator<Item = usize> {
        (1..self.slabs())
            .map(move |step| (slab + self.slabs() - step) % self.slabs())
            .take_while(move |&lower| x.wrapping_sub(self.edges[lower + 1] as u32) < reach)
            .filter(|&lower| self.loads[lower] > 0)
    }
}

/// The particles of all ranks below each bin edge, with bins fine enough to balance `slabs` slabs.
fn cumulative_histogram(world: &World, positions: &[Position], slabs: usize) -> Vec<u64> {
    let bins = (slabs << 10).next_power_of_two().min(1 << 20);
    let shift = 32 - bins.ilog2();
    let mut cumulative = vec![0; bins + 1];
    for chunk in positions.chunks(1 << 31) {
        let counts = buckets::count(chunk, bins, |position| (position[0] >> shift) as usize);
        cumulative[1..].iter_mut().zip(counts).for_each(|(sum, count)| *sum += u64::from(count));
    }
    world.reduce_each(&mut cumulative, Operation::Sum);
    for bin in 0..bins {
        cumulative[bin + 1] += cumulative[bin];
    }
    cumulative
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::comm::threads;

    /// Crowded towards x = 0.
    fn skewed() -> Vec<Position> {
        (0..60_000u32).map(|i| [i * i, 0, 0]).collect()
    }

    #[test]
    fn loads_are_even_where_density_is_not() {
        let layouts = threads::run(5, |world| {
            let share = &skewed()[world.rank() * 12_000..][..12_000];
            Layout::balanced(world, share, Linking::new(0.001, 1.0), usize::MAX >> 8)
        });
        for slab in 0..5 {
            let load = skewed().iter().filter(|position| layouts[0].slab_at(position[0]) == slab).count();
            assert!((11_800..12_200).contains(&load), "{load}");
        }
    }

    #[test]
    fn slabs_fit_the_capacity_with_their_buffers() {
        let linking = Linking::new(0.01, 1.0);
        let layout = Layout::balanced(&World::solo(), &skewed(), linking, 10_000);
        for slab in 0..layout.slabs() {
            let span = layout.span(slab);
            let width = span.end - span.start + u64::from(linking.reach());
            let inside = |position: &&Position| u64::from(position[0].wrapping_sub(span.start as u32)) < width;
            assert!(skewed().iter().filter(inside).count() <= 10_000);
        }
    }
}
