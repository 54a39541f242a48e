//! The memory that a run needs, held against what its ranks may have.

use std::path::Path;

use crate::comm::World;
use crate::ground::system::host;
use crate::ground::system::limits::{self, Bytes, Kind, Limit};
use crate::{Error, ErrorKind, Result};

/// No run takes less for each particle that it links or attaches.
const LEAST_BYTES: u64 = 18;
/// What a process takes before any particles: the program and its libraries.
const PROCESS_BYTES: u64 = 21_000_000;
/// And more among other ranks: for MPI, and for the buffers of an exchange, which small runs do not fill.
const MPI_BYTES: u64 = 7_000_000;
const BUFFER_BYTES: u64 = 12_000_000;
/// For unbinding one batch of members, which a rank with fewer than some two million particles does not fill.
const BATCH_BYTES: u64 = 40_000_000;

/// How much is measured about each halo.
#[derive(Clone, Copy)]
pub enum Detail {
    Halos,
    Structure,
    Subhalos,
    Tracks,
}

/// A number for each part that particles may have in a run.
#[derive(Clone, Copy)]
pub struct ByRole {
    pub linked: u64,
    pub attached: u64,
    /// The others that have a mass.
    pub bystanders: u64,
}

impl Detail {
    /// The usual peak for each particle, when about half of them are in halos.
    fn bytes(self) -> ByRole {
        match self {
            Self::Halos => ByRole { linked: 24, attached: 52, bystanders: 0 },
            Self::Structure => ByRole { linked: 48, attached: 82, bystanders: 34 },
            Self::Subhalos => ByRole { linked: 54, attached: 56, bystanders: 34 },
            Self::Tracks => ByRole { linked: 52, attached: 82, bystanders: 34 },
        }
    }
}

/// Bytes over all the ranks.
#[derive(Clone, Copy)]
pub struct Need {
    least: u64,
    pub likely: u64,
}

impl Need {
    pub fn of(particles: ByRole, detail: Detail, ranks: u64) -> Self {
        let (bytes, used) = (detail.bytes(), particles.linked.saturating_add(particles.attached));
        let among_ranks = MPI_BYTES + BUFFER_BYTES.min((used / ranks).saturating_mul(LEAST_BYTES));
        let batches = (ranks * BATCH_BYTES).min(used.saturating_mul(LEAST_BYTES));
        let parts = [
            if matches!(detail, Detail::Subhalos) { batches } else { 0 },
            particles.linked.saturating_mul(bytes.linked),
            particles.attached.saturating_mul(bytes.attached),
            particles.bystanders.saturating_mul(bytes.bystanders),
            ranks * (PROCESS_BYTES + if ranks > 1 { among_ranks } else { 0 }),
        ];
        Self { least: used.saturating_mul(LEAST_BYTES), likely: parts.into_iter().fold(0, u64::saturating_add) }
    }
}

/// Refuses a run that cannot fit, and warns of one that may not, since the system would kill it with no message.
///
/// Also notes the need, for the message of any allocation that fails.
pub fn check(world: &World, snapshot: &Path, need: Need) -> Result<()> {
    let limits = shared_limits(world);
    let tightest = limits.into_iter().min_by_key(|&(limit, sharers)| limit.bytes / sharers);
    let verdict = Verdict::new(need, world.size() as u64, tightest, host::address_space().unwrap_or(0));
    limits::note_need(verdict.clause.clone());

    let remedy = "allow more memory, or run on more nodes";
    let refusal = || {
        Error::in_file(snapshot, format!("there is too little memory: {}", verdict.clause), remedy)
            .of_kind(ErrorKind::OutOfMemory)
    };
    world.agree(if verdict.cannot_fit { Err(refusal()) } else { Ok(()) })?;
    world.warn_once(verdict.may_be_killed.then(|| format!("{}, so the system may kill it; {remedy}", verdict.clause)));
    Ok(())
}

/// Each limit on this rank, with the number of ranks that it holds together.
fn shared_limits(world: &World) -> Vec<(Limit, u64)> {
    let (node, group) = (world.node(), limits::of_group());
    let own_group = if let Some(Limit { kind: Kind::Group(number), .. }) = group { number } else { 0 };
    let in_group = node.gather(own_group).into_iter().filter(|&other| other == own_group).count();
    let mut all: Vec<_> = limits::of_process().into_iter().map(|limit| (limit, 1)).collect();
    all.extend(group.map(|limit| (limit, in_group as u64)));
    let on_node = node.size() as u64;
    all.extend(limits::of_job(on_node).into_iter().chain(limits::of_machine()).map(|limit| (limit, on_node)));
    all
}

struct Verdict {
    /// The need and the limit, in words.
    clause: String,
    cannot_fit: bool,
    may_be_killed: bool,
}

impl Verdict {
    /// `mapped` is the address space that the program, its libraries and its stacks take.
    fn new(need: Need, ranks: u64, limit: Option<(Limit, u64)>, mapped: u64) -> Self {
        let mut clause = format!("the run needs about {}", Bytes(need.likely));
        let Some((limit, sharers)) = limit else { return Self { clause, cannot_fit: false, may_be_killed: false } };
        let [least, likely] = [need.least, need.likely].map(|bytes| (bytes / ranks).saturating_mul(sharers));
        if sharers < ranks {
            clause += &format!(" in all and {} for {sharers} of its {ranks} ranks", Bytes(likely));
        }
        if limit.kind == Kind::AddressSpace {
            clause += &format!(", beside {} for the program", Bytes(mapped));
        }
        let kills = matches!(limit.kind, Kind::Group(_) | Kind::Job(_) | Kind::Machine);
        let (cannot_fit, may_be_killed) = (least > limit.bytes, kills && likely > limit.bytes);
        Self { clause: format!("{clause}, and {limit}"), cannot_fit, may_be_killed }
    }
}

#[test]
fn a_limit_is_held_against_the_ranks_that_share_it() {
    let need = Need { least: 8_000_000_000, likely: 16_000_000_000 };
    let limit = Limit { bytes: 3_000_000_000, kind: Kind::Group(1) };
    let verdicts = [1, 2, 4].map(|sharers| Verdict::new(need, 8, Some((limit, sharers)), 0));
    let outcomes = verdicts.each_ref().map(|verdict| (verdict.may_be_killed, verdict.cannot_fit));
    assert_eq!(outcomes, [(false, false), (true, false), (true, true)]);
    assert!(verdicts[1].clause.contains("16.0 GB in all and 4.0 GB for 2 of its 8 ranks, and the job"));
}

#[test]
fn the_estimate_is_within_a_quarter_of_measured_peaks() {
    const SMALL: u64 = 1 << 21;
    let dark = |linked| ByRole { linked, attached: 0, bystanders: 0 };
    let (beside_gas, with_gas) =
        (ByRole { bystanders: SMALL, ..dark(SMALL) }, ByRole { attached: SMALL, ..dark(SMALL) });
    // `peak_memory_bytes` in MB, without and with HDF5: of the sample, of tiled boxes, and of a cluster.
    for (particles, ranks, peaks) in [
        (dark(1 << 15), 1, [20, 25]),
        (dark(SMALL), 1, [68, 116]),
        (dark(SMALL), 4, [198, 234]),
        (dark(8 * SMALL), 2, [431, 791]),
        (beside_gas, 1, [73, 189]),
        (with_gas, 2, [212, 332]),
        (dark(4_096_000), 1, [124, 237]),
    ] {
        for (detail, peak) in [Detail::Halos, Detail::Structure].into_iter().zip(peaks) {
            let ratio = Need::of(particles, detail, ranks).likely as f64 / (f64::from(peak) * 1e6);
            assert!((0.75..1.25).contains(&ratio), "{ratio} of {peak} MB");
        }
    }
    for (particles, detail, peak) in [
        (dark(1 << 18), Detail::Subhalos, 41.0),
        (dark(8 * SMALL), Detail::Subhalos, 889.0),
        (dark(4_096_000), Detail::Subhalos, 270.0),
        (ByRole { attached: 4_096_000, ..dark(4_096_000) }, Detail::Subhalos, 475.0),
        (dark(1_728_000), Detail::Tracks, 119.0),
        (dark(21_952_000), Detail::Tracks, 1095.0),
    ] {
        let ratio = Need::of(particles, detail, 1).likely as f64 / (peak * 1e6);
        assert!((0.75..1.25).contains(&ratio), "{ratio} of {peak} MB");
    }
}
