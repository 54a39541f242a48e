//! Places along the Hilbert curve. Unlike Morton's it has no jumps, so any run of sorted points has a small box.

use super::lattice::Position;

/// The levels of the curve that one word of a key holds.
pub const LEVELS_A_WORD: u32 = 10;

/// The place of `point`'s top `levels` bits, at most 20, as the first ten levels and the next ten. Bits of the key
/// beyond `levels` mean nothing. This is Skilling's (2004) transform, and `kernels/hilbert.cuh` is its twin.
pub fn key(point: Position, levels: u32) -> [u32; 2] {
    keys(point.map(|coordinate| [coordinate]), levels).map(|[word]| word)
}

/// [`key`] for a vector of points, given axis by axis.
#[inline(always)]
pub fn keys<const N: usize>([mut x, mut y, mut z]: [[u32; N]; 3], levels: u32) -> [[u32; N]; 2] {
    for level in 0..levels {
        let (bit, below) = (1 << (31 - level), (1 << (31 - level)) - 1);
        for lane in 0..N {
            x[lane] ^= if x[lane] & bit != 0 { below } else { 0 };
            reflect_or_swap(&mut x[lane], &mut y[lane], bit, below);
            reflect_or_swap(&mut x[lane], &mut z[lane], bit, below);
        }
    }
    let mut words = [[0; N]; 2];
    for lane in 0..N {
        let (x, y, z) = (x[lane], x[lane] ^ y[lane], x[lane] ^ y[lane] ^ z[lane]);
        let parity = [1, 2, 4, 8, 16].into_iter().fold(z >> 1, |parity, distance| parity ^ parity >> distance);
        let (x, y, z) = (x ^ parity, y ^ parity, z ^ parity);
        (words[0][lane], words[1][lane]) =
            (interleaved(x >> 22, y >> 22, z >> 22), interleaved(x >> 12, y >> 12, z >> 12));
    }
    words
}

#[inline(always)]
fn reflect_or_swap(x: &mut u32, other: &mut u32, bit: u32, below: u32) {
    let difference = (*x ^ *other) & below;
    let reflects = *other & bit != 0;
    *x ^= if reflects { below } else { difference };
    *other ^= if reflects { 0 } else { difference };
}

/// The low ten bits of each, in turn.
#[inline(always)]
fn interleaved(x: u32, y: u32, z: u32) -> u32 {
    spread(x) << 2 | spread(y) << 1 | spread(z)
}

#[inline(always)]
fn spread(value: u32) -> u32 {
    let value = value & 0x3ff;
    let value = (value | value << 16) & 0x0300_00ff;
    let value = (value | value << 8) & 0x0300_f00f;
    let value = (value | value << 4) & 0x030c_30c3;
    (value | value << 2) & 0x0924_9249
}

#[test]
fn consecutive_cells_share_a_face_at_any_depth() {
    // All 8³ cells of the box, and of one small cube whose levels span both words.
    for (corner, shift) in [([0; 3], 29), ([0xabc0_0000, 0x1200_0000, 0xff80_0000].map(|x: u32| x >> 23 << 23), 20)] {
        let mut cells: Vec<Position> = (0..512).map(|i| [i / 64, i / 8 % 8, i % 8]).collect();
        cells.sort_by_key(|cell| key([0, 1, 2].map(|axis| corner[axis] + (cell[axis] << shift)), 20));
        for pair in cells.windows(2) {
            assert_eq!((0..3).map(|axis| pair[0][axis].abs_diff(pair[1][axis])).sum::<u32>(), 1, "{pair:?}");
        }
    }
}
