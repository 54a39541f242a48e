//! A warp's loads, stores and atomic operations, and the sectors that they ask for.

use super::memory::Word;
use super::stamp::Stamp;
use super::warp::{Warp, each_lane};
use super::{Block, Launch};
use crate::fault::{Code, Result};
use crate::ptx::{Access, LANES, Operand, Row};

const SECTOR_BYTES: u64 = 32;

/// One instruction's accesses.
struct Request {
    shared: bool,
    /// Of each lane, which is also the alignment that it needs.
    bytes: usize,
    writes: bool,
    lanes: u32,
    /// A lane that takes no part has the address of one that does.
    addresses: [u64; LANES],
    stamp: Stamp,
}

/// A lane's right to touch memory.
#[derive(Clone, Copy)]
struct Toucher {
    by: Stamp,
    launch: Stamp,
}

impl Toucher {
    /// `offset` and `bytes` place an element in `words`. The bits above it are left for the caller to drop.
    #[inline(always)]
    fn load(self, words: &mut [Word], offset: usize, bytes: usize) -> Result<u64> {
        let low = u64::from(words[offset / 4].load(self.by, self.launch)? >> (offset % 4 * 8));
        if bytes < 8 {
            return Ok(low);
        }
        Ok(low | u64::from(words[offset / 4 + 1].load(self.by, self.launch)?) << 32)
    }

    #[inline(always)]
    fn store(self, words: &mut [Word], offset: usize, bytes: usize, value: u64) -> Result<()> {
        words[offset / 4].store(value as u32, self.by, self.launch)?;
        if bytes < 8 { Ok(()) } else { words[offset / 4 + 1].store((value >> 32) as u32, self.by, self.launch) }
    }
}

impl Request {
    /// Gives `touch` the number of each lane, some words, and the offset of its bytes in them.
    #[inline(always)]
    fn serve(
        &self,
        launch: &mut Launch<'_>,
        block: &mut Block,
        mut touch: impl FnMut(usize, &mut [Word], usize, Toucher) -> Result<()>,
    ) -> Result<()> {
        let memory = if self.shared {
            &mut block.shared
        } else {
            launch.counts.sectors += self.distinct_sectors();
            &mut launch.machine.memory
        };
        let mut left = self.lanes;
        while left != 0 {
            // The bounds are checked once for all the lanes, unless they are in different allocations.
            let (mut lanes, mut span) = (left, self.span(left));
            if memory.allocation_at(span.lowest) != memory.allocation_at(span.highest) {
                lanes = 1 << left.trailing_zeros();
                span = self.span(lanes);
            }
            Code::MisalignedAddress.unless(span.bits as usize & (self.bytes - 1) == 0, "a misaligned access")?;
            let start = span.lowest & !3;
            let count = ((span.highest - start) as usize + self.bytes).div_ceil(4);
            let words = memory.words(start, count, self.writes)?;
            for lane in each_lane(lanes) {
                let toucher = Toucher { by: self.stamp.of_lane(lane), launch: launch.first_block };
                touch(lane, words, (self.addresses[lane] - start) as usize, toucher)?;
            }
            left &= !lanes;
        }
        Ok(())
    }

    /// It encloses the addresses of `lanes`, and if they are several, those of all the request's.
    #[inline(always)]
    fn span(&self, lanes: u32) -> Span {
        let one = |address| Span { lowest: address, highest: address, bits: address };
        let first = one(self.addresses[lanes.trailing_zeros() as usize]);
        if lanes.is_power_of_two() {
            return first;
        }
        self.addresses.iter().fold(first, |span, &address| Span {
            lowest: span.lowest.min(address),
            highest: span.highest.max(address),
            bits: span.bits | address,
        })
    }

    #[inline(always)]
    fn has_one_address(&self) -> bool {
        self.addresses.iter().fold(0, |differences, address| differences | address ^ self.addresses[0]) == 0
    }

    /// An aligned access never straddles two sectors.
    #[inline(always)]
    fn distinct_sectors(&self) -> u64 {
        let (mut seen, mut count, mut remainders) = ([0; LANES], 0, 0u64);
        for sector in each_lane(self.lanes).map(|lane| self.addresses[lane] / SECTOR_BYTES) {
            let remainder = 1 << (sector % 64);
            if remainders & remainder == 0 || !seen[..count].iter().rev().any(|&other| other == sector) {
                seen[count] = sector;
                count += 1;
                remainders |= remainder;
            }
        }
        count as u64
    }
}

#[derive(Clone, Copy)]
struct Span {
    lowest: u64,
    highest: u64,
    /// The bits that any address has.
    bits: u64,
}

impl Warp {
    #[inline(always)]
    fn request(&self, access: Access, elements: usize, lanes: u32, block: &Block) -> Request {
        let mut bases = Row::splat(self.rows[access.base].get(lanes.trailing_zeros() as usize));
        bases.blend(&self.rows[access.base], lanes);
        let mut addresses = [0; LANES];
        for (lane, address) in addresses.iter_mut().enumerate() {
            *address = (bases.get(lane) & access.base_bits).wrapping_add(access.offset);
        }
        let stamp = block.stamp.of_warp(block.barriers_passed, self.index, self.barriers_passed);
        let (bytes, stamp) = (elements * access.element.bytes, stamp.of_access(access.strength));
        Request { shared: access.shared, bytes, writes: true, lanes, addresses, stamp }
    }

    #[inline(always)]
    pub(super) fn load(
        &mut self,
        access: Access,
        to: &[usize],
        lanes: u32,
        launch: &mut Launch<'_>,
        block: &mut Block,
    ) -> Result<()> {
        let mut request = self.request(access, to.len(), lanes, block);
        request.writes = false;
        let element = access.element;
        if !lanes.is_power_of_two() && request.has_one_address() {
            // One lane reads for all, under a stamp that stands for several.
            request.lanes = 1 << lanes.ilog2();
            request.stamp = request.stamp.of_several_lanes();
            let mut values = [0; 4];
            request.serve(
                launch,
                block,
                #[inline(always)]
                |_, words, offset, toucher| {
                    for (index, value) in values[..to.len()].iter_mut().enumerate() {
                        *value = toucher.load(words, offset + index * element.bytes, element.bytes)?;
                    }
                    Ok(())
                },
            )?;
            for (&register, value) in to.iter().zip(values) {
                self.rows[register].blend(&Row::splat(element.extended(value)), lanes);
            }
            return Ok(());
        }
        request.serve(
            launch,
            block,
            #[inline(always)]
            |lane, words, offset, toucher| {
                for (index, &register) in to.iter().enumerate() {
                    let value = toucher.load(words, offset + index * element.bytes, element.bytes)?;
                    self.rows[register].set(lane, element.extended(value));
                }
                Ok(())
            },
        )
    }

    #[inline(always)]
    pub(super) fn store(
        &self,
        access: Access,
        from: &[Operand],
        lanes: u32,
        launch: &mut Launch<'_>,
        block: &mut Block,
    ) -> Result<()> {
        let bytes = access.element.bytes;
        let request = self.request(access, from.len(), lanes, block);
        request.serve(
            launch,
            block,
            #[inline(always)]
            |lane, words, offset, toucher| {
                for (index, &operand) in from.iter().enumerate() {
                    toucher.store(words, offset + index * bytes, bytes, self.rows[operand].get(lane))?;
                }
                Ok(())
            },
        )
    }

    /// Returns the old values.
    pub(super) fn atomic(
        &self,
        access: Access,
        update: fn(u64, u64, u64) -> u64,
        from: [Operand; 2],
        lanes: u32,
        launch: &mut Launch<'_>,
        block: &mut Block,
    ) -> Result<Row> {
        let request = self.request(access, 1, lanes, block);
        if !access.shared {
            launch.counts.atomics += u64::from(lanes.count_ones());
            each_lane(lanes).for_each(|lane| *launch.atomics_at.entry(request.addresses[lane]).or_default() += 1);
        }
        let mut old = Row::default();
        request.serve(launch, block, |lane, words, offset, toucher| {
            let [first, second] = from.map(|operand| self.rows[operand].get(lane));
            old.set(lane, toucher.load(words, offset, request.bytes)?);
            toucher.store(words, offset, request.bytes, update(old.get(lane), first, second))
        })?;
        Ok(old)
    }
}
