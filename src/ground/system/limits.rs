//! What bounds this process's memory, and what to say when it runs out.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use super::host;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limit {
    pub bytes: u64,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Of one process, whose allocations then fail.
    AddressSpace,
    Data,
    /// Of all the processes in the control group with this number, one of which is then killed.
    Group(u64),
    /// Of a Slurm job's processes on this node, by the variable of this name. Slurm may kill them all.
    Job(&'static str),
    Machine,
}

impl std::fmt::Display for Limit {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let size = Bytes(self.bytes);
        match self.kind {
            Kind::AddressSpace => write!(out, "a process may have {size} of address space (ulimit -v)"),
            Kind::Data => write!(out, "a process may have {size} of data (ulimit -d)"),
            Kind::Group(_) => write!(out, "the job or container may have {size} (its cgroup's limit)"),
            Kind::Job(variable) => write!(out, "the job may have {size} on this node ({variable})"),
            Kind::Machine => write!(out, "the node has {size}"),
        }
    }
}

/// A size for people to read. Showing one allocates nothing.
pub struct Bytes(pub u64);

impl std::fmt::Display for Bytes {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0 {
            ..1_000_000 => write!(out, "{} kB", self.0.div_ceil(1000)),
            1_000_000..1_000_000_000 => write!(out, "{:.0} MB", self.0 as f64 / 1e6),
            _ => write!(out, "{:.1} GB", self.0 as f64 / 1e9),
        }
    }
}

/// The limits on this process alone.
pub fn of_process() -> Vec<Limit> {
    let limit = |(resource, kind)| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the call writes only into `limit`, and leaves it as it is if it fails.
        unsafe { libc::getrlimit(resource, &mut limit) };
        (limit.rlim_cur != libc::RLIM_INFINITY).then_some(Limit { bytes: limit.rlim_cur, kind })
    };
    [(libc::RLIMIT_AS, Kind::AddressSpace), (libc::RLIMIT_DATA, Kind::Data)].into_iter().filter_map(limit).collect()
}

/// Memory and swap space.
pub fn of_machine() -> Option<Limit> {
    Some(Limit { bytes: host::memory()?, kind: Kind::Machine })
}

/// What Slurm grants on this node, which it may enforce with no control group. The node runs `tasks` of the job's.
pub fn of_job(tasks: u64) -> Option<Limit> {
    job_limit(|name| std::env::var(name).ok()?.parse().ok(), tasks)
}

fn job_limit(number: impl Fn(&str) -> Option<u64>, tasks: u64) -> Option<Limit> {
    // Under `mpirun`, the node's count may be that of the launcher's own step.
    let of_tasks = tasks.saturating_mul(number("SLURM_CPUS_PER_TASK").unwrap_or(1));
    let cpus = number("SLURM_CPUS_ON_NODE").unwrap_or(0).max(of_tasks);
    let grants = [
        ("SLURM_MEM_PER_NODE", Some(1)),
        ("SLURM_MEM_PER_CPU", Some(cpus)),
        ("SLURM_MEM_PER_GPU", number("SLURM_GPUS_ON_NODE")),
    ];
    let limit = |(variable, count): (&'static str, Option<u64>)| {
        let mebibytes = number(variable)?.saturating_mul(count?);
        Some(Limit { bytes: mebibytes.saturating_mul(1 << 20), kind: Kind::Job(variable) })
    };
    // 0 asks for all of the node's.
    grants.into_iter().find_map(limit).filter(|limit| limit.bytes > 0)
}

/// The tightest limit of the control groups that this process is in, with the swap space that it allows.
pub fn of_group() -> Option<Limit> {
    let membership = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    tightest_group(Path::new("/sys/fs/cgroup"), &membership, host::swap().unwrap_or(0))
}

/// Each line of `membership` is `NUMBER:CONTROLLERS:PATH`, with no controllers in version 2.
fn tightest_group(root: &Path, membership: &str, swap: u64) -> Option<Limit> {
    let mut limits = Vec::new();
    for line in membership.lines() {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let top = match controllers {
            "" => root.to_owned(),
            _ if controllers.split(',').any(|controller| controller == "memory") => root.join(controllers),
            _ => continue,
        };
        // A container may see its own group as the top, and the path as the host's.
        let folders = Path::new(group.trim_start_matches('/')).ancestors().map(|ancestor| top.join(ancestor));
        limits.extend(folders.filter_map(|folder| group_limit(&folder, swap)));
    }
    limits.into_iter().min_by_key(|limit| limit.bytes)
}

fn group_limit(folder: &Path, swap: u64) -> Option<Limit> {
    let number = |name: &str| std::fs::read_to_string(folder.join(name)).ok()?.trim().parse::<u64>().ok();
    let memory = number("memory.max").or_else(|| number("memory.limit_in_bytes"))?;
    let with_swap = memory.saturating_add(swap.min(number("memory.swap.max").unwrap_or(u64::MAX)));
    let bytes = with_swap.min(number("memory.memsw.limit_in_bytes").unwrap_or(u64::MAX));
    Some(Limit { bytes, kind: Kind::Group(folder.metadata().ok()?.ino()) })
}

/// What the work in hand needs and may have, worded while there is still memory to word it with.
static NEED: Mutex<String> = Mutex::new(String::new());

pub fn note_need(clause: String) {
    *NEED.lock().unwrap_or_else(PoisonError::into_inner) = clause;
}

/// Shows the last [`note_need`] to `show`, without allocating or waiting.
pub fn with_need<T>(show: impl FnOnce(&str) -> T) -> T {
    show(NEED.try_lock().as_ref().map_or("", |need| need.as_str()))
}

#[test]
fn a_groups_limit_is_the_tightest_on_its_path_with_the_swap_allowed() {
    let root = tempfile::tempdir().unwrap();
    for (file, value) in [
        ("job/memory.max", "1000\n"),
        ("job/memory.swap.max", "30\n"),
        ("job/step/memory.max", "max\n"),
        ("job/step/task/memory.max", "5000\n"),
        ("memory/memory.limit_in_bytes", "700\n"),
        ("memory/memory.memsw.limit_in_bytes", "750\n"),
    ] {
        let path = root.path().join(file);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, value).unwrap();
    }
    let bytes = |membership, swap| tightest_group(root.path(), membership, swap).map(|limit| limit.bytes);
    assert_eq!([0, 100].map(|swap| bytes("0::/job/step/task\n", swap)), [Some(1000), Some(1030)]);
    assert_eq!([0, 100].map(|swap| bytes("5:cpu:/job\n4:memory:/docker/a1\n", swap)), [Some(700), Some(750)]);
    assert_eq!(bytes("0::/other\n", 0), None);
}

#[test]
fn a_jobs_limit_is_what_slurm_grants_on_the_node() {
    let mebibytes = |variables: &[(&str, u64)], tasks| {
        let number = |name: &str| variables.iter().find(|(own, _)| name.ends_with(own)).map(|&(_, value)| value);
        job_limit(number, tasks).map(|limit| limit.bytes >> 20)
    };
    assert_eq!(mebibytes(&[("MEM_PER_NODE", 500), ("CPUS_ON_NODE", 8)], 2), Some(500));
    assert_eq!(mebibytes(&[("MEM_PER_CPU", 500), ("CPUS_ON_NODE", 8)], 2), Some(4000));
    assert_eq!(mebibytes(&[("MEM_PER_CPU", 500), ("CPUS_ON_NODE", 1), ("CPUS_PER_TASK", 3)], 2), Some(3000));
    assert_eq!(mebibytes(&[("MEM_PER_GPU", 500), ("GPUS_ON_NODE", 4)], 2), Some(2000));
    assert_eq!([mebibytes(&[("MEM_PER_NODE", 0)], 2), mebibytes(&[("CPUS_ON_NODE", 8)], 2)], [None; 2]);
}
