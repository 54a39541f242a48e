//! Cuts sets into batches that fit the device.

use std::ops::Range;

use bytemuck::Pod;

use super::batch::{BODY_BYTES, Batch, bodies_can_stay};
use crate::Result;
use crate::backend::Sets;
use crate::backend::cuda::driver::Device;
use crate::ground::system::memory;

/// Its index 4, two records 32, its nodes 32, its depth 4, and 8 of results.
const MEMBER_BYTES: usize = 80;
/// A part-filled node at each level, the candidates' sums, and a frame.
const SET_BYTES: usize = 700;
/// The depth of the kernel's stack allows no more.
const MOST_MEMBERS: usize = 1 << 28;

pub enum Part {
    Batch(Range<usize>),
    /// A set that does not fit the device by itself.
    Oversized(usize),
}

/// Each set of `beside` has the same bodies, and is on the device together with that of `sets`.
pub fn parts(device: &Device, sets: Sets<'_>, beside: Option<Sets<'_>>) -> Vec<Part> {
    parts_with(device, sets, beside, |_| 0)
}

/// [`parts`] for a job that takes `more_bytes` for some sets than their potentials do.
pub fn parts_with(
    device: &Device,
    sets: Sets<'_>,
    beside: Option<Sets<'_>>,
    more_bytes: impl Fn(Range<usize>) -> usize,
) -> Vec<Part> {
    // Whatever else is kept gives way. Part of the memory is left for the scans' short arrays and for rounding.
    let usable = device.budget() - device.budget() / 16;
    let (room, member_bytes) = match bodies_can_stay(device, sets.bodies) {
        true => (usable - sets.bodies.cloud.len() * BODY_BYTES, MEMBER_BYTES),
        false => (usable, MEMBER_BYTES + BODY_BYTES),
    };
    let fits = |first: usize, end: usize| {
        let members = sets.places(first..end).len() + beside.map_or(0, |others| others.places(first..end).len());
        members <= MOST_MEMBERS && members * member_bytes + (end - first) * SET_BYTES + more_bytes(first..end) <= room
    };
    let (mut parts, mut first) = (Vec::new(), 0);
    while first < sets.len() {
        let end = match fits(first, sets.len()) {
            true => Some(sets.len()),
            false => (first + 1..sets.len()).take_while(|&end| fits(first, end)).last(),
        };
        parts.push(end.map_or(Part::Oversized(first), |end| Part::Batch(first..end)));
        first = end.unwrap_or(first + 1);
    }
    parts
}

/// A value for each member. `of_batch` fills in those of some sets, and `of_oversized` gives those of one.
pub fn for_each_member<T: Pod>(
    device: &mut Device,
    sets: Sets<'_>,
    beside: Option<Sets<'_>>,
    of_batch: impl Fn(&Batch<'_>, Range<usize>, &mut [T]) -> Result<()>,
    of_oversized: impl Fn(&mut Device, Range<usize>) -> Result<Vec<T>>,
) -> Result<Vec<T>> {
    let mut values = memory::untouched(sets.members_in_all());
    for part in parts(device, sets, beside) {
        match part {
            Part::Batch(range) if sets.places(range.clone()).is_empty() => {}
            Part::Batch(range) => {
                let batch = Batch::upload(device, sets.only(range.clone()))?;
                of_batch(&batch, range.clone(), &mut values[sets.places(range)])?;
            }
            Part::Oversized(set) => {
                values[sets.places(set..set + 1)].copy_from_slice(&of_oversized(device, set..set + 1)?);
            }
        }
    }
    Ok(values)
}
