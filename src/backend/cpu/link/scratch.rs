//! A thread's arrays, which keep their memory from one pencil to the next.

use bytemuck::Pod;

/// The start of an array, with whatever it held before.
pub fn at_least<T: Clone + Default>(array: &mut Vec<T>, len: usize) -> &mut [T] {
    if array.len() < len {
        array.resize(len, T::default());
    }
    &mut array[..len]
}

pub fn zeros(array: &mut Vec<u32>, len: usize) -> &mut [u32] {
    array.clear();
    array.resize(len, 0);
    array
}

/// Memory that each step borrows in turn.
#[derive(Default)]
pub struct Scratch(Vec<u32>);

impl Scratch {
    /// `len` records made of words, and as many single words.
    pub fn arrays<T: Pod>(&mut self, len: usize) -> (&mut [T], &mut [u32]) {
        let (words, records) = at_least(&mut self.0, len * (1 + size_of::<T>() / size_of::<u32>())).split_at_mut(len);
        (bytemuck::cast_slice_mut(records), words)
    }
}
