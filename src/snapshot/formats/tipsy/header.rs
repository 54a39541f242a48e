//! Tipsy's header, and the sizes of the records that follow it.

use crate::snapshot::stored::plain_file::PlainFile;

pub const HEADER_BYTES: u64 = 32;

/// The numbers in a record of gas, of dark matter and of a star: mass, position, velocity, and then their own.
const NUMBERS: [usize; 3] = [12, 9, 11];

#[derive(Clone, Copy)]
pub struct Header {
    pub swapped: bool,
    pub time: f64,
    pub total: u32,
    /// Of gas, dark matter and stars.
    pub low_counts: [u32; 3],
    /// Bits 32 to 39 of the total and of each count, or junk.
    pad: u32,
}

impl Header {
    /// In the byte order that gives three dimensions, if there is one.
    pub fn of(file: &PlainFile<'_>) -> Option<Self> {
        let bytes: [u8; HEADER_BYTES as usize] = file.bytes(0).ok()??;
        let words: [u32; 8] = bytemuck::cast(bytes);
        let swapped = words[3] != 3;
        let [_, _, total, dimensions, gas, dark, stars, pad] = if swapped { words.map(u32::swap_bytes) } else { words };
        let time = bytemuck::cast::<_, [u64; 4]>(bytes)[0];
        let time = f64::from_bits(if swapped { time.swap_bytes() } else { time });
        (dimensions == 3).then_some(Self { swapped, time, total, low_counts: [gas, dark, stars], pad })
    }

    /// The counts that add up to the total: with the pad's bits, and then without.
    pub fn readings(&self) -> Vec<[u64; 3]> {
        let with = |pad: u32| {
            let full = |low: u32, byte: usize| u64::from(pad.to_le_bytes()[byte]) << 32 | u64::from(low);
            let counts = [0, 1, 2].map(|family| full(self.low_counts[family], family + 1));
            Some(counts).filter(|counts| counts.iter().sum::<u64>() == full(self.total, 0) && *counts != [0; 3])
        };
        [self.pad, 0].into_iter().filter_map(with).collect()
    }
}

/// Which numbers are doubles. Only the size of the file tells.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Doubles {
    None,
    Positions,
    Velocities,
    All,
}

impl Doubles {
    pub const EACH: [Self; 4] = [Self::None, Self::Positions, Self::Velocities, Self::All];

    /// Of one of a record's numbers.
    pub fn width(self, number: usize) -> usize {
        let least = match number {
            1..=3 => Self::Positions,
            4..=6 => Self::Velocities,
            _ => Self::All,
        };
        if self >= least { 8 } else { 4 }
    }

    pub fn offset(self, number: usize) -> usize {
        (0..number).map(|earlier| self.width(earlier)).sum()
    }

    pub fn record_bytes(self, family: usize) -> usize {
        self.offset(NUMBERS[family])
    }

    /// Where a family's records start. For 3, that is the size of the whole.
    pub fn start(self, counts: [u64; 3], family: usize) -> u64 {
        HEADER_BYTES + (0..family).map(|earlier| counts[earlier] * self.record_bytes(earlier) as u64).sum::<u64>()
    }

    pub fn in_words(self) -> &'static str {
        ["", ", double positions", ", double positions and velocities", ", all doubles"][self as usize]
    }
}
