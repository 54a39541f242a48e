//! Memory that checks every access: its bounds, its alignment, that the word has a value, and that it does not race.

use std::ops::Range;

use super::stamp::Stamp;
use crate::fault::{Code, Result};

#[derive(Clone, Copy)]
pub struct Word {
    value: u32,
    written: Stamp,
    read: Stamp,
}

impl Word {
    const UNWRITTEN: Self = Self { value: 0, written: Stamp::NEVER, read: Stamp::NEVER };

    pub fn from_host(value: u32) -> Self {
        Self { value, written: Stamp::HOST, read: Stamp::NEVER }
    }

    #[inline(always)]
    pub fn value(&self) -> Result<u32> {
        Code::LaunchFailed.unless(self.written != Stamp::NEVER, "a read of uninitialised memory")?;
        Ok(self.value)
    }

    #[inline(always)]
    pub fn load(&mut self, by: Stamp, launch: Stamp) -> Result<u32> {
        Code::LaunchFailed.unless(!self.written.races_with(by, launch), "a read races with a write")?;
        self.read = self.read.joined(by, launch);
        self.value()
    }

    #[inline(always)]
    pub fn store(&mut self, value: u32, by: Stamp, launch: Stamp) -> Result<()> {
        Code::LaunchFailed.unless(!self.written.races_with(by, launch), "a write races with a write")?;
        Code::LaunchFailed.unless(!self.read.races_with(by, launch), "a write races with a read")?;
        self.written = self.written.joined(by, launch);
        self.value = value;
        Ok(())
    }
}

/// The words of an allocation that one operation has read or written, as one range that encloses them.
#[derive(Clone)]
pub struct Touch {
    pub allocation: usize,
    pub words: Range<usize>,
    pub writes: bool,
}

#[derive(Default)]
struct Allocation {
    words: Vec<Word>,
    /// Where in `Memory::touches` its reads and its writes are.
    touches: [Option<usize>; 2],
}

/// Allocation `a` is at `(a + 1) << shift`, so that an overrun never lands in another. None is ever reused.
pub struct Memory {
    shift: u32,
    /// Added to every address.
    pub base: u64,
    allocations: Vec<Allocation>,
    touches: Vec<Touch>,
}

impl Memory {
    pub fn new(shift: u32) -> Self {
        Self { shift, base: 0, allocations: Vec::new(), touches: Vec::new() }
    }

    pub fn allocate(&mut self, bytes: usize) -> u64 {
        self.allocations.push(Allocation { words: vec![Word::UNWRITTEN; bytes / 4], ..Default::default() });
        self.base + ((self.allocations.len() as u64) << self.shift)
    }

    pub fn allocation_at(&self, address: u64) -> usize {
        ((address.wrapping_sub(self.base) >> self.shift) as usize).wrapping_sub(1)
    }

    pub fn free(&mut self, address: u64) {
        let allocation = self.allocation_at(address);
        self.allocations[allocation].words = Vec::new();
    }

    #[inline(always)]
    pub fn words(&mut self, address: u64, count: usize, writes: bool) -> Result<&mut [Word]> {
        Code::MisalignedAddress.unless(address.is_multiple_of(4), "a misaligned access")?;
        let index = self.allocation_at(address);
        let start = (address & ((1 << self.shift) - 1)) as usize / 4;
        let out_of_bounds = || Code::IllegalAddress.because(format!("an access out of bounds at {address:#x}"));
        let allocation = self.allocations.get_mut(index).ok_or_else(out_of_bounds)?;
        let words = allocation.words.get_mut(start..start + count).ok_or_else(out_of_bounds)?;
        let touch = *allocation.touches[usize::from(writes)].get_or_insert_with(|| {
            self.touches.push(Touch { allocation: index, words: start..start, writes });
            self.touches.len() - 1
        });
        let touched = &mut self.touches[touch].words;
        *touched = touched.start.min(start)..touched.end.max(start + count);
        Ok(words)
    }

    /// Forgets who touched each word, for when a barrier has ordered it all.
    pub fn forget_accesses(&mut self) {
        let words = self.allocations.iter_mut().flat_map(|allocation| &mut allocation.words);
        words.filter(|word| word.written != Stamp::NEVER).for_each(|word| *word = Word::from_host(word.value));
    }

    /// What has been touched since the last call.
    pub fn take_touches(&mut self) -> Vec<Touch> {
        for touch in &self.touches {
            self.allocations[touch.allocation].touches = [None; 2];
        }
        std::mem::take(&mut self.touches)
    }
}
