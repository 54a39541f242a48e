//! Copies between host and device.
//!
//! A copy with pinned memory is in flight until the host has waited for it. Until then the source of an upload must
//! not change, and the destination of a download holds garbage.

use std::ops::Range;

use super::context::Context;
use super::order::{Clock, Ticket};
use crate::fault::{Code, Result};
use crate::machine::Word;
use crate::settings;

const GARBAGE: u8 = 0xa5;

struct Copy {
    ticket: Ticket,
    host: Range<usize>,
    bytes: Vec<u8>,
    is_upload: bool,
}

#[derive(Default)]
pub struct Pinned {
    /// The host writes to these through its own pointers.
    buffers: Vec<Vec<u128>>,
    in_flight: Vec<Copy>,
}

fn addresses<T>(items: &[T]) -> Range<usize> {
    items.as_ptr() as usize..items.as_ptr() as usize + size_of_val(items)
}

impl Pinned {
    pub fn allocate(&mut self, bytes: usize) -> Result<*mut u8> {
        Code::InvalidValue.unless(bytes > 0, "an allocation of no bytes")?;
        self.buffers.push(vec![0; bytes.div_ceil(size_of::<u128>())]);
        Ok(self.buffers.last_mut().unwrap().as_mut_ptr().cast())
    }

    pub fn free(&mut self, start: usize) -> Result<()> {
        let index = self.buffers.iter().position(|buffer| addresses(buffer).start == start);
        let index = index.ok_or_else(|| Code::InvalidValue.because("not pinned memory of this context"))?;
        let in_use = self.in_flight.iter().any(|copy| addresses(&self.buffers[index]).contains(&copy.host.start));
        Code::LaunchFailed.unless(!in_use, "pinned memory is freed while a copy uses it")?;
        self.buffers.swap_remove(index);
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.buffers.iter().map(|buffer| addresses(buffer).len()).sum()
    }

    fn holds(&self, bytes: &[u8]) -> bool {
        let wanted = addresses(bytes);
        self.buffers
            .iter()
            .map(|buffer| addresses(buffer))
            .any(|held| held.start <= wanted.start && wanted.end <= held.end)
    }

    /// Completes the copies that the host has now waited for.
    pub fn settle(&mut self, host: &Clock) -> Result<()> {
        for copy in self.in_flight.extract_if(.., |copy| host.is_after(copy.ticket)) {
            // SAFETY: the range lies in one of `buffers`, and `free` keeps that alive while a copy is in flight.
            let memory = unsafe { std::slice::from_raw_parts_mut(copy.host.start as *mut u8, copy.host.len()) };
            if copy.is_upload {
                Code::LaunchFailed
                    .unless(*memory == copy.bytes, "pinned memory is reused before its upload has finished")?;
            } else {
                memory.copy_from_slice(&copy.bytes);
            }
        }
        Ok(())
    }
}

impl Context {
    fn device_words(&mut self, address: u64, bytes: usize, writes: bool) -> Result<&mut [Word]> {
        Code::InvalidValue.unless(bytes.is_multiple_of(4), "the stand-in copies only whole 32-bit words")?;
        self.machine.memory.words(address, bytes / 4, writes)
    }

    fn enqueue(&mut self, stream: usize) -> Result<Ticket> {
        self.order.enqueue(stream, self.machine.memory.take_touches())
    }

    pub fn fill(&mut self, address: u64, byte: u8, bytes: usize, stream: usize) -> Result<()> {
        self.tape.note(format_args!("set {bytes} bytes at {address:#x} to {byte}"))?;
        if !self.tape.is_replay() {
            self.device_words(address, bytes, true)?.fill(Word::from_host(u32::from_ne_bytes([byte; 4])));
        }
        self.enqueue(stream).map(drop)
    }

    pub fn upload(&mut self, address: u64, source: &[u8], stream: usize) -> Result<()> {
        self.tape.note(format_args!("upload {} bytes to {address:#x}", source.len()))?;
        self.counts.uploaded_bytes += source.len();
        if self.tape.is_replay() {
            return self.enqueue(stream).map(drop);
        }
        for (word, bytes) in self.device_words(address, source.len(), true)?.iter_mut().zip(source.as_chunks().0) {
            *word = Word::from_host(u32::from_le_bytes(*bytes));
        }
        let ticket = self.enqueue(stream)?;
        if self.pinned.holds(source) {
            let clock = self.order.stream(stream)?;
            let overlaps = self.last_launch.is_some_and(|launch| !clock.is_after(launch));
            self.counts.overlapped_uploads += usize::from(overlaps);
            let copy = Copy { ticket, host: addresses(source), bytes: source.to_vec(), is_upload: true };
            self.pinned.in_flight.push(copy);
        } else {
            self.counts.pageable_bytes += source.len();
        }
        Ok(())
    }

    /// `corrupt` flips a bit of every word, as a faulty device might.
    pub fn download(&mut self, destination: &mut [u8], address: u64, stream: usize, corrupt: bool) -> Result<()> {
        let call = format!("download {} bytes from {address:#x}", destination.len());
        self.counts.downloaded_bytes += destination.len();
        self.counts.downloads += 1;
        let is_garbled = self.at_work && settings::get("STANDIN_GARBLE")? == Some(self.counts.downloads);
        let garbage = if is_garbled { Some(settings::get("STANDIN_GARBAGE")?.unwrap_or(GARBAGE)) } else { None };
        if let Some(recorded) = self.tape.replay(&call)? {
            Code::Unknown.unless(recorded.len() == destination.len(), "the recording is damaged")?;
            destination.copy_from_slice(recorded);
            garbage.inspect(|&byte| destination.fill(byte));
            return self.enqueue(stream).map(drop);
        }
        let mut bytes = Vec::with_capacity(destination.len());
        for word in self.device_words(address, destination.len(), false)? {
            bytes.extend((word.value()? ^ u32::from(corrupt)).to_le_bytes());
        }
        let ticket = self.enqueue(stream)?;
        self.tape.record(call, &bytes)?;
        garbage.inspect(|&byte| bytes.fill(byte));
        if self.pinned.holds(destination) {
            destination.fill(GARBAGE);
            self.pinned.in_flight.push(Copy { ticket, host: addresses(destination), bytes, is_upload: false });
            return Ok(());
        }
        // A download to pageable memory returns only when it is complete.
        self.counts.pageable_bytes += bytes.len();
        destination.copy_from_slice(&bytes);
        let clock = self.order.stream(stream)?.clone();
        self.wait_for(&clock)
    }
}
