//! Links a crowded stretch of a pencil by cells so small that all of a cell's particles link.
//!
//! The work then follows the number of cells: two cells that share a root are skipped, and otherwise one link is enough.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::contact::in_contact;
use super::forest::Forest;
use super::grid::Grid;
use super::lanes::{Boxes, LANES, Lanes, Probe, Vector, blocks, lanes_of, loose_limit, mask};
use super::layers::Layers;
use super::scratch::Scratch;
use crate::ground::algorithms::buckets;
use crate::ground::space::bounds::Bounds;
use crate::ground::space::lattice::{Linking, Position};
use crate::ground::system::instructions::set_bits;

/// A cell's place, ordered by z, then y, then x.
type Address = [u32; 3];

/// A particle's cell, and its place in the pencil.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Member(Address, u32);

#[derive(Default)]
pub struct Cells {
    sorted: Vec<Member>,
    cursors: Vec<u32>,
    /// The particles of each cell in turn, relative to the origin.
    positions: Vec<Position>,
    starts: Vec<u32>,
    /// The bounds of each cell's particles.
    boxes: Vec<Boxes>,
    /// Each occupied row's z and y as one number, and its first cell. One more marks the end.
    rows: Vec<(u64, usize)>,
    /// Particles that link are at most this many cells apart along an axis.
    span: u64,
    parents: Vec<Vector>,
}

impl Cells {
    /// Bins some of a pencil's particles, which must be reached from `origin` without wrapping.
    pub fn load(
        &mut self,
        grid: &Grid,
        layers: &Layers,
        items: impl Iterator<Item = usize>,
        origin: Position,
        scratch: &mut Scratch,
    ) {
        let across_box = (1u64 << 32).div_ceil(grid.linking.clique_side().into());
        self.span = (u64::from(grid.reach) * across_box).div_ceil(1 << 32);
        let position =
            |item: usize| -> Position { std::array::from_fn(|i| layers.position(item)[i].wrapping_sub(origin[i])) };
        self.sorted.clear();
        self.sorted.extend(items.map(|item| {
            let [x, y, z] = position(item).map(|coordinate| ((u64::from(coordinate) * across_box) >> 32) as u32);
            Member([z, y, x], item as u32)
        }));
        self.rows.clear();
        if self.sorted.is_empty() {
            return;
        }
        self.sort(scratch);
        self.positions.clear();
        self.positions.extend(self.sorted.iter().map(|&Member(_, item)| position(item as usize)));

        self.starts.clear();
        self.starts.resize(self.sorted.len() + 1, 0);
        let mut cells = 1;
        for (place, pair) in (1..).zip(self.sorted.windows(2)) {
            self.starts[cells] = place;
            cells += usize::from(pair[0].0 != pair[1].0);
        }
        self.starts[cells] = self.sorted.len() as u32;

        self.boxes.resize(self.boxes.len().max(cells / LANES + 1), Boxes::default());
        self.rows.resize(cells + 1, (0, 0));
        let (mut rows, mut last_row) = (0, None);
        for cell in 0..cells {
            let members = members(&self.starts, cell);
            let [z, y, _] = self.sorted[members.start].0;
            self.rows[rows] = (u64::from(z) << 32 | u64::from(y), cell);
            rows += usize::from(last_row.replace((z, y)) != Some((z, y)));
            let Bounds { low, high } = Bounds::of(&self.positions[members]);
            self.boxes[cell / LANES].low.set(cell, low);
            self.boxes[cell / LANES].high.set(cell, high);
        }
        self.rows[rows] = (u64::MAX, cells);
        self.rows.truncate(rows + 1);
    }

    /// A counting sort where the cells are few enough for it.
    fn sort(&mut self, scratch: &mut Scratch) {
        let Bounds { low, high } = Bounds::around(self.sorted.iter().map(|member| member.0));
        let [layers, rows, columns] = std::array::from_fn(|i| (high[i] - low[i]) as usize + 1);
        let len = self.sorted.len();
        let cells = layers.saturating_mul(rows).saturating_mul(columns);
        if cells > 16 * len {
            return self.sorted.sort_unstable();
        }
        let index = |[z, y, x]: Address| {
            ((z - low[0]) as usize * rows + (y - low[1]) as usize) * columns + (x - low[2]) as usize
        };
        self.cursors.resize(cells, 0);
        let (sorted, (unsorted, _)) = (&mut self.sorted[..], scratch.arrays::<Member>(len));
        unsorted.copy_from_slice(sorted);
        buckets::place_by_key(unsorted, |item| index(item.0), &mut self.cursors, |at, &item| sorted[at] = item);
    }

    /// Links the cells, and joins their particles in the pencil's forest.
    #[inline(always)]
    pub fn link<L: Lanes>(&mut self, lanes: L, grid: &Grid, mut particles: Forest<'_>) {
        let Some(&(_, cells)) = self.rows.last() else { return };
        let mut linker = Linker {
            lanes,
            linking: grid.linking,
            limit: loose_limit(grid.linking),
            forest: Forest::reset(&mut self.parents, cells),
            boxes: &self.boxes,
            starts: &self.starts,
            positions: &mut self.positions,
        };
        if grid.is_single() {
            // Every cell may neighbour every other round the box, where the gaps between boxes mean nothing.
            linker.limit = f32::INFINITY;
            linker.link(0..cells, 0..cells);
        } else {
            // Full cells that are adjacent link at once, and then few of the costly distant pairs are still apart.
            if self.sorted.len() > 3 * cells {
                linker.link_rows(&self.rows, 1);
                linker.forest.flatten();
            }
            linker.link_rows(&self.rows, self.span);
        }
        for cell in 0..cells {
            let leader = linker.forest.find(cell) as usize;
            let mut root = particles.find(self.sorted[self.starts[leader] as usize].1 as usize);
            for &Member(_, item) in &self.sorted[members(&self.starts, cell)] {
                root = particles.join(root, item as usize);
            }
        }
    }
}

#[inline(always)]
fn members(starts: &[u32], cell: usize) -> Range<usize> {
    starts[cell] as usize..starts[cell + 1] as usize
}

struct Linker<'a, L> {
    lanes: L,
    linking: Linking,
    limit: f32,
    forest: Forest<'a>,
    boxes: &'a [Boxes],
    starts: &'a [u32],
    positions: &'a mut [Position],
}

impl<L: Lanes> Linker<'_, L> {
    /// Tries each pair of cells at most `span` rows and layers apart, once.
    #[inline(always)]
    fn link_rows(&mut self, rows: &[(u64, usize)], span: u64) {
        for rise in 0..=span {
            let (mut first, mut end) = (0, 0);
            for pair in rows.windows(2) {
                let Some(row) = pair[0].0.checked_add(rise << 32) else { break };
                while rows[first].0 < row.saturating_sub(span) {
                    first += 1;
                }
                while end + 1 < rows.len() && rows[end].0 <= row.saturating_add(span) {
                    end += 1;
                }
                self.link(pair[0].1..pair[1].1, rows[first].1..rows[end].1);
            }
        }
    }

    /// Tries each of `cells` with those of `others` that come after it.
    #[inline(always)]
    fn link(&mut self, cells: Range<usize>, others: Range<usize>) {
        for cell in cells {
            let Boxes { low, high } = &self.boxes[cell / LANES];
            let bounds = Bounds { low: low.get(cell), high: high.get(cell) };
            let mut probe = Probe { bounds, root: self.forest.find(cell), limit: self.limit };
            let later = others.start.max(cell + 1)..others.end;
            if later.is_empty() {
                continue;
            }
            for block in blocks(&later) {
                let Boxes { low, high } = &self.boxes[block];
                let near = self.lanes.near::<true>(low, high, &self.forest.0[block], probe);
                for other in set_bits(near & mask(lanes_of(block, &later))).map(|lane| block * LANES + lane) {
                    if self.forest.find(other) == probe.root || self.touch(cell, other) {
                        probe.root = self.forest.join(probe.root, other);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn touch(&mut self, cell: usize, later: usize) -> bool {
        let (ours, theirs) = (members(self.starts, cell), members(self.starts, later));
        let (before, rest) = self.positions.split_at_mut(theirs.start);
        in_contact(&mut before[ours], &mut rest[..theirs.len()], self.linking)
    }
}
