//! Passes over a list that is usually short, but is shared between threads when it is long.

use std::ops::Add;

use bytemuck::Zeroable;
use rayon::prelude::*;

use crate::ground::system::memory;

/// Items from which a pass is shared between threads, and that each then takes at a time.
pub const SHARE: usize = 1 << 14;

/// Calls `work` with the start and the items of each part of `items`, on several threads if there are several.
pub fn in_parts<T: Send>(items: &mut [T], part: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    if items.len() <= part {
        return work(0, items);
    }
    let work: &(dyn Fn(usize, &mut [T]) + Sync) = &work;
    // Left to itself, rayon would give a thread a quarter of the parts, none of which another could then take.
    items.par_chunks_mut(part).enumerate().with_max_len(1).for_each(|(index, items)| work(index * part, items));
}

/// Folds `work` of the start and the items of each [`SHARE`], in order. So a floating-point sum has the same bits on
/// any number of threads.
pub fn map_parts<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(usize, &[T]) -> R + Sync,
    fold: impl FnMut(R, R) -> R,
) -> R {
    if items.len() <= SHARE {
        return work(0, items);
    }
    let mut parts: Vec<&[T]> = items.chunks(SHARE).collect();
    fill_parts(&mut parts, 1, |index, part| work(index * SHARE, part[0]), fold)
}

/// [`in_parts`], with the results of `work` folded in order.
pub fn fill_parts<T: Send, R: Send>(
    items: &mut [T],
    part: usize,
    work: impl Fn(usize, &mut [T]) -> R + Sync,
    fold: impl FnMut(R, R) -> R,
) -> R {
    if items.len() <= part {
        return work(0, items);
    }
    let mut parts: Vec<(&mut [T], Option<R>)> = items.chunks_mut(part).map(|items| (items, None)).collect();
    in_parts(&mut parts, 1, |index, own| own[0].1 = Some(work(index * part, own[0].0)));
    parts.into_iter().filter_map(|(_, result)| result).reduce(fold).expect("there are several parts")
}

/// The fold of parts that each give a list.
pub fn extended<T>(mut list: Vec<T>, more: Vec<T>) -> Vec<T> {
    list.extend(more);
    list
}

/// The fold of parts that each give some sums.
pub fn added<T: Add<Output = T> + Copy, const N: usize>(a: [T; N], b: [T; N]) -> [T; N] {
    std::array::from_fn(|sum| a[sum] + b[sum])
}

/// `value` of each of `items`.
pub fn mapped<T: Sync, R: Zeroable + Send>(items: &[T], value: impl Fn(&T) -> R + Sync) -> Vec<R> {
    if items.len() <= SHARE {
        return items.iter().map(value).collect();
    }
    let mut values = memory::zeroed(items.len());
    in_parts(&mut values, SHARE, |first, values| {
        values.iter_mut().zip(&items[first..]).for_each(|(slot, item)| *slot = value(item));
    });
    values
}
