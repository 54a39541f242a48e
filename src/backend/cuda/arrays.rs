//! A caller's arrays in device memory: their bounds, their groups' numbers, and copies of them.

use super::driver::{Buffer, Device};
use super::kernels::Blocks;
use super::link::{self, Labels};
use super::structures::{Lattice, Strides};
use super::vetting::vet;
use crate::Result;
use crate::backend::sizes::{LABEL_TILE, SORT_TILE, WARP};
use crate::ground::space::cube::Cube;
use crate::ground::space::lattice::{Linking, Position, STEPS};
use crate::ground::system::interrupt;

/// Rows that are packed at a time, so that a copy needs little device memory.
const PACKED_ROWS: usize = if cfg!(debug_assertions) { 1000 } else { 1 << 21 };

/// At least one row of items of 4 or 8 bytes. The address and the strides, which are in bytes, are multiples of 4.
#[derive(Clone, Copy, Debug)]
pub struct Strided {
    pub address: u64,
    pub shape: [usize; 2],
    pub strides: [isize; 2],
    pub item_bytes: usize,
}

impl Strided {
    fn strides_of(&self, rows: usize) -> Strides {
        let [row, column] = self.strides.map(|bytes| bytes as i64 / 4);
        Strides { row, column, rows: rows as u32, item_words: self.item_bytes as u32 / 4 }
    }

    pub fn row_words(&self) -> usize {
        self.shape[1] * self.item_bytes / 4
    }
}

/// What becomes of positions: the first row that is not finite fails them.
pub type Placed<T> = std::result::Result<T, usize>;

/// An array that kernels may read.
#[derive(Clone, Copy)]
pub struct Borrowed<'a> {
    pub(super) device: &'a Device,
    pub(super) array: Strided,
}

impl Borrowed<'_> {
    /// The lowest and the highest finite coordinates along each axis, unless one has none.
    pub fn corners(self) -> Result<Option<[[f64; 3]; 2]>> {
        let Self { device, array } = self;
        let (rows, extremes) = (array.shape[0], device.zeros(1)?);
        device.bound_positions(Blocks::tiling(rows, SORT_TILE), array.address, array.strides_of(rows), &extremes)?;
        let [low, high] = device.read(&extremes, 0)?;
        let value = |key: u64| f64::from_bits(if key >> 63 == 1 { key ^ 1 << 63 } else { !key });
        Ok((!high.contains(&0)).then(|| [low.map(|key| value(!key)), high.map(value)]))
    }

    pub(super) fn place(self, cube: Cube) -> Result<Placed<Buffer<Position>>> {
        let Self { device, array } = self;
        let (rows, origin) = (array.shape[0], cube.origin.unwrap_or_default());
        let (steps, first_bad) = (device.allocate(rows)?, device.zeros(1)?);
        let (blocks, lattice) =
            (Blocks::one_thread_each(rows), Lattice { origin, side: cube.side, steps: STEPS / cube.side });
        device.place_positions(blocks, array.address, array.strides_of(rows), lattice, &steps, &first_bad)?;
        match device.read(&first_bad, 0)? {
            0 => Ok(Ok(steps)),
            mark => vet((!mark as usize) < rows, "a particle that there is not").map(|()| Err(!mark as usize)),
        }
    }

    /// Queues the writing of each position's group number, 8 bytes long, from the address `numbers` on.
    pub fn label(self, cube: Cube, linking: Linking, min_members: u64, numbers: u64) -> Result<Placed<()>> {
        let steps = match self.place(cube)? {
            Ok(steps) => steps,
            Err(row) => return Ok(Err(row)),
        };
        interrupt::check()?;
        let (cells, index) = link::bin_resident(self.device, steps, linking)?;
        interrupt::check()?;
        let labels = link::link(self.device, cells, index, self.array.shape[0] / 8)?;
        // This frees the cells, to make room for the numbering.
        self.device.finish()?;
        number(self.device, &labels, min_members, numbers).map(Ok)
    }

    /// Fills `words` with the rows, one after another.
    pub fn download(self, words: &mut [u32]) -> Result<()> {
        let Self { device, array } = self;
        let packed = device.allocate(array.shape[0].min(PACKED_ROWS) * array.row_words())?;
        for (piece, words) in words.chunks_mut(PACKED_ROWS * array.row_words()).enumerate() {
            interrupt::check()?;
            let rows = words.len() / array.row_words();
            let address = array.address.wrapping_add_signed((piece * PACKED_ROWS) as i64 * array.strides[0] as i64);
            device.pack_rows(
                Blocks::one_thread_each(rows),
                address,
                array.strides_of(rows),
                array.shape[1],
                &packed,
            )?;
            device.download_into(&packed, 0, words)?;
        }
        Ok(())
    }
}

/// Every group that has a label has at least two members.
pub fn number(device: &Device, Labels { labels, bound }: &Labels, min_members: u64, numbers: u64) -> Result<()> {
    let (count, bound, min_members) = (labels.len(), *bound as usize, min_members.try_into().unwrap_or(u32::MAX));
    let (blocks, warps, firsts) = (Blocks::one_thread_each(count), count.div_ceil(WARP), device.zeros(bound)?);
    device.find_firsts(blocks, labels, count, &firsts)?;
    let sizes = (min_members > 2).then(|| device.zeros(bound)).transpose()?;
    if let Some(sizes) = &sizes {
        device.count_groups(Blocks::tiling(count, LABEL_TILE), labels, count, sizes)?;
    }
    let (leaders, before) = (device.allocate(warps)?, device.counters(warps)?);
    device.mark_leaders(blocks, labels, count, &firsts, sizes.as_ref(), min_members, &leaders, &before)?;
    device.scan(&before)?;
    device.write_numbers(blocks, labels, count, &firsts, &leaders, &before, numbers)
}
