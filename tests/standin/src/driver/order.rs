//! Which operations are sure to come before which.
//!
//! The stand-in runs each operation as soon as it is queued. A real device would not, so this keeps a vector clock
//! for each stream and for the host, and refuses two conflicting operations that nothing orders.

use std::collections::HashMap;

use crate::fault::{Code, Result};
use crate::machine::Touch;

/// For each stream, how many of its operations are known to have finished.
#[derive(Clone, Default, PartialEq)]
pub struct Clock(HashMap<usize, u64>);

/// An operation, by its stream and its place there.
#[derive(Clone, Copy)]
pub struct Ticket {
    stream: usize,
    number: u64,
}

impl Clock {
    pub fn join(&mut self, other: &Self) {
        for (&stream, &number) in &other.0 {
            let known = self.0.entry(stream).or_default();
            *known = number.max(*known);
        }
    }

    pub fn is_after(&self, ticket: Ticket) -> bool {
        self.0.get(&ticket.stream).is_some_and(|&number| number >= ticket.number)
    }

    pub fn covers(&self, other: &Self) -> bool {
        other.0.iter().all(|(&stream, &number)| self.is_after(Ticket { stream, number }))
    }
}

#[derive(Default)]
pub struct Order {
    pub host: Clock,
    pub streams: HashMap<usize, Clock>,
    /// The accesses that the host has not waited for yet.
    unfinished: Vec<(Ticket, Touch)>,
}

/// The handles of the legacy default stream, which 0 also stands for, and of the per-thread one.
pub const DEFAULT_STREAMS: [usize; 2] = [1, 2];

impl Order {
    /// They wait for no other stream here, since all the others are non-blocking.
    pub fn with_default_streams() -> Self {
        Self { streams: DEFAULT_STREAMS.map(|stream| (stream, Clock::default())).into(), ..Self::default() }
    }

    pub fn stream(&mut self, stream: usize) -> Result<&mut Clock> {
        self.streams
            .get_mut(&stream.max(DEFAULT_STREAMS[0]))
            .ok_or_else(|| Code::InvalidHandle.because("not a stream of this context"))
    }

    pub fn enqueue(&mut self, stream: usize, touches: Vec<Touch>) -> Result<Ticket> {
        let (host, stream) = (self.host.clone(), stream.max(DEFAULT_STREAMS[0]));
        let clock = self.stream(stream)?;
        clock.join(&host);
        let number = clock.0.entry(stream).or_default();
        *number += 1;
        let ticket = Ticket { stream, number: *number };

        let conflict = |a: &Touch, b: &Touch| {
            let overlap = a.allocation == b.allocation && a.words.start < b.words.end && b.words.start < a.words.end;
            overlap && (a.writes || b.writes)
        };
        let mut unordered = self.unfinished.iter().filter(|(earlier, _)| !self.streams[&stream].is_after(*earlier));
        let racing = unordered.any(|(_, earlier)| touches.iter().any(|touch| conflict(earlier, touch)));
        Code::LaunchFailed.unless(!racing, "two streams use the same memory with no event to order them")?;
        self.unfinished.extend(touches.into_iter().map(|touch| (ticket, touch)));
        Ok(ticket)
    }

    pub fn host_has_waited_for(&mut self, clock: &Clock) {
        self.host.join(clock);
        self.unfinished.retain(|(ticket, _)| !self.host.is_after(*ticket));
    }

    pub fn in_use(&self, allocation: usize) -> bool {
        self.unfinished.iter().any(|(_, touch)| touch.allocation == allocation)
    }
}
