//! Group labels straight from a backend's link, with no member lists.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::finder::{Finder, linking_header};
use super::placement::{check_length, cube_for, on_lattice, place};
use super::reals::{Reals, with_rows};
use crate::Result;
use crate::backend::{ALONE, Groups};
use crate::ground::space::lattice::{Linking, Position};
use crate::ground::system::{interrupt, memory};

/// The label of a particle whose group is too small.
const NO_GROUP: i64 = -1;
/// Particles a task, and a multiple of 64.
const BLOCK: usize = 1 << 14;

impl Finder {
    /// Each particle's friends-of-friends group. The groups of at least `min_members` are numbered from 0 in the order
    /// of their first members, and the other particles get -1. With no `box_size` the boundary is open.
    ///
    /// ```
    /// use matchmaker::{BackendChoice, Finder, Reals};
    ///
    /// let positions = Reals::Single(&[[4.0, 5.0, 5.0], [0.1, 5.0, 5.0], [9.8, 5.0, 5.0]]);
    /// let mut finder = Finder::new(BackendChoice::Auto)?;
    /// assert_eq!(finder.labels(positions, 0.5, None, 1)?, [0, 1, 2]);
    /// assert_eq!(finder.labels(positions, 0.5, Some(10.0), 2)?, [-1, 0, 0]);
    /// # Ok::<(), matchmaker::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Finder::groups`], and if the linking length is too short for positions that are rounded to 2⁻³² of the box.
    pub fn labels(
        &mut self,
        positions: Reals<'_, 3>,
        linking_length: f64,
        box_size: Option<f64>,
        min_members: u64,
    ) -> Result<Vec<i64>> {
        check_length("linking length", linking_length)?;
        let cube = with_rows!(positions, rows => cube_for(rows, box_size, linking_length))?;
        if let Some(blur) = cube.check_blur(linking_length)? {
            log::warn!("{blur}");
        }
        let count = positions.len();
        if count == 0 {
            return Ok(Vec::new());
        }
        if count > self.capacity()? {
            let steps = with_rows!(positions, rows => on_lattice(rows, cube))?;
            let firsts = self.first_members(steps, linking_header(cube, linking_length, 2))?;
            return Ok(number_by_firsts(&firsts, min_members));
        }

        // The labels take the positions' place, since the faults of fresh pages would cost more than the numbering.
        let mut labels: Vec<i64> = memory::zeroed((count * size_of::<Position>()).div_ceil(size_of::<i64>()));
        let steps: &mut [Position] =
            bytemuck::cast_slice_mut(&mut bytemuck::cast_slice_mut::<_, u32>(&mut labels)[..3 * count]);
        with_rows!(positions, rows => place(rows, cube, steps))?;
        interrupt::check()?;
        let groups = self.timed(|backend, _| backend.link(steps, Linking::new(linking_length, cube.side)))?;
        interrupt::check()?;
        labels.truncate(count);
        labels.shrink_to_fit();
        number(&groups, min_members, &mut labels);
        Ok(labels)
    }
}

fn number(groups: &Groups, min_members: u64, numbers: &mut [i64]) {
    let keeps_singles = min_members <= 1;
    let Census { firsts, mut leaders } = Census::take(groups, min_members);
    if !keeps_singles {
        leaders.fill(0);
    }
    firsts.iter().filter(|&&first| first != ALONE).for_each(|&first| leaders[first as usize / 64] |= 1 << (first % 64));

    // A group's number is the count of the leaders before its own.
    let mut total = 0;
    let count_on = |word: &u64| {
        total += word.count_ones();
        total - word.count_ones()
    };
    let before: Vec<u32> = leaders.iter().map(count_on).collect();
    let number_of_leader = |&first: &u32| match first as usize / 64 {
        _ if first == ALONE => ALONE,
        word => before[word] + (leaders[word] & ((1 << (first % 64)) - 1)).count_ones(),
    };
    // The last is for the particles that are alone.
    let mut of_groups: Vec<u32> = firsts.par_iter().with_min_len(BLOCK).map(number_of_leader).collect();
    of_groups.push(ALONE);

    let words = numbers.par_chunks_mut(64).zip(groups.labels.par_chunks(64)).zip(leaders.par_iter().zip(&before));
    words.with_min_len(BLOCK / 64).for_each(|((numbers, labels), (&leaders, &before))| {
        let mut next = i64::from(before);
        for (bit, (number, &label)) in numbers.iter_mut().zip(labels).enumerate() {
            let is_leader = leaders >> bit & 1 == 1;
            let of_group = of_groups[label.min(groups.bound) as usize];
            let of_member = if of_group == ALONE { NO_GROUP } else { of_group.into() };
            *number = std::hint::select_unpredictable(is_leader, next, of_member);
            next += i64::from(is_leader);
        }
    });
}

struct Census {
    /// Each group's first member, or [`ALONE`] if it is too small or its number is unused.
    firsts: Vec<u32>,
    /// A bit for each particle, at first for those that are alone.
    leaders: Vec<u64>,
}

impl Census {
    fn take(groups: &Groups, min_members: u64) -> Self {
        let counts_members = min_members > 1;
        let mut firsts = vec![ALONE; groups.bound as usize];
        let mut sizes: Vec<u32> = memory::zeroed(if counts_members { firsts.len() } else { 0 });
        let (shared_firsts, shared_sizes) = (memory::as_atomic(&mut firsts), memory::as_atomic(&mut sizes));
        let enrol = |(word, labels): (usize, &[u32])| {
            // A mask, since a branch on each label could not be predicted.
            let linked =
                labels.iter().enumerate().fold(0, |mask, (bit, &label)| mask | u64::from(label != ALONE) << bit);
            let mut left = linked;
            while left != 0 {
                let bit = left.trailing_zeros() as usize;
                let (group, index) = (labels[bit] as usize, (word * 64 + bit) as u32);
                // Reading first spares nearly all the locked writes.
                if shared_firsts[group].load(Relaxed) > index {
                    shared_firsts[group].fetch_min(index, Relaxed);
                }
                if counts_members && u64::from(shared_sizes[group].load(Relaxed)) < min_members {
                    shared_sizes[group].fetch_add(1, Relaxed);
                }
                left &= left - 1;
            }
            !linked & (u64::MAX >> (64 - labels.len()))
        };
        let leaders = groups.labels.par_chunks(64).enumerate().with_min_len(BLOCK / 64).map(enrol).collect();
        for (first, _) in firsts.iter_mut().zip(sizes).filter(|&(_, size)| u64::from(size) < min_members) {
            *first = ALONE;
        }
        Self { firsts, leaders }
    }
}

/// The same numbers from the first member of each particle's group, for more particles than one link takes.
fn number_by_firsts(firsts: &[usize], min_members: u64) -> Vec<i64> {
    // A first member's place holds its group's size until its turn.
    let mut numbers = vec![0; firsts.len()];
    firsts.iter().for_each(|&first| numbers[first] += 1);
    let mut next = 0..;
    for (index, &first) in firsts.iter().enumerate() {
        numbers[index] = match first == index {
            true if numbers[index] as u64 >= min_members => next.next().unwrap_or(NO_GROUP),
            true => NO_GROUP,
            false => numbers[first],
        };
    }
    numbers
}

#[test]
fn groups_are_numbered_in_the_order_of_their_first_members() {
    let groups = Groups { labels: vec![3, ALONE, 0, 3, 0, ALONE, 0], bound: 4 };
    let firsts = [0, 1, 2, 0, 2, 5, 2];
    for (least, expected) in [(1, [0, 1, 2, 0, 2, 3, 2]), (2, [0, -1, 1, 0, 1, -1, 1]), (3, [-1, -1, 0, -1, 0, -1, 0])]
    {
        let mut numbers = [0; 7];
        number(&groups, least, &mut numbers);
        assert_eq!(numbers, expected);
        assert_eq!(number_by_firsts(&firsts, least), expected);
    }
}
