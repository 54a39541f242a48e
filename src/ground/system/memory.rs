//! Allocation of the large per-particle arrays.

use std::ops::Range;
use std::sync::atomic::AtomicU32;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

const HUGE_PAGE: usize = 2 << 20;
/// Bytes from which clearing or joining is worth several threads.
const LEAST_TO_SHARE: usize = 512 << 10;
/// The GNU C library maps larger arrays afresh, and may keep smaller ones for the next.
pub const MOST_IN_THE_HEAP: usize = 32 << 20;

/// A zeroed array, at little cost to the calling thread.
pub fn zeroed<T: Zeroable + Send>(len: usize) -> Vec<T> {
    // The C library may take these sizes from its heap, and would then clear them on this thread alone.
    let is_reused = (LEAST_TO_SHARE..MOST_IN_THE_HEAP).contains(&len.saturating_mul(size_of::<T>()));
    if !is_reused || rayon::current_num_threads() == 1 {
        return untouched(len);
    }
    let mut array = Vec::with_capacity(len);
    prefer_huge_pages(array.spare_capacity_mut());
    let piece = HUGE_PAGE / 8 / size_of::<T>();
    array.par_extend((0..len).into_par_iter().with_min_len(piece).with_max_len(piece).map(|_| T::zeroed()));
    array
}

/// A zeroed array whose pages cost nothing until they are touched, so the threads that fill it share the page faults.
///
/// It asks for huge pages: with ordinary ones, faults and TLB misses cost more than the linking itself.
pub fn untouched<T: Zeroable>(len: usize) -> Vec<T> {
    let mut array = bytemuck::zeroed_vec(len);
    prefer_huge_pages(&mut array);
    array
}

/// [`untouched`], with room for an eighth more. The system cannot lengthen an array on huge pages without a copy.
pub fn zeroed_with_room<T: Zeroable>(len: usize) -> Vec<T> {
    let mut array = untouched(len + len / 8);
    array.truncate(len);
    array
}

/// Gives a work array a new length. What it then holds means nothing, which spares a large one a copy and a clearing.
#[inline]
pub fn reuse<T: Zeroable + Clone + Send>(array: &mut Vec<T>, len: usize) {
    if len.saturating_sub(array.len()) * size_of::<T>() > HUGE_PAGE {
        *array = zeroed(len);
    }
    array.resize(len, T::zeroed());
}

/// Empties `array`. All threads hand a large one's pages back, which freeing it would leave to one.
pub fn release<T: Pod>(array: &mut Vec<T>) {
    let mut array = std::mem::take(array);
    let pages = huge_pages_of(&array);
    if pages.len() >= 8 * HUGE_PAGE && rayon::current_num_threads() > 1 {
        bytemuck::cast_slice_mut::<T, u8>(&mut array)[pages].par_chunks_mut(4 * HUGE_PAGE).for_each(discard);
    }
}

/// On all threads, since a copy is often the first to touch its pages, and their faults cost more than the copying.
pub fn copy<T: Pod>(from: &[T], to: &mut [T]) {
    const RUN_BYTES: usize = 1 << 20;
    let (from, to): (&[u8], &mut [u8]) = (bytemuck::cast_slice(from), bytemuck::cast_slice_mut(to));
    if from.len() <= RUN_BYTES {
        return to.copy_from_slice(from);
    }
    to.par_chunks_mut(RUN_BYTES).zip(from.par_chunks(RUN_BYTES)).for_each(|(to, from)| to.copy_from_slice(from));
}

/// `parts` end to end.
pub fn joined<T: Pod + Send + Sync>(parts: &[impl AsRef<[T]> + Sync]) -> Vec<T> {
    let lengths = || parts.iter().map(|part| part.as_ref().len());
    let len = lengths().sum();
    if len * size_of::<T>() < LEAST_TO_SHARE {
        let mut whole = Vec::with_capacity(len);
        parts.iter().for_each(|part| whole.extend_from_slice(part.as_ref()));
        return whole;
    }
    let mut whole = zeroed(len);
    split(&mut whole, lengths()).into_par_iter().zip(parts).for_each(|(place, part)| copy(part.as_ref(), place));
    whole
}

pub fn append<T: Pod + Send + Sync>(array: &mut Vec<T>, more: &[T]) {
    if array.len() + more.len() > array.capacity() {
        let mut longer = zeroed_with_room(array.len() + more.len());
        longer.truncate(array.len());
        copy(array, &mut longer);
        *array = longer;
    }
    array.par_extend(more.par_iter().with_min_len(1 << 14));
}

/// Cuts `array` into consecutive parts of the given lengths.
pub fn split<T>(mut array: &mut [T], lengths: impl Iterator<Item = usize>) -> Vec<&mut [T]> {
    lengths.map(|length| array.split_off_mut(..length).expect("the parts fit in the array")).collect()
}

/// Lets threads write to scattered places of one array.
pub fn as_atomic(array: &mut [u32]) -> &[AtomicU32] {
    const { assert!(align_of::<AtomicU32>() == align_of::<u32>()) };
    // SAFETY: the two types have the same layout, and the exclusive borrow rules out plain accesses meanwhile.
    unsafe { std::slice::from_raw_parts(array.as_mut_ptr().cast(), array.len()) }
}

/// Asks for `array[index]` ahead of its use. The index need not be in bounds.
#[inline(always)]
pub fn prefetch<T>(array: &[T], index: usize) {
    let address = array.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address, and every x86-64 processor has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, whatever the address, and changes nothing.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

/// Which of `array`'s bytes fill whole huge pages.
fn huge_pages_of<T>(array: &[T]) -> Range<usize> {
    let skipped = array.as_ptr().cast::<u8>().align_offset(HUGE_PAGE);
    skipped..skipped + size_of_val(array).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE
}

#[cfg(target_os = "linux")]
fn prefer_huge_pages<T>(array: &mut [T]) {
    let pages = huge_pages_of(array);
    if !pages.is_empty() {
        // SAFETY: the range lies inside `array`, and this advice changes neither its contents nor its validity.
        // A refusal only costs speed, so the result is ignored.
        unsafe { libc::madvise(array.as_mut_ptr().byte_add(pages.start).cast(), pages.len(), libc::MADV_HUGEPAGE) };
    }
}

#[cfg(target_os = "linux")]
fn discard(pages: &mut [u8]) {
    // SAFETY: these are whole pages and ours alone, and the advice at most sets them to zero.
    unsafe { libc::madvise(pages.as_mut_ptr().cast(), pages.len(), libc::MADV_DONTNEED) };
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages<T>(_: &mut [T]) {}

#[cfg(not(target_os = "linux"))]
fn discard(_: &mut [u8]) {}

#[test]
fn appending_keeps_what_was_there_with_and_without_room() {
    let mut array = zeroed_with_room::<u32>(800_000);
    array.iter_mut().zip(0..).for_each(|(slot, value)| *slot = value);
    let start = array.as_ptr();
    append(&mut array, &Vec::from_iter(800_000..900_000));
    assert_eq!(array.as_ptr(), start);
    append(&mut array, &[900_000]);
    assert!(array.into_iter().eq(0..900_001));
}
