//! Whole numbers as text, one a line, of which any range can be read without those before it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::stream::Reader;
use crate::ground::system::instructions::{InstructionSet, vectorised};
use crate::{Error, Result};

/// Some text, cut into blocks.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Text {
    pub stream: usize,
    /// From the line end before the first number to the last digit of the last, so each line end opens a row.
    pub bytes: Range<u64>,
    pub block_bytes: u64,
}

impl Text {
    pub fn blocks(&self) -> u64 {
        (self.bytes.end - self.bytes.start).div_ceil(self.block_bytes)
    }

    fn block(&self, reader: &Reader<'_>, block: u64, bytes: &mut Vec<u8>) -> Result<()> {
        let start = self.bytes.start + block * self.block_bytes;
        bytes.resize(self.block_bytes.min(self.bytes.end - start) as usize, 0);
        reader.fill(self.stream, start, bytes)
    }

    pub fn line_ends(&self, reader: &Reader<'_>, block: u64) -> Result<u64> {
        let mut bytes = Vec::new();
        self.block(reader, block, &mut bytes).map(|()| line_ends(&bytes))
    }
}

fn line_ends(bytes: &[u8]) -> u64 {
    vectorised!(InstructionSet::best(), |_| {
        let mut total = 0;
        // Sums that fit a byte vectorise best.
        for part in bytes.chunks(128) {
            let mut count = 0u8;
            for &byte in part {
                count += u8::from(byte == b'\n');
            }
            total += u64::from(count);
        }
        total
    })
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Lines {
    pub text: Text,
    /// The rows that have opened by the end of each block.
    pub ends: Vec<u64>,
}

impl Lines {
    pub fn read(&self, reader: &Reader<'_>, first_row: u64, numbers: &mut [u64]) -> Result<()> {
        /// A number with its blanks is no longer than this.
        const LONGEST_LINE: u64 = 64;
        let Text { stream, ref bytes, block_bytes } = self.text;
        let block_of = |row: u64| self.ends.partition_point(|&end| end <= row);
        let (first, last) = (block_of(first_row), block_of(first_row + numbers.len().saturating_sub(1) as u64));
        let start = bytes.start + first as u64 * block_bytes;
        let most = block_bytes + LONGEST_LINE * (numbers.len() as u64 + 1);
        let end = bytes.end.min(bytes.start + (last as u64 + 1) * block_bytes + LONGEST_LINE).min(start + most);
        let mut text = vec![0; (end - start) as usize];
        reader.fill(stream, start, &mut text)?;
        if end == bytes.end {
            text.push(b'\n');
        }

        let mut rest = after_line_ends(&text, first_row + 1 - first.checked_sub(1).map_or(0, |block| self.ends[block]));
        for (number, row) in numbers.iter_mut().zip(first_row..) {
            (*number, rest) = short_number(rest).or_else(|| any_number(rest)).ok_or_else(|| {
                let cause = format!("line {} is not one whole number of 0 or more", row + 2);
                Error::damaged(reader.path(stream), cause, "copy the file again")
            })?;
        }
        Ok(())
    }
}

fn after_line_ends(mut text: &[u8], mut count: u64) -> &[u8] {
    while let Some((part, rest)) = text.split_at_checked(1024)
        && let Some(left @ 1..) = count.checked_sub(line_ends(part))
    {
        (text, count) = (rest, left);
    }
    text.splitn(count as usize + 1, |&byte| byte == b'\n').nth(count as usize).unwrap_or_default()
}

/// A line of up to 15 digits and nothing else, eight digits at a time. Also returns what follows it.
#[inline(always)]
fn short_number(text: &[u8]) -> Option<(u64, &[u8])> {
    const ZEROS: u128 = u128::from_le_bytes([b'0'; 16]);
    const SIXES: u128 = u128::from_le_bytes([6; 16]);
    const HIGH_HALVES: u128 = u128::from_le_bytes([0xf0; 16]);
    let digits = u128::from_le_bytes(*text.first_chunk()?) ^ ZEROS;
    let len = ((digits | digits.wrapping_add(SIXES)) & HIGH_HALVES).trailing_zeros() as usize / 8;
    if !(1..16).contains(&len) || text[len] != b'\n' {
        return None;
    }
    // Each step joins neighbours: digits into pairs, pairs into fours, and fours into the eight.
    let value = |digits: u64| {
        let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
        (fours & 0xffff) * 10_000 + (fours >> 32)
    };
    let padded = digits << (8 * (16 - len));
    Some((value(padded as u64) * 100_000_000 + value((padded >> 64) as u64), &text[len + 1..]))
}

fn any_number(text: &[u8]) -> Option<(u64, &[u8])> {
    let len = text.iter().position(|&byte| byte == b'\n')?;
    Some((str::from_utf8(&text[..len]).ok()?.trim().parse().ok()?, &text[len + 1..]))
}

#[test]
fn the_quick_way_reads_what_the_slow_one_does_or_nothing() {
    for len in 1..16 {
        for digits in ["999999999999999", "102938475610293"] {
            let text = format!("{}\n{:20}", &digits[..len], 7);
            assert_eq!(short_number(text.as_bytes()).unwrap(), any_number(text.as_bytes()).unwrap());
        }
    }
    for line in ["", "12:", "1/2", "-3", "4\r", "1234567890123456"] {
        assert_eq!(short_number(format!("{line}\n{:20}", 7).as_bytes()), None);
    }
}
