//! What a file system can do for large files that several processes write.

use std::fs::File;
#[cfg(target_os = "linux")]
use std::os::fd::AsRawFd;

/// Allocates a file's first `length` bytes in one go, which costs less than doing so for each write.
#[cfg(target_os = "linux")]
pub fn reserve(file: &File, length: u64) {
    // A parallel file system may write zeros instead.
    if !is_parallel(file) {
        // SAFETY: the descriptor is open, and no memory is passed. The writes report any lack of room.
        unsafe { libc::fallocate(file.as_raw_fd(), 0, 0, length as _) };
    }
}

#[cfg(not(target_os = "linux"))]
pub fn reserve(_: &File, _: u64) {}

/// Sends bytes just written on their way to the disk, so that a later sync has little left to wait for.
#[cfg(target_os = "linux")]
pub fn start_writing_back(file: &File, offset: u64, length: usize) {
    // A page that a neighbour has yet to finish would be written twice.
    const PAGE: u64 = 1 << 16;
    let (start, end) = (offset.next_multiple_of(PAGE), (offset + length as u64) / PAGE * PAGE);
    if start < end {
        // SAFETY: the descriptor is open, and no memory is passed. The sync reports any failure.
        unsafe { libc::sync_file_range(file.as_raw_fd(), start as _, (end - start) as _, libc::SYNC_FILE_RANGE_WRITE) };
    }
}

#[cfg(not(target_os = "linux"))]
pub fn start_writing_back(_: &File, _: u64, _: usize) {}

/// Whether machines may write neighbouring bytes of this file at once.
///
/// Parallel file systems are made for that. An NFS client may write back a whole page, stale bytes and all, and so may
/// those that are not known here.
#[cfg(target_os = "linux")]
pub fn is_parallel(file: &File) -> bool {
    const LUSTRE: u32 = 0x0BD0_0BD0;
    const GPFS: u32 = 0x4750_4653;
    const BEEGFS: u32 = 0x1983_0326;
    const CEPH: u32 = 0x00C3_6400;
    const PANFS: u32 = 0xAAD7_AAEA;
    // SAFETY: all zeros is a valid `statfs`, the descriptor is open, and the call writes only into `facts`.
    let (status, facts) = unsafe {
        let mut facts: libc::statfs = std::mem::zeroed();
        (libc::fstatfs(file.as_raw_fd(), &mut facts), facts)
    };
    status == 0 && [LUSTRE, GPFS, BEEGFS, CEPH, PANFS].contains(&(facts.f_type as u32))
}

#[cfg(not(target_os = "linux"))]
pub fn is_parallel(_: &File) -> bool {
    false
}
