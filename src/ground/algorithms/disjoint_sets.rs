//! Lock-free union-find.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;

/// Sets of numbers, each represented by its smallest.
///
/// A parent is always smaller than its child and in the same set, whichever write a thread sees, so relaxed order is
/// enough. Only the hooking of a root must not be lost, and compare-and-swap sees to that.
pub struct DisjointSets {
    parents: Vec<AtomicU32>,
}

impl DisjointSets {
    pub fn new(len: usize) -> Self {
        Self { parents: (0..len as u32).into_par_iter().with_min_len(1 << 16).map(AtomicU32::new).collect() }
    }

    pub fn find(&self, mut item: u32) -> u32 {
        loop {
            let parent = self.parents[item as usize].load(Relaxed);
            let grandparent = self.parents[parent as usize].load(Relaxed);
            if parent == grandparent {
                return parent;
            }
            self.parents[item as usize].store(grandparent, Relaxed);
            item = grandparent;
        }
    }

    pub fn join(&self, mut a: u32, mut b: u32) {
        loop {
            (a, b) = (self.find(a), self.find(b));
            let (low, high) = (a.min(b), a.max(b));
            if low == high || self.parents[high as usize].compare_exchange(high, low, Relaxed, Relaxed).is_ok() {
                return;
            }
        }
    }
}
