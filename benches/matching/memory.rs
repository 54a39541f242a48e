//! Peak memory, for the benchmarks that read catalogues.

/// The most memory that the process holds during `work`, in MB, where Linux's /proc tells.
pub fn with_peak_memory<T>(work: impl FnOnce() -> T) -> (T, Option<f64>) {
    #[cfg(target_env = "gnu")]
    // SAFETY: it only gives free memory, here that of the made-up member lists, back to the system.
    unsafe {
        libc::malloc_trim(0);
    }
    let is_reset = std::fs::write("/proc/self/clear_refs", "5").is_ok();
    let result = work();
    let status = std::fs::read_to_string("/proc/self/status").ok().filter(|_| is_reset);
    let kibibytes = |status: String| status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<f64>().ok();
    (result, status.and_then(kibibytes).map(|kibibytes| kibibytes * 1024.0 / 1e6))
}
