//! The vector distance tests in AVX-512 and AVX2.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::lanes::{Boxes, Lanes, Points, Probe, Vector};
use crate::backend::cpu::instructions::{Avx2, Avx512};

impl Avx512 {
    #[inline(always)]
    fn squared_gaps<const BOXES: bool>(self, low: &Points, high: &Points, Probe { bounds, .. }: Probe) -> __m512 {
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
            squared
        }
    }
}

impl Lanes for Avx512 {
    #[inline(always)]
    fn near(self, boxes: &Boxes, parents: &Vector, probe: Probe) -> u16 {
        let squared = self.squared_gaps::<true>(&boxes.low, &boxes.high, probe);
        // SAFETY: `self` proves the features.
        unsafe {
            let apart = _mm512_cmpneq_epi32_mask(cast(*parents), _mm512_set1_epi32(probe.root as i32));
            _mm512_mask_cmp_ps_mask::<_CMP_LE_OQ>(apart, squared, _mm512_set1_ps(probe.limits.maybe))
        }
    }

    #[inline(always)]
    fn adopt(self, points: &Points, parents: &mut Vector, first: u32, wanted: u16, probe: Probe) -> u16 {
        let (squared, old) = (self.squared_gaps::<false>(points, points, probe), cast(*parents));
        // SAFETY: `self` proves the features.
        unsafe {
            let root = _mm512_set1_epi32(probe.root as i32);
            let items = _mm512_add_epi32(cast(Vector::COUNTING), _mm512_set1_epi32(first as i32));
            let sure = _mm512_mask_cmp_ps_mask::<_CMP_LE_OQ>(wanted, squared, _mm512_set1_ps(probe.limits.surely));
            let new = _mm512_mask_blend_epi32(_mm512_mask_cmpeq_epi32_mask(sure, old, items), old, root);
            *parents = cast(new);
            let close = _mm512_mask_cmp_ps_mask::<_CMP_LE_OQ>(wanted, squared, _mm512_set1_ps(probe.limits.maybe));
            _mm512_mask_cmpneq_epi32_mask(close, new, root)
        }
    }
}

impl Avx2 {
    #[inline(always)]
    fn squared_gaps<const BOXES: bool>(self, low: &Points, high: &Points, half: usize, probe: Probe) -> __m256 {
        let bounds = probe.bounds;
        // SAFETY: `self` proves the features.
        unsafe {
            let mut squared = _mm256_setzero_ps();
            for axis in 0..3 {
                let mut gap = _mm256_sub_epi32(halves(&low.0[axis])[half], _mm256_set1_epi32(bounds.high[axis] as i32));
                if BOXES {
                    let below =
                        _mm256_sub_epi32(_mm256_set1_epi32(bounds.low[axis] as i32), halves(&high.0[axis])[half]);
                    gap = _mm256_max_epi32(_mm256_max_epi32(gap, below), _mm256_setzero_si256());
                }
                squared = _mm256_fmadd_ps(_mm256_cvtepi32_ps(gap), _mm256_cvtepi32_ps(gap), squared);
            }
            squared
        }
    }

    #[inline(always)]
    fn close_and_apart(self, squared: __m256, parents: __m256i, probe: Probe) -> u16 {
        // SAFETY: `self` proves the features.
        unsafe {
            let together = _mm256_cmpeq_epi32(parents, _mm256_set1_epi32(probe.root as i32));
            let close = _mm256_cmp_ps::<_CMP_LE_OQ>(squared, _mm256_set1_ps(probe.limits.maybe));
            _mm256_movemask_ps(_mm256_andnot_ps(cast(together), close)) as u16
        }
    }
}

#[inline(always)]
fn halves(vector: &Vector) -> &[__m256i; 2] {
    bytemuck::cast_ref(vector)
}

impl Lanes for Avx2 {
    #[inline(always)]
    fn near(self, boxes: &Boxes, parents: &Vector, probe: Probe) -> u16 {
        let mut near = 0;
        for (half, &parents) in halves(parents).iter().enumerate() {
            let squared = self.squared_gaps::<true>(&boxes.low, &boxes.high, half, probe);
            near |= self.close_and_apart(squared, parents, probe) << (8 * half);
        }
        near
    }

    #[inline(always)]
    fn adopt(self, points: &Points, parents: &mut Vector, first: u32, wanted: u16, probe: Probe) -> u16 {
        let mut near = 0;
        for (half, parents) in bytemuck::cast_mut::<_, [__m256i; 2]>(parents).iter_mut().enumerate() {
            let squared = self.squared_gaps::<false>(points, points, half, probe);
            let lanes = halves(&Vector::COUNTING)[half];
            // SAFETY: `self` proves the features.
            unsafe {
                let fresh = _mm256_cmpeq_epi32(*parents, _mm256_add_epi32(lanes, _mm256_set1_epi32(first as i32)));
                // The blend looks at sign bits only, so each lane's bit of `wanted` is shifted there.
                let shifts = _mm256_sub_epi32(_mm256_set1_epi32(31), lanes);
                let is_wanted = _mm256_sllv_epi32(_mm256_set1_epi32(wanted.into()), shifts);
                let sure = _mm256_cmp_ps::<_CMP_LE_OQ>(squared, _mm256_set1_ps(probe.limits.surely));
                let adopted = _mm256_and_ps(sure, cast(_mm256_and_si256(fresh, is_wanted)));
                *parents = cast(_mm256_blendv_ps(cast(*parents), cast(_mm256_set1_epi32(probe.root as i32)), adopted));
            }
            near |= self.close_and_apart(squared, *parents, probe) << (8 * half);
        }
        near & wanted
    }
}
