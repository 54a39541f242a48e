//! The ranks of a caller's parallel program.

use std::path::Path;

use crate::comm::{Operation, Relay, Transport, World, serve};
use crate::{Error, Result, pipeline};

/// The processes among which some particles are spread, for [`Finder::labels_across`](crate::Finder::labels_across) and
/// [`Finder::find_across`](crate::Finder::find_across).
///
/// All the ranks must make the same calls in the same order, but for [`Ranks::rank`] and [`Ranks::size`].
pub struct Ranks(Option<Relay>);

impl Ranks {
    /// This process by itself.
    pub const ALONE: Self = Self(None);

    /// Runs `work` on another thread, while the present one makes all the calls of `transport`. So `work` may enter a
    /// rayon pool, and MPI needs no more than `MPI_THREAD_FUNNELED`.
    ///
    /// # Errors
    ///
    /// If a rank cannot start that thread.
    pub fn serve<T: Send>(transport: Box<dyn Transport>, work: impl FnOnce(&Self) -> T + Send) -> Result<T> {
        let start = |relay: &Relay| {
            let ranks = Self(Some(relay.clone()));
            ranks.world().agree(Ok(())).map(|()| work(&ranks))
        };
        serve(transport, start, |transport, error| {
            let remedy = "raise the limit on processes (ulimit -u) or on memory";
            World::new(transport).agree(Err(Error::new(format!("cannot start a thread: {error}"), remedy)))
        })
    }

    /// [`Ranks::serve`] over a duplicate of an MPI communicator. MPI is neither started nor ended.
    ///
    /// # Safety
    ///
    /// `communicator` must be a Fortran handle, as `MPI_Comm_c2f` gives, of the MPI that this crate was built with.
    ///
    /// # Errors
    ///
    /// If MPI is not running, or the communicator is null or joins two groups.
    #[cfg(feature = "mpi")]
    pub unsafe fn serve_mpi<T: Send>(communicator: i32, work: impl FnOnce(&Self) -> T + Send) -> Result<T> {
        // SAFETY: the caller vouches for the handle.
        Self::serve(Box::new(unsafe { crate::comm::Mpi::duplicate(communicator) }?), work)
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, Relay::rank)
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.0.as_ref().map_or(1, Relay::size)
    }

    /// This rank's number among those of its node, for [`Finder::for_place`](crate::Finder::for_place).
    pub fn place_on_node(&self) -> usize {
        self.world().node().rank()
    }

    /// The cores that this rank is bound to, divided among the ranks that are bound to them too.
    pub fn cores(&self) -> usize {
        pipeline::share_of_cores(&self.world())
    }

    /// The sum of the ranks' counts.
    pub fn sum(&self, count: u64) -> u64 {
        self.world().reduce(count, Operation::Sum)
    }

    /// The text of the lowest rank that has one. With it, a step that fails on one rank can fail on all.
    pub fn first_message(&self, message: Option<String>) -> Option<String> {
        self.world().first_message(message)
    }

    pub(super) fn world(&self) -> World {
        self.0.as_ref().map_or_else(World::solo, |relay| World::new(Box::new(relay.clone())))
    }
}

/// [`World::agree`] for a check of this rank's own input, whose error then names the rank.
pub fn checked<T>(world: &World, result: Result<T>) -> Result<T> {
    let name = |error: Error| error.about(Path::new(&format!("rank {}", world.rank())));
    if world.size() == 1 { result } else { world.agree(result.map_err(name)) }
}

/// Fails unless all the ranks have the same `settings`, which are lines of the form `name = value`.
pub fn check_same(world: &World, settings: &str) -> Result<()> {
    let first = String::from_utf8_lossy(&world.broadcast(0, settings.into())).into_owned();
    let only_in = |text: &str, other: &str| {
        let line = text.lines().find(|line| !other.lines().any(|known| known == *line));
        line.map_or("no such setting".to_owned(), |line| format!("`{line}`"))
    };
    let (own, theirs) = (only_in(settings, &first), only_in(&first, settings));
    let difference = Error::new(format!("it has {own}, and rank 0 has {theirs}"), "give every rank the same settings");
    checked(world, if first == settings { Ok(()) } else { Err(difference) })
}
