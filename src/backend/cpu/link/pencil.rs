//! Links one pencil: a sweep along z that tests each particle against the next few, a vector at a time.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::cells::Cells;
use super::forest::Forest;
use super::grid::Grid;
use super::lanes::{LANES, Lanes, Limits, Points, Probe, Vector};
use crate::backend::cpu::instructions::set_bits;
use crate::ground::algorithms::buckets;
use crate::ground::space::bounds::Bounds;
use crate::ground::space::lattice::Position;
use crate::ground::system::memory;

/// A particle with more candidates than this is left to [`Cells`], which keeps the cost linear in halo cores.
const CROWD: usize = 256;

/// Marks the entry of a particle that belongs to another pencil.
const OVERLAPS: u32 = 1 << 31;

/// A particle, and the group that it has in a pencil that it only overlaps.
pub type Overlap = (u32, u32);

/// One thread's work space. Particles are sorted into layers along z, and have no order within a layer.
#[derive(Default)]
pub struct Pencil {
    len: usize,
    corner: Position,
    unsorted: Vec<[u32; 4]>,
    points: Vec<Points>,
    /// Each particle's index in the slab, perhaps with [`OVERLAPS`].
    entries: Vec<u32>,
    layer_ends: Vec<u32>,
    parents: Vec<Vector>,
    crowds: Vec<Range<usize>>,
    cells: Cells,
    numbers: Vec<u32>,
    linked: Vec<(u32, u32)>,
}

/// Particles that will be gathered soon. Fetching the next pencil's during a sweep hides the wait for memory.
#[derive(Clone, Copy)]
pub struct Upcoming<'a> {
    pub particles: &'a [u32],
    pub positions: &'a [Position],
}

impl Upcoming<'_> {
    #[inline(always)]
    fn prefetch(self, place: usize) {
        if let Some(&particle) = self.particles.get(place) {
            memory::prefetch(self.positions, particle as usize);
        }
    }
}

#[inline(always)]
fn layer(z: u32, layers: usize) -> usize {
    ((u64::from(z) * layers as u64) >> 32) as usize
}

impl Pencil {
    /// Gathers and sorts the particles of pencil `index`, which are its own and then those that overlap it.
    pub fn load(&mut self, grid: &Grid, index: usize, parts: [&[u32]; 4], positions: &[Position]) {
        const AHEAD: usize = 24;
        self.unsorted.clear();
        for (part, flag) in parts.into_iter().zip([0, OVERLAPS, OVERLAPS, OVERLAPS]) {
            self.unsorted.extend(part.iter().enumerate().map(|(place, &particle)| {
                Upcoming { particles: part, positions }.prefetch(place + AHEAD);
                let [x, y, z] = positions[particle as usize];
                [x, y, z, particle | flag]
            }));
        }
        let len = self.unsorted.len();
        (self.len, self.corner) = (len, grid.corner(index));

        let layers = (2 * len).min(4 * (u32::MAX / grid.reach.max(1)) as usize);
        self.layer_ends.resize(layers, 0);
        self.points.resize(self.points.len().max(len / LANES + 1), Points::default());
        self.entries.resize(self.entries.len().max(len), 0);
        let (points, entries) = (&mut self.points[..], &mut self.entries[..]);
        let put = |place: usize, &[x, y, z, entry]: &[u32; 4]| {
            points[place / LANES].set(place, [x, y, z]);
            entries[place] = entry;
        };
        buckets::place_by_key(&self.unsorted, |item| layer(item[2], layers), &mut self.layer_ends, put);
    }

    #[inline(always)]
    pub fn link<L: Lanes>(&mut self, lanes: L, grid: &Grid, upcoming: Upcoming<'_>) {
        self.crowds.clear();
        Forest::reset(&mut self.parents, self.len);
        if grid.is_single() {
            self.crowds.push(0..self.len);
        } else {
            self.sweep(lanes, grid, upcoming);
            self.load_seam(grid);
            self.cells.link(lanes, grid, Forest(&mut self.parents));
        }
        for crowd in &self.crowds {
            self.cells.load(grid, &self.points, crowd.clone(), self.corner);
            self.cells.link(lanes, grid, Forest(&mut self.parents));
        }
    }

    #[inline(always)]
    fn sweep<L: Lanes>(&mut self, lanes: L, &Grid { linking, reach, .. }: &Grid, upcoming: Upcoming<'_>) {
        let mut forest = Forest(&mut self.parents);
        let (points, layer_ends, limits) = (&self.points[..forest.0.len()], &self.layer_ends[..], Limits::new(linking));
        for item in 0..self.len {
            upcoming.prefetch(item);
            let here = points[item / LANES].get(item);
            let end = layer_ends[layer(here[2].saturating_add(reach), layer_ends.len())] as usize;
            if end - item > CROWD {
                match self.crowds.last_mut() {
                    Some(crowd) if item < crowd.end => crowd.end = crowd.end.max(end),
                    _ => self.crowds.push(item..end),
                }
                continue;
            }
            // Whole blocks, so that a load can take its data from the last particle's store. Points beyond `end` are
            // too far to link, and those beyond the pencil are left-overs.
            let mut probe = Probe { bounds: Bounds { low: here, high: here }, root: forest.find(item), limits };
            let (mut block, mut wanted) = ((item + 1) / LANES, u16::MAX << ((item + 1) % LANES));
            loop {
                let first = block * LANES;
                wanted &= ((1u32 << (self.len - first).min(LANES)) - 1) as u16;
                let doubts = lanes.adopt(&points[block], &mut forest.0[block], first as u32, wanted, probe);
                for other in set_bits(doubts.into()).map(|lane| first + lane) {
                    if linking.links(here, points[block].get(other)) {
                        probe.root = forest.join(probe.root, other);
                    }
                }
                if first + LANES >= end {
                    break;
                }
                (block, wanted) = (block + 1, u16::MAX);
            }
        }
    }

    /// The sweep stops at the end of the box, so the particles within reach of it on both sides are linked as cells.
    fn load_seam(&mut self, grid: &Grid) {
        let (z, layers) = (|item: usize| self.points[item / LANES].get(item)[2], self.layer_ends.len());
        let seam_start = grid.reach.wrapping_neg();
        let first_above = layer(seam_start, layers).checked_sub(1).map_or(0, |layer| self.layer_ends[layer] as usize);
        let bottom = (0..self.layer_ends[layer(grid.reach, layers)] as usize).filter(|&item| z(item) < grid.reach);
        let top = (first_above..self.len).filter(|&item| z(item) >= seam_start);
        let is_crossed = bottom.clone().next().is_some() && top.clone().next().is_some();
        let seam = top.chain(bottom).take_while(|_| is_crossed);
        self.cells.load(grid, &self.points, seam, [self.corner[0], self.corner[1], seam_start]);
    }

    /// Gives the groups of two or more their numbers, and labels the particles.
    pub fn publish(&mut self, groups: &AtomicU32, labels: &[AtomicU32], overlaps: &mut Vec<Overlap>) {
        let mut forest = Forest(&mut self.parents);
        forest.flatten();
        let roots = &forest.parents()[..self.len];
        self.numbers.clear();
        self.numbers.resize(self.len, 0);
        let numbers = &mut self.numbers[..];
        // A root comes before its members, so the last write to its place says whether it has any.
        roots.iter().enumerate().for_each(|(item, &root)| numbers[root as usize] = u32::from(root as usize != item));
        let mut count = 0;
        for number in numbers.iter_mut() {
            count += *number;
            *number *= count;
        }
        let base = groups.fetch_add(count, Relaxed);

        // Own particles are listed from the front and overlapping ones from the back, with no branch to mispredict.
        self.linked.resize(self.linked.len().max(self.len + 2), (0, 0));
        let linked = &mut self.linked[..self.len + 2];
        let (mut front, mut back) = (0, self.len + 1);
        for (&root, &entry) in roots.iter().zip(&self.entries) {
            let (number, is_own) = (numbers[root as usize], entry & OVERLAPS == 0);
            [linked[front], linked[back]] = [(entry & !OVERLAPS, base + number); 2];
            front += usize::from((number != 0) & is_own);
            back -= usize::from((number != 0) & !is_own);
        }
        linked[..front].iter().for_each(|&(particle, group)| labels[particle as usize].store(group, Relaxed));
        overlaps.extend_from_slice(&linked[back + 1..]);
    }
}
