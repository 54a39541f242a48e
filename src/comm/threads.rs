//! Ranks as threads of one process, so that property tests can try many rank counts quickly.

use std::sync::mpsc::{Receiver, Sender, channel};

use super::World;
use super::transport::{Operation, Solo, Transport};

struct Threads {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Vec<Receiver<Vec<u8>>>,
}

/// Runs `work` on each of `ranks` ranks, and returns their results.
pub fn run<T: Send>(ranks: usize, work: impl Fn(&World) -> T + Sync) -> Vec<T> {
    with_transports(ranks, |transport| work(&World::new(transport)))
}

pub fn with_transports<T: Send>(ranks: usize, work: impl Fn(Box<dyn Transport>) -> T + Sync) -> Vec<T> {
    let mut ends: Vec<_> = (0..ranks).map(|rank| Threads { rank, to: Vec::new(), from: Vec::new() }).collect();
    for sender in 0..ranks {
        for receiver in 0..ranks {
            let (to, from) = channel();
            ends[sender].to.push(to);
            ends[receiver].from.push(from);
        }
    }
    std::thread::scope(|scope| {
        let threads: Vec<_> = ends.into_iter().map(|end| scope.spawn(|| work(Box::new(end)))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

impl Threads {
    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        self.to.iter().for_each(|to| to.send(bytes.to_vec()).unwrap());
        self.from.iter().map(|from| from.recv().unwrap()).collect()
    }

    fn gather_words(&self, values: &[u64]) -> Vec<Vec<u64>> {
        self.gather(bytemuck::cast_slice(values)).iter().map(|bytes| bytemuck::pod_collect_to_vec(bytes)).collect()
    }
}

impl Transport for Threads {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.to.len()
    }

    fn node(&self) -> Box<dyn Transport> {
        Box::new(Solo)
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        sends.iter().for_each(|(rank, bytes)| self.to[*rank].send(bytes.to_vec()).unwrap());
        receives.iter_mut().for_each(|(rank, bytes)| bytes.copy_from_slice(&self.from[*rank].recv().unwrap()));
    }

    fn transpose(&self, values: &[u64]) -> Vec<u64> {
        self.gather_words(values).iter().map(|row| row[self.rank]).collect()
    }

    fn reduce(&self, values: &mut [u64], operation: Operation) {
        let rows = self.gather_words(values);
        for (index, value) in values.iter_mut().enumerate() {
            let column = rows.iter().map(|row| row[index]);
            *value = match operation {
                Operation::Sum => column.sum(),
                Operation::Min => column.min().unwrap(),
                Operation::Max => column.max().unwrap(),
            };
        }
    }

    fn sums_before(&self, values: &[u64]) -> Vec<u64> {
        let rows = self.gather_words(values);
        (0..values.len()).map(|index| rows[..self.rank].iter().map(|row| row[index]).sum()).collect()
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) {
        let gathered = self.gather(bytes);
        bytes.copy_from_slice(&gathered[root]);
    }
}
