//! The few vector operations that the compiler does not find by itself. It vectorises the arithmetic around them.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

#[cfg(target_arch = "x86_64")]
use bytemuck::cast;

#[cfg(target_arch = "x86_64")]
use crate::ground::system::instructions::{Avx2, Avx512};
use crate::ground::system::instructions::{Baseline, set_bits};

pub const LANES: usize = 16;

pub trait Vectors: Copy {
    /// A bit for each lane in which `a` is less than `b`. All are below 2³¹, as the bits of positive floats are.
    #[inline(always)]
    fn less(self, a: [u32; LANES], b: [u32; LANES]) -> u32 {
        (0..LANES).map(|lane| u32::from((a[lane] as i32) < b[lane] as i32) << lane).sum()
    }

    #[inline(always)]
    fn below(self, values: [u32; LANES], limit: u32) -> u32 {
        self.less(values, [limit; LANES])
    }

    /// How many of the values are below `limit`. All are below 2³¹.
    #[inline(always)]
    fn count_below(self, values: &[[u32; LANES]; 4], limit: u32) -> u32 {
        let [a, b, c, d] = *values;
        let low = u64::from(self.below(a, limit) | self.below(b, limit) << 16);
        (low | u64::from(self.below(c, limit) | self.below(d, limit) << 16) << 32).count_ones()
    }

    /// The lesser and the greater of each lane. All are below 2³¹.
    #[inline(always)]
    fn ordered(self, a: [u32; LANES], b: [u32; LANES]) -> [[u32; LANES]; 2] {
        [each_lane(|lane| a[lane].min(b[lane])), each_lane(|lane| a[lane].max(b[lane]))]
    }

    /// Each rounded towards zero. All are from 0 to below 2³¹.
    #[inline(always)]
    fn truncated(self, values: [f32; LANES]) -> [u32; LANES] {
        each_lane(|lane| values[lane] as u32)
    }

    /// Puts the lanes of `mask` first in `packed`, in order. The rest of it then means nothing.
    #[inline(always)]
    fn pack(self, values: [u32; LANES], mask: u32, packed: &mut [u32; LANES]) {
        packed.iter_mut().zip(set_bits(mask)).for_each(|(slot, lane)| *slot = values[lane % LANES]);
    }
}

impl Vectors for Baseline {}

#[cfg(target_arch = "x86_64")]
impl Vectors for Avx512 {
    #[inline(always)]
    fn less(self, a: [u32; LANES], b: [u32; LANES]) -> u32 {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_cmplt_epi32_mask(cast(a), cast(b)).into() }
    }

    #[inline(always)]
    fn ordered(self, a: [u32; LANES], b: [u32; LANES]) -> [[u32; LANES]; 2] {
        // SAFETY: `self` proves the features.
        unsafe { cast([_mm512_min_epi32(cast(a), cast(b)), _mm512_max_epi32(cast(a), cast(b))]) }
    }

    #[inline(always)]
    fn truncated(self, values: [f32; LANES]) -> [u32; LANES] {
        // SAFETY: `self` proves the features.
        unsafe { cast(_mm512_cvttps_epi32(cast(values))) }
    }

    #[inline(always)]
    fn pack(self, values: [u32; LANES], mask: u32, packed: &mut [u32; LANES]) {
        // SAFETY: `self` proves the features.
        *packed = unsafe { cast(_mm512_mask_compress_epi32(cast(values), mask as u16, cast(values))) };
    }
}

#[cfg(target_arch = "x86_64")]
impl Vectors for Avx2 {
    #[inline(always)]
    fn less(self, a: [u32; LANES], b: [u32; LANES]) -> u32 {
        let (a, b): ([__m256i; 2], [__m256i; 2]) = (cast(a), cast(b));
        // SAFETY: `self` proves the features.
        unsafe {
            let low = _mm256_movemask_ps(cast(_mm256_cmpgt_epi32(b[0], a[0])));
            (low | _mm256_movemask_ps(cast(_mm256_cmpgt_epi32(b[1], a[1]))) << 8) as u32
        }
    }

    #[inline(always)]
    fn count_below(self, values: &[[u32; LANES]; 4], limit: u32) -> u32 {
        let (limit, mut count) = (cast([limit; 8]), 0);
        for [a, b, c, d] in cast::<_, [[__m256i; 4]; 2]>(*values) {
            // SAFETY: `self` proves the features.
            let mask = unsafe {
                let first = _mm256_packs_epi32(_mm256_cmpgt_epi32(limit, a), _mm256_cmpgt_epi32(limit, b));
                let second = _mm256_packs_epi32(_mm256_cmpgt_epi32(limit, c), _mm256_cmpgt_epi32(limit, d));
                _mm256_movemask_epi8(_mm256_packs_epi16(first, second))
            };
            count += mask.count_ones();
        }
        count
    }

    #[inline(always)]
    fn ordered(self, a: [u32; LANES], b: [u32; LANES]) -> [[u32; LANES]; 2] {
        let ([a, c], [b, d]): ([__m256i; 2], [__m256i; 2]) = (cast(a), cast(b));
        // SAFETY: `self` proves the features.
        unsafe {
            cast([_mm256_min_epi32(a, b), _mm256_min_epi32(c, d), _mm256_max_epi32(a, b), _mm256_max_epi32(c, d)])
        }
    }

    #[inline(always)]
    fn truncated(self, values: [f32; LANES]) -> [u32; LANES] {
        let [low, high]: [__m256; 2] = cast(values);
        // SAFETY: `self` proves the features.
        unsafe { cast([_mm256_cvttps_epi32(low), _mm256_cvttps_epi32(high)]) }
    }

    #[inline(always)]
    fn pack(self, values: [u32; LANES], mask: u32, packed: &mut [u32; LANES]) {
        /// For each mask of eight lanes, the set ones, a byte each.
        const SET_LANES: [u64; 256] = {
            let (mut table, mut mask) = ([0; 256], 1usize);
            while mask < 256 {
                table[mask] = table[mask & (mask - 1)] << 8 | mask.trailing_zeros() as u64;
                mask += 1;
            }
            table
        };
        let mut len = 0;
        for (half, values) in cast::<_, [__m256i; 2]>(values).into_iter().enumerate() {
            let mask = (mask >> (8 * half)) as u8;
            // SAFETY: `self` proves the features.
            let moved: [u32; 8] = unsafe {
                let lanes = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(SET_LANES[usize::from(mask)] as i64));
                cast(_mm256_permutevar8x32_epi32(values, lanes))
            };
            packed[len..len + 8].copy_from_slice(&moved);
            len += mask.count_ones() as usize;
        }
    }
}

/// A list that takes some lanes of a vector at a time, with no branch on how many.
#[derive(Default)]
pub struct List {
    items: Vec<u32>,
    pub len: usize,
}

impl List {
    #[inline(always)]
    pub fn push(&mut self, vectors: impl Vectors, values: [u32; LANES], mask: u32) {
        if self.items.len() < self.len + LANES {
            self.grow();
        }
        vectors.pack(values, mask, &mut self.items[self.len..self.len + LANES].as_chunks_mut().0[0]);
        self.len += mask.count_ones() as usize;
    }

    /// Empties the list, and makes room for `vectors` pushes through the result, which can keep its state in registers.
    #[inline(always)]
    pub fn refill(&mut self, vectors: usize) -> Filling<'_> {
        if self.items.len() < (vectors + 1) * LANES {
            self.items.resize(2 * (vectors + 1) * LANES, 0);
        }
        Filling { items: &mut self.items, len: 0, list_len: &mut self.len }
    }

    #[cold]
    fn grow(&mut self) {
        self.items.resize(2 * (self.len + LANES), 0);
    }

    #[inline(always)]
    pub fn items(&self) -> &[u32] {
        &self.items[..self.len]
    }

    /// Whole vectors. Lanes beyond the last item hold what was last put there.
    #[inline(always)]
    pub fn padded(&self) -> &[[u32; LANES]] {
        self.items[..self.len.next_multiple_of(LANES)].as_chunks().0
    }

    /// Fills the list up to whole blocks of `N` vectors, which [`List::blocks`] then gives.
    #[inline(always)]
    pub fn fill_up<const N: usize>(&mut self, filler: u32) {
        self.items[self.len..][..N * LANES].fill(filler);
    }

    #[inline(always)]
    pub fn blocks<const N: usize>(&self) -> &[[[u32; LANES]; N]] {
        self.items[..self.len.next_multiple_of(N * LANES)].as_chunks().0.as_chunks().0
    }

    /// Whole vectors, the last filled up with `filler`.
    #[inline(always)]
    pub fn vectors(&mut self, vectors: impl Vectors, filler: u32) -> &mut [[u32; LANES]] {
        self.push(vectors, [filler; LANES], (1 << LANES) - 1);
        self.len -= LANES;
        self.items[..self.len.next_multiple_of(LANES)].as_chunks_mut().0
    }
}

pub struct Filling<'a> {
    items: &'a mut [u32],
    len: usize,
    list_len: &'a mut usize,
}

impl Filling<'_> {
    #[inline(always)]
    pub fn push(&mut self, vectors: impl Vectors, values: [u32; LANES], mask: u32) {
        vectors.pack(values, mask, &mut self.items[self.len..self.len + LANES].as_chunks_mut().0[0]);
        self.len += mask.count_ones() as usize;
    }
}

impl Drop for Filling<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.list_len = self.len;
    }
}

/// `value` of each lane. Unlike `std::array::from_fn`, it is always inlined.
#[inline(always)]
pub fn each_lane<T: Copy + Default, const N: usize>(value: impl Fn(usize) -> T) -> [T; N] {
    let mut values = [T::default(); N];
    for (lane, slot) in values.iter_mut().enumerate() {
        *slot = value(lane);
    }
    values
}

/// A bit for each lane of vector `index` that lies within `len` items.
#[inline(always)]
pub fn lanes_within(len: usize, index: usize) -> u32 {
    (1 << (len - index * LANES).min(LANES)) - 1
}
