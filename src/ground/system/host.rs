//! What the operating system says about this process and its machine.

/// The cores that this process may run on, in order.
pub fn cores() -> Vec<usize> {
    #[cfg(target_os = "linux")]
    // SAFETY: an all-zero set is valid, the call writes at most the size given, and every index is inside the set.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        if libc::sched_getaffinity(0, size_of_val(&set), &mut set) == 0 {
            return (0..8 * size_of_val(&set)).filter(|&core| libc::CPU_ISSET(core, &set)).collect();
        }
    }
    (0..std::thread::available_parallelism().map_or(1, usize::from)).collect()
}

/// Makes a write beyond `ulimit -f` an error that can be reported, and not the end of the process.
pub fn survive_file_size_limit() {
    // SAFETY: ignoring a signal installs no handler.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

/// The machine's memory and swap space in bytes, where `/proc` tells.
pub fn memory() -> Option<u64> {
    Some(proc_bytes("/proc/meminfo", "MemTotal:")? + swap()?)
}

pub fn swap() -> Option<u64> {
    proc_bytes("/proc/meminfo", "SwapTotal:")
}

/// The address space that this process has taken so far, in bytes, where `/proc` tells.
pub fn address_space() -> Option<u64> {
    proc_bytes("/proc/self/status", "VmSize:")
}

/// The most memory that this process has held, in bytes, where `/proc` tells.
pub fn peak_memory() -> Option<u64> {
    proc_bytes("/proc/self/status", "VmHWM:")
}

fn proc_bytes(file: &str, label: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    let kilobytes = text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?;
    Some(kilobytes.parse::<u64>().ok()? << 10)
}
