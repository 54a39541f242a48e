//! The memory that a run needs, held against what its ranks may have.

use std::path::Path;

use crate::comm::World;
use crate::ground::system::host;
use crate::ground::system::limits::{self, Bytes, Kind, Limit};
use crate::{Error, ErrorKind, Result};

/// No run takes less for each particle that it links or attaches.
const LEAST_BYTES: u64 = 18;
/// The usual peak for each such particle, summed over the ranks.
const HALO_BYTES: u64 = 32;
/// The usual peaks for each particle that has a mass.
const STRUCTURE_BYTES: u64 = 52;
const SUBHALO_BYTES: u64 = 80;

/// How much is measured about each halo.
#[derive(Clone, Copy)]
pub enum Detail {
    Halos,
    Structure,
    Subhalos,
}

/// Bytes over all the ranks.
#[derive(Clone, Copy)]
pub struct Need {
    least: u64,
    pub likely: u64,
}

impl Need {
    /// For a run that links or attaches `used` of the `massive` particles that have a mass.
    pub fn of(used: u64, massive: u64, detail: Detail) -> Self {
        let likely = match detail {
            Detail::Halos => used.saturating_mul(HALO_BYTES),
            Detail::Structure => massive.saturating_mul(STRUCTURE_BYTES),
            Detail::Subhalos => massive.saturating_mul(SUBHALO_BYTES),
        };
        Self { least: used.saturating_mul(LEAST_BYTES), likely }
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
    all.extend(limits::of_machine().map(|limit| (limit, node.size() as u64)));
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
        let kills = matches!(limit.kind, Kind::Group(_) | Kind::Machine);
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
