//! Allocation of the large per-particle arrays.

use std::sync::atomic::AtomicU32;

use bytemuck::Zeroable;

/// A zeroed array whose pages are not touched yet, so that the threads that fill it share the page faults.
///
/// It asks for huge pages: with ordinary ones, faults and TLB misses cost more than the linking itself.
pub fn zeroed<T: Zeroable>(len: usize) -> Vec<T> {
    let mut array = bytemuck::zeroed_vec(len);
    prefer_huge_pages(&mut array);
    array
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

#[cfg(target_os = "linux")]
fn prefer_huge_pages<T>(array: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = array.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = size_of_val(array).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range lies inside `array`, and this advice changes neither its contents nor its validity.
        // A refusal only costs speed, so the result is ignored.
        unsafe { libc::madvise(start.add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages<T>(_: &mut [T]) {}
