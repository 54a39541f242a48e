//! Union-find for one thread, in an array that vector instructions also read and write.

use super::lanes::{LANES, Vector};

/// A parent is never larger than its child.
pub struct Forest<'a>(pub &'a mut [Vector]);

impl<'a> Forest<'a> {
    /// Makes `storage` hold `len` lone items, and a vector more.
    pub fn reset(storage: &'a mut Vec<Vector>, len: usize) -> Self {
        storage.clear();
        storage.extend(
            (0..=len / LANES).map(|block| Vector(Vector::COUNTING.0.map(|lane| (block * LANES) as u32 + lane))),
        );
        Self(storage)
    }

    #[inline(always)]
    pub fn parents(&mut self) -> &mut [u32] {
        bytemuck::cast_slice_mut(self.0)
    }

    #[inline(always)]
    pub fn find(&mut self, item: usize) -> u32 {
        let parents = self.parents();
        let mut node = parents[item];
        while parents[node as usize] != node {
            let grandparent = parents[parents[node as usize] as usize];
            parents[node as usize] = grandparent;
            node = grandparent;
        }
        node
    }

    /// Joins `item`'s set with the one whose root is `root`, and returns the new root.
    #[inline(always)]
    pub fn join(&mut self, root: u32, item: usize) -> u32 {
        let other = self.find(item);
        let (low, high) = (root.min(other), root.max(other));
        self.parents()[high as usize] = low;
        self.parents()[item] = low;
        low
    }

    /// Makes every parent a root.
    pub fn flatten(&mut self) {
        let parents = self.parents();
        for item in 0..parents.len() {
            parents[item] = parents[parents[item] as usize];
        }
    }
}
