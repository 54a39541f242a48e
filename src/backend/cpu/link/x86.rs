//! [`Lanes`] in AVX-512 and AVX2.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::lanes::{LANES, Lanes, Points, Probe, Vector};
use crate::ground::system::instructions::{Avx2, Avx512};

impl Lanes for Avx512 {
    const FUSES: bool = true;

    #[inline(always)]
    fn near<const BOXES: bool>(self, low: &Points, high: &Points, parents: &Vector, probe: Probe) -> u32 {
        let (bounds, apart) = (probe.bounds, self.other_than(&parents.0, probe.root) as u16);
        // SAFETY: `self` proves the features.
        unsafe {
            let mut squared = _mm512_setzero_ps();
            for axis in 0..3 {
                let mut gap = _mm512_sub_epi32(cast(low.0[axis]), _mm512_set1_epi32(bounds.high[axis] as i32));
                if BOXES {
                    let below = _mm512_sub_epi32(_mm512_set1_epi32(bounds.low[axis] as i32), cast(high.0[axis]));
                    gap = _mm512_max_epi32(_mm512_max_epi32(gap, below), _mm512_setzero_si512());
                }
                squared = _mm512_fmadd_ps(_mm512_cvtepi32_ps(gap), _mm512_cvtepi32_ps(gap), squared);
            }
            _mm512_mask_cmp_ps_mask::<_CMP_LE_OQ>(apart, squared, _mm512_set1_ps(probe.limit)).into()
        }
    }

    #[inline(always)]
    fn other_than(self, values: &[u32; LANES], value: u32) -> u32 {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_cmpneq_epi32_mask(cast(*values), _mm512_set1_epi32(value as i32)).into() }
    }

    #[inline(always)]
    fn lowered(self, values: [u32; LANES], old: u32, new: u32) -> [u32; LANES] {
        let (found, values) = (!self.other_than(&values, old) as u16, cast(values));
        // SAFETY: `self` proves the features.
        cast(unsafe { _mm512_mask_sub_epi32(values, found, values, _mm512_set1_epi32((old - new) as i32)) })
    }

    #[inline(always)]
    fn transposed(self, records: [[u32; 4]; LANES]) -> [[u32; LANES]; 4] {
        let [a, b, c, d]: [__m512i; 4] = cast(records);
        // SAFETY: `self` proves the features.
        unsafe {
            let evens = _mm512_slli_epi32::<1>(cast(Vector::COUNTING));
            let odds = _mm512_add_epi32(evens, _mm512_set1_epi32(1));
            let (ab_02, cd_02) = (_mm512_permutex2var_epi32(a, evens, b), _mm512_permutex2var_epi32(c, evens, d));
            let (ab_13, cd_13) = (_mm512_permutex2var_epi32(a, odds, b), _mm512_permutex2var_epi32(c, odds, d));
            cast([
                _mm512_permutex2var_epi32(ab_02, evens, cd_02),
                _mm512_permutex2var_epi32(ab_13, evens, cd_13),
                _mm512_permutex2var_epi32(ab_02, odds, cd_02),
                _mm512_permutex2var_epi32(ab_13, odds, cd_13),
            ])
        }
    }

    #[inline(always)]
    fn spread(self, values: [u32; LANES], lane: usize) -> [u32; LANES] {
        // SAFETY: `self` proves the features.
        cast(unsafe { _mm512_permutexvar_epi32(_mm512_set1_epi32(lane as i32), cast(values)) })
    }
}

#[inline(always)]
fn halves(values: &[u32; LANES]) -> [__m256i; 2] {
    cast(*values)
}

impl Lanes for Avx2 {
    const FUSES: bool = true;

    #[inline(always)]
    fn near<const BOXES: bool>(self, low: &Points, high: &Points, parents: &Vector, probe: Probe) -> u32 {
        let (bounds, mut near) = (probe.bounds, 0);
        for half in 0..2 {
            // SAFETY: `self` proves the features.
            unsafe {
                let mut squared = _mm256_setzero_ps();
                for axis in 0..3 {
                    let (low, high) = (halves(&low.0[axis].0)[half], halves(&high.0[axis].0)[half]);
                    let mut gap = _mm256_sub_epi32(low, _mm256_set1_epi32(bounds.high[axis] as i32));
                    if BOXES {
                        let below = _mm256_sub_epi32(_mm256_set1_epi32(bounds.low[axis] as i32), high);
                        gap = _mm256_max_epi32(_mm256_max_epi32(gap, below), _mm256_setzero_si256());
                    }
                    squared = _mm256_fmadd_ps(_mm256_cvtepi32_ps(gap), _mm256_cvtepi32_ps(gap), squared);
                }
                let together = _mm256_cmpeq_epi32(halves(&parents.0)[half], _mm256_set1_epi32(probe.root as i32));
                let close = _mm256_cmp_ps::<_CMP_LE_OQ>(squared, _mm256_set1_ps(probe.limit));
                near |= _mm256_movemask_ps(_mm256_andnot_ps(cast(together), close)) << (8 * half);
            }
        }
        near as u32
    }

    #[inline(always)]
    fn other_than(self, values: &[u32; LANES], value: u32) -> u32 {
        let mut equal = 0;
        for (half, values) in halves(values).into_iter().enumerate() {
            // SAFETY: `self` proves the features.
            let found =
                unsafe { _mm256_movemask_ps(cast(_mm256_cmpeq_epi32(values, _mm256_set1_epi32(value as i32)))) };
            equal |= found << (8 * half);
        }
        (equal as u32) ^ 0xffff
    }

    #[inline(always)]
    fn transposed(self, records: [[u32; 4]; LANES]) -> [[u32; LANES]; 4] {
        let (records, mut fields) = (cast::<_, [[__m128i; 8]; 2]>(records), [[cast([0u32; 8]); 2]; 4]);
        for (half, eight) in records.into_iter().enumerate() {
            // SAFETY: `self` proves the features.
            unsafe {
                let (a, b) = (_mm256_set_m128i(eight[4], eight[0]), _mm256_set_m128i(eight[5], eight[1]));
                let (c, d) = (_mm256_set_m128i(eight[6], eight[2]), _mm256_set_m128i(eight[7], eight[3]));
                let (ab_01, cd_01) = (_mm256_unpacklo_epi32(a, b), _mm256_unpacklo_epi32(c, d));
                let (ab_23, cd_23) = (_mm256_unpackhi_epi32(a, b), _mm256_unpackhi_epi32(c, d));
                fields[0][half] = _mm256_unpacklo_epi64(ab_01, cd_01);
                fields[1][half] = _mm256_unpackhi_epi64(ab_01, cd_01);
                fields[2][half] = _mm256_unpacklo_epi64(ab_23, cd_23);
                fields[3][half] = _mm256_unpackhi_epi64(ab_23, cd_23);
            }
        }
        cast(fields)
    }

    #[inline(always)]
    fn spread(self, values: [u32; LANES], lane: usize) -> [u32; LANES] {
        let [low, high] = halves(&values);
        let half = if lane < 8 { low } else { high };
        // SAFETY: `self` proves the features.
        cast([unsafe { _mm256_permutevar8x32_epi32(half, _mm256_set1_epi32(lane as i32)) }; 2])
    }
}
