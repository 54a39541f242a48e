//! The few byte-level operations that a set of ranks must offer.

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Sum,
    Min,
    Max,
}

pub trait Transport {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// The ranks on this one's node.
    fn node(&self) -> Box<dyn Transport>;

    /// Sends to and receives from the paired ranks, all at once. Both ends know each message's length.
    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]);

    /// Sends `values[r]` to rank `r`, and returns the value from each rank.
    fn transpose(&self, values: &[u64]) -> Vec<u64>;

    fn reduce(&self, values: &mut [u64], operation: Operation);

    fn sums_before(&self, values: &[u64]) -> Vec<u64>;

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
