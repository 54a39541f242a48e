//! The few byte-level operations that a set of ranks must offer.

/// How [`Transport::reduce`] combines the ranks' values.
#[derive(Clone, Copy, Debug)]
pub enum Operation {
    /// Their sum.
    Sum,
    /// The least.
    Min,
    /// The greatest.
    Max,
}

/// What [`Ranks`](crate::Ranks) needs of a communicator, which nothing else may use meanwhile. One that fails panics.
pub trait Transport {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// The number of ranks.
    fn size(&self) -> usize;

    /// The ranks on this one's node.
    fn node(&self) -> Box<dyn Transport>;

    /// Sends to and receives from the paired ranks, all at once. Both ends know each message's length. Unlike the
    /// other operations, it concerns only those ranks.
    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]);

    /// Sends `values[r]` to rank `r`, and returns the value from each rank.
    fn transpose(&self, values: &[u64]) -> Vec<u64>;

    /// Replaces each value, which is below 2⁶³, with its combination over the ranks.
    fn reduce(&self, values: &mut [u64], operation: Operation);

    /// Each value summed over the ranks before this one.
    fn sums_before(&self, values: &[u64]) -> Vec<u64>;

    /// Replaces the bytes with those of rank `root`, which has as many.
    fn broadcast(&self, root: usize, bytes: &mut [u8]);
}

/// A single rank.
pub struct Solo;

impl Transport for Solo {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn node(&self) -> Box<dyn Transport> {
        Box::new(Self)
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        assert!(sends.is_empty() && receives.is_empty(), "a single rank has no one to talk to");
    }

    fn transpose(&self, values: &[u64]) -> Vec<u64> {
        values.to_vec()
    }

    fn reduce(&self, _: &mut [u64], _: Operation) {}

    fn sums_before(&self, values: &[u64]) -> Vec<u64> {
        vec![0; values.len()]
    }

    fn broadcast(&self, _: usize, _: &mut [u8]) {}
}
