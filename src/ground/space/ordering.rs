//! Puts points in Hilbert order, finely enough for a search tree.
//!
//! One pass over all the points leaves parts that fit the cache. Each is sorted by the next levels of the same curve.
//! A cell that is still crowded gets a curve of its own.

use rayon::prelude::*;

use super::bounds::Bounds;
use super::hilbert::{self, LEVELS_A_WORD};
use super::lattice::Position;
use crate::ground::algorithms::buckets::{self, Buckets};
use crate::ground::algorithms::parts::{SHARE, in_parts, mapped};
use crate::ground::system::instructions::{InstructionSet, vectorised};
use crate::ground::system::memory;

/// A cell with more points than this is put in order too.
const CROWD: usize = 24;
const MOST_COARSE_LEVELS: u32 = 5;
/// A part is sorted as words of this many levels of the curve, and then a place in the part.
const FINE_LEVELS: u32 = 6;
const PLACE_BITS: u32 = 32 - 3 * FINE_LEVELS;
const LARGEST_PART: usize = 1 << PLACE_BITS;
/// Keys that are worked out together. Each is a long chain, so several vectors are needed to keep the core busy.
const BLOCK: usize = 64;

/// The x, y and z of some points, and their indices.
pub type Columns<'a> = [&'a mut [u32]; 4];

/// Fills the columns, which are as long as `positions`.
pub fn sort(positions: &[Position], [x, y, z, indices]: Columns<'_>) {
    const CHUNK: usize = 1 << 14;
    let instructions = InstructionSet::best();
    if positions.len() <= LARGEST_PART {
        return sort_few(positions, [x, y, z, indices]);
    }
    let bounds = positions.par_chunks(CHUNK).map(|chunk| vectorised!(instructions, |_| Bounds::of(chunk)));
    let Some(bounds) = bounds.reduce_with(Bounds::joined) else { return };
    let levels = ((positions.len() / 512).max(1).ilog2() / 3).clamp(1, MOST_COARSE_LEVELS);
    let curve = Curve::through(bounds);

    // The first column holds the cells until the points come.
    x.par_chunks_mut(CHUNK).zip(positions.par_chunks(CHUNK)).with_max_len(4).for_each(|(cells, positions)| {
        vectorised!(instructions, |_| curve.find_cells(positions, levels, cells));
    });
    let starts = Buckets::fill(x, 1 << (3 * levels), |&cell| Some(cell as usize), indices);
    let [x, y, z, indices] =
        [x, y, z, indices].map(|column| memory::split(column, starts.windows(2).map(|at| at[1] - at[0])));
    (x, y, z, indices).into_par_iter().with_max_len(16).for_each_init(Sorter::default, |sorter, (x, y, z, indices)| {
        if indices.len() <= LARGEST_PART {
            sorter.sort(curve, levels, positions, [x, y, z, indices]);
        } else if bounds.longest_side().0 > 0 {
            sort_large_part(positions, [x, y, z, indices]);
        } else {
            [x, y, z].into_iter().zip(bounds.low).for_each(|(column, coordinate)| column.fill(coordinate));
        }
    });
}

/// On this thread, since the points fit its cache.
fn sort_few(positions: &[Position], [x, y, z, indices]: Columns<'_>) {
    indices.iter_mut().zip(0..).for_each(|(slot, index)| *slot = index);
    // The sorter leaves points that all coincide as it finds them.
    let first = positions.first().copied().unwrap_or_default();
    [&mut *x, y, z].into_iter().zip(first).for_each(|(column, coordinate)| column.fill(coordinate));
    Sorter::default().sort(Curve { corner: first, zoom: 0 }, 0, positions, [x, y, z, indices]);
}

/// Only the indices are given.
fn sort_large_part(positions: &[Position], [x, y, z, indices]: Columns<'_>) {
    let (given, points) = (mapped(indices, |&index| index), mapped(indices, |&index| positions[index as usize]));
    sort(&points, [x, y, z, indices]);
    in_parts(indices, SHARE, |_, indices| indices.iter_mut().for_each(|index| *index = given[*index as usize]));
}

/// A Hilbert curve through a cube whose side is a power of two.
#[derive(Clone, Copy)]
struct Curve {
    corner: Position,
    zoom: u32,
}

impl Curve {
    fn through(bounds: Bounds) -> Self {
        Self { corner: bounds.low, zoom: (bounds.longest_side().0 | 1).leading_zeros() }
    }

    #[inline(always)]
    fn keys(self, mut axes: [[u32; BLOCK]; 3], levels: u32) -> [[u32; BLOCK]; 2] {
        for (axis, corner) in axes.iter_mut().zip(self.corner) {
            axis.iter_mut().for_each(|x| *x = x.wrapping_sub(corner) << self.zoom);
        }
        hilbert::keys(axes, levels)
    }

    #[inline(always)]
    fn find_cells(self, positions: &[Position], levels: u32, cells: &mut [u32]) {
        for (positions, cells) in positions.chunks(BLOCK).zip(cells.chunks_mut(BLOCK)) {
            let mut axes = [[0; BLOCK]; 3];
            let mut put =
                |(lane, &position): (usize, &Position)| [axes[0][lane], axes[1][lane], axes[2][lane]] = position;
            match <&[Position; BLOCK]>::try_from(positions) {
                Ok(whole) => whole.iter().enumerate().for_each(&mut put),
                Err(_) => positions.iter().enumerate().for_each(&mut put),
            }
            let [keys, _] = self.keys(axes, levels);
            cells.iter_mut().zip(keys).for_each(|(cell, key)| *cell = key >> (3 * (LEVELS_A_WORD - levels)));
        }
    }
}

/// One thread's work space.
#[derive(Default)]
struct Sorter {
    /// The run that is being sorted: each point's position and index.
    points: Vec<[u32; 4]>,
    words: Vec<[u32; BLOCK]>,
    spare: Vec<u32>,
    /// Runs of places that are still to be sorted.
    crowds: Vec<(usize, usize)>,
}

impl Sorter {
    /// Only the indices are given. The points share one cell of the first `known` levels of `curve`.
    fn sort(&mut self, mut curve: Curve, mut known: u32, positions: &[Position], mut part: Columns<'_>) {
        self.crowds.extend((!part[3].is_empty()).then_some((0, part[3].len())));
        while let Some((start, end)) = self.crowds.pop() {
            let run = part.each_mut().map(|column| &mut column[start..end]);
            self.load(positions, run[3]);
            if known == 0 {
                let bounds = Bounds::around(self.points.iter().map(|&[x, y, z, _]| [x, y, z]));
                if bounds.longest_side().0 == 0 {
                    continue;
                }
                curve = Curve::through(bounds);
            }
            vectorised!(InstructionSet::best(), |_| self.sort_run(curve, std::mem::take(&mut known), start, run));
        }
    }

    fn load(&mut self, positions: &[Position], indices: &[u32]) {
        self.points.clear();
        self.points.extend(indices.iter().enumerate().map(|(place, &index)| {
            memory::prefetch(positions, indices.get(place + 24).map_or(0, |&ahead| ahead as usize));
            let [x, y, z] = positions[index as usize];
            [x, y, z, index]
        }));
    }

    /// `run` begins at `start` in its part.
    #[inline(always)]
    fn sort_run(&mut self, curve: Curve, known: u32, start: usize, mut run: Columns<'_>) {
        let len = self.points.len();
        self.points.resize(len.next_multiple_of(BLOCK), [0; 4]);
        self.words.resize(len.div_ceil(BLOCK).max(self.words.len()), [0; BLOCK]);
        for (block, (words, points)) in self.words.iter_mut().zip(self.points.as_chunks::<BLOCK>().0).enumerate() {
            let mut axes = [[0; BLOCK]; 3];
            for (lane, &point) in points.iter().enumerate() {
                [axes[0][lane], axes[1][lane], axes[2][lane], _] = point;
            }
            let [coarse, fine] = curve.keys(axes, known + FINE_LEVELS);
            for lane in 0..BLOCK {
                let key = (coarse[lane] << (3 * known) | fine[lane] >> (3 * (LEVELS_A_WORD - known))) << 2;
                words[lane] = key >> PLACE_BITS << PLACE_BITS | (block * BLOCK + lane) as u32;
            }
        }
        let words = &mut self.words.as_flattened_mut()[..len];
        sort_words(words, &mut self.spare);

        write_columns(&self.points, words, &mut run);
        let (cell, mut place) = (|place: usize| words[place] >> PLACE_BITS, 0);
        while let Some(first) = (place..len.saturating_sub(CROWD)).find(|&first| cell(first) == cell(first + CROWD)) {
            place = (first + CROWD..len).find(|&end| cell(end) != cell(first)).unwrap_or(len);
            self.crowds.push((start + first, start + place));
        }
    }
}

/// A block at a time, since single stores that take turns among four columns are several times as slow.
#[inline(always)]
fn write_columns(points: &[[u32; 4]], words: &[u32], columns: &mut Columns<'_>) {
    let mut sorted = [[0; 4]; BLOCK];
    for (start, words) in (0..).step_by(BLOCK).zip(words.chunks(BLOCK)) {
        sorted.iter_mut().zip(words).for_each(|(point, &word)| *point = points[word as usize % LARGEST_PART]);
        let mut block = [[0; BLOCK]; 4];
        for (lane, &point) in sorted.iter().enumerate() {
            [block[0][lane], block[1][lane], block[2][lane], block[3][lane]] = point;
        }
        for (column, values) in columns.iter_mut().zip(&block) {
            match column[start..].first_chunk_mut() {
                Some(whole) => *whole = *values,
                None => column[start..].copy_from_slice(&values[..words.len()]),
            }
        }
    }
}

fn sort_words(words: &mut [u32], spare: &mut Vec<u32>) {
    const DIGIT_BITS: u32 = 3 * FINE_LEVELS / 2;
    if words.len() < 96 {
        return words.sort_unstable();
    }
    spare.resize(words.len().max(spare.len()), 0);
    let (spare, mut ends) = (&mut spare[..words.len()], [0; 1 << DIGIT_BITS]);
    let digit = |word: &u32, pass: u32| (word >> (PLACE_BITS + pass * DIGIT_BITS)) as usize % (1 << DIGIT_BITS);
    buckets::place_by_key(words, |word| digit(word, 0), &mut ends, |place, &word| spare[place] = word);
    buckets::place_by_key(spare, |word| digit(word, 1), &mut ends, |place, &word| words[place] = word);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sorted(positions: &[Position]) -> Vec<Position> {
        let mut columns = [(); 4].map(|()| vec![0; positions.len()]);
        sort(positions, columns.each_mut().map(|column| &mut column[..]));
        let [x, y, z, mut indices] = columns;
        let points: Vec<Position> = (0..positions.len()).map(|place| [x[place], y[place], z[place]]).collect();
        assert!(indices.iter().map(|&index| &positions[index as usize]).eq(&points));
        indices.sort_unstable();
        assert!(indices.into_iter().eq(0..positions.len() as u32));
        points
    }

    /// The far point puts all the others in one cell, which is a large part in one case and a crowd in the other.
    #[test]
    fn a_grid_is_walked_from_neighbour_to_neighbour_however_small_it_is() {
        for (side, shift, far) in [(32u32, 27, None), (32, 3, Some([u32::MAX; 3])), (16, 2, Some([u32::MAX; 3]))] {
            let shuffled = (0..side.pow(3)).map(|index| index * 7919 % side.pow(3));
            let grid = shuffled.map(|at| [at / side / side, at / side % side, at % side].map(|x| x << shift));
            let mut points = sorted(&grid.chain(far).collect::<Vec<_>>());
            points.retain(|&point| Some(point) != far);
            for pair in points.windows(2) {
                assert_eq!((0..3).map(|axis| pair[0][axis].abs_diff(pair[1][axis])).sum::<u32>(), 1 << shift);
            }
        }
    }

    #[test]
    fn crowds_of_coincident_points_stay_together() {
        for count in [0, 100, 60_000] {
            let points =
                sorted(&(0..count).map(|index| [[5, 6, 7], [5, 6, 8], [1 << 31; 3]][index % 3]).collect::<Vec<_>>());
            assert_eq!(points.chunk_by(|a, b| a == b).count(), count.min(3));
        }
    }
}
