//! Links one pencil, by a sweep and where that will not do by cells, and labels its particles.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::cells::Cells;
use super::forest::Forest;
use super::grid::Grid;
use super::lanes::{LANES, Lanes, Vector, blocks, lanes_of, mask};
use super::layers::{Layers, OVERLAPS};
use super::scratch::Scratch;
use super::sweep::{Sweep, Upcoming};
use crate::ground::space::lattice::Position;
use crate::ground::system::instructions::set_bits;
use crate::ground::system::memory;

/// A particle, and the group that it has in a pencil that it only overlaps.
pub type Overlap = [u32; 2];

/// One thread's work space.
#[derive(Default)]
pub struct Pencil {
    layers: Layers,
    parents: Vec<Vector>,
    crowds: Vec<Range<usize>>,
    cells: Cells,
    scratch: Scratch,
}

impl Pencil {
    /// See [`Layers::load`].
    #[inline(always)]
    pub fn load(&mut self, lanes: impl Lanes, grid: &Grid, index: usize, parts: [&[u32]; 4], positions: &[Position]) {
        self.layers.load(lanes, grid, index, parts, positions, &mut self.scratch);
    }

    #[inline(always)]
    pub fn link<L: Lanes>(&mut self, lanes: L, grid: &Grid, upcoming: Upcoming<'_>) {
        self.crowds.clear();
        Forest::reset(&mut self.parents, self.layers.len);
        if grid.is_single() {
            self.crowds.push(0..self.layers.len);
        } else {
            Sweep { lanes, grid, layers: &self.layers, parents: &mut self.parents }.run(upcoming, &mut self.crowds);
            self.load_seam(grid);
            self.cells.link(lanes, grid, Forest(&mut self.parents));
        }
        for crowd in &self.crowds {
            self.cells.load(grid, &self.layers, crowd.clone(), self.layers.corner, &mut self.scratch);
            self.cells.link(lanes, grid, Forest(&mut self.parents));
        }
    }

    /// The sweep stops at the end of the box, so the particles within reach of it on both sides are linked as cells.
    fn load_seam(&mut self, grid: &Grid) {
        let (layers, seam_start) = (&self.layers, grid.reach.wrapping_neg());
        let bottom = (0..layers.start(1)).filter(|&item| layers.position(item)[2] < grid.reach);
        let top = (layers.start(layers.top())..layers.len).filter(|&item| layers.position(item)[2] >= seam_start);
        let is_crossed = bottom.clone().next().is_some() && top.clone().next().is_some();
        let seam = top.chain(bottom).take_while(|_| is_crossed);
        self.cells.load(grid, layers, seam, [layers.corner[0], layers.corner[1], seam_start], &mut self.scratch);
    }

    /// Gives the groups of two or more their numbers, and labels the particles.
    #[inline(always)]
    pub fn publish(
        &mut self,
        lanes: impl Lanes,
        groups: &AtomicU32,
        labels: &[AtomicU32],
        overlaps: &mut Vec<Overlap>,
    ) {
        let (linked, count) = self.number_groups(lanes, labels);
        let (base, nowhere, mut overlapping) = (groups.fetch_add(count, Relaxed), AtomicU32::new(0), 0);
        for place in 0..linked.len() {
            let [entry, number] = linked[place];
            let (particle, is_own) = (entry & !OVERLAPS, entry & OVERLAPS == 0);
            select_unpredictable(is_own, &labels[particle as usize], &nowhere).store(base + number, Relaxed);
            linked[overlapping] = [particle, base + number];
            overlapping += usize::from(!is_own);
        }
        overlaps.extend_from_slice(&linked[..overlapping]);
    }

    /// The entry of each particle that is not alone with its group's number, from 1, and the number of groups.
    #[inline(always)]
    fn number_groups(&mut self, lanes: impl Lanes, labels: &[AtomicU32]) -> (&mut [[u32; 2]], u32) {
        let (layers, all) = (&self.layers, 0..self.layers.len);
        let (linked, numbers) = self.scratch.arrays(layers.len + 1);
        numbers.fill(0);
        let (mut count, mut listed) = (0, 0);
        for block in blocks(&all) {
            let mut firsts = self.parents[block].0;
            (0..).zip(&mut firsts).for_each(|(lane, parent)| *parent = parent.wrapping_sub(lane));
            let children = lanes.other_than(&firsts, (block * LANES) as u32) & mask(lanes_of(block, &all));
            let parents: &mut [u32] = bytemuck::cast_slice_mut(&mut self.parents);
            for item in set_bits(children).map(|lane| block * LANES + lane) {
                // A parent comes before its child, so it already has its root.
                let root = parents[parents[item] as usize] as usize;
                parents[item] = root as u32;
                let is_new = numbers[root] == 0;
                count += u32::from(is_new);
                let number = select_unpredictable(is_new, count, numbers[root]);
                numbers[root] = number;
                // The root is listed too, and written over unless it is new, with no branch to mispredict.
                linked[listed] = [layers.entry(root), number];
                listed += usize::from(is_new);
                linked[listed] = [layers.entry(item), number];
                listed += 1;
                memory::prefetch(labels, (layers.entry(item) & !OVERLAPS) as usize);
            }
        }
        (&mut linked[..listed], count)
    }
}
