// The 19 sums of `Moments` for each halo, in 128-bit integers.
//
// A warp takes an equal tile of the member list, whatever halos it belongs to. Its lanes fetch 32 members at a time,
// and then each of 19 lanes adds up one of the sums. So a lane holds one accumulator and none is passed between lanes.
#pragma once

#include "grid.cuh"

constexpr u32 SUMS = 19;

struct Velocity {
    float x, y, z;
};

struct Scales {
    float velocity, mass;
};

// Two's complement, in the layout of the host's i128.
struct Wide {
    u64 low, high;
};

// The columns of a fetched member. There is an odd number of them, so that rows start in different banks.
enum Column : u32 { X, Y, Z, VX, VY, VZ, ONE, ZERO, WEIGHT, COLUMNS };

// Every sum is one of weight * (a * b - c * d).
struct Term {
    u32 a, b, c, d;
};

// In the order of the fields of `Moments`.
DEVICE Term term_of(u32 sum) {
    const u32 i = (sum + 2) % 3, j = (i + 1) % 3, k = (i + 2) % 3;
    if (sum == 0) return {ONE, ONE, ZERO, ZERO};
    if (sum < 7) return {sum - 1, ONE, ZERO, ZERO};
    if (sum < 10) return {X + i, X + i, ZERO, ZERO};
    if (sum < 13) return {i == 2 ? Y : X, i == 0 ? Y : Z, ZERO, ZERO};
    if (sum < 16) return {VX + i, VX + i, ZERO, ZERO};
    return {X + j, VX + k, X + k, VX + j};
}

template <bool WEIGHTED>
DEVICE void add_rows(Wide& sum, const i32 (*rows)[COLUMNS], u32 count, const Term& term) {
#pragma unroll 4
    for (u32 r = 0; r < count; ++r) {
        const i32* const row = rows[r];
        const i64 value = i64(row[term.a]) * row[term.b] - i64(row[term.c]) * row[term.d];
        const i64 weight = WEIGHTED ? u32(row[WEIGHT]) : 1;
        const u64 low = u64(value) * weight;
        sum.low += low;
        sum.high += (WEIGHTED ? __mul64hi(value, weight) : value >> 63) + (sum.low < low);
    }
}

// Exact in any order: each addition to the low word reports its own carry.
DEVICE void add_atomically(Wide* total, Wide term) {
    const u64 high = term.high + (atomicAdd(&total->low, term.low) + term.low < term.low);
    if (high != 0) atomicAdd(&total->high, high);
}

// The last halo that starts at or before a member.
DEVICE u32 halo_of(const u32* starts, u32 halo_count, u32 member) {
    u32 low = 0, high = halo_count;
    while (high - low > 1) {
        const u32 middle = (low + high) / 2;
        const bool started = starts[middle] <= member;
        low = started ? middle : low;
        high = started ? high : middle;
    }
    return low;
}

// Without `masses` every weight is 1. `totals` starts as zeros.
KERNEL sum_moments(const Position* __restrict__ positions, const Velocity* __restrict__ velocities,
                   const float* __restrict__ masses, Scales scales, const u32* __restrict__ starts,
                   const Position* __restrict__ anchors, u32 halo_count, Wide* totals, Slice slice) {
    __shared__ i32 fetched[WARPS][WARP][COLUMNS];
    const auto rows = fetched[warp_in_block()];
    i32* const my_row = rows[lane()];
    my_row[ONE] = 1, my_row[ZERO] = 0;
    const Term term = term_of(lane());

    u32 next = slice.warp() * MEMBER_TILE;
    const u32 tile_end = min(next + MEMBER_TILE, starts[halo_count]);
    for (u32 halo = halo_of(starts, halo_count, next); next < tile_end; ++halo) {
        const Position anchor = anchors[halo];
        const u32 end = min(starts[halo + 1], tile_end);
        Wide sum = {};
        while (next < end) {
            const u32 count = min(end - next, WARP), member = next + lane();
            if (lane() < count) {
                const Position p = positions[member];
                const Velocity v = velocities[member];
                // As in Rust, the conversions truncate and saturate.
                const auto steps = [&](float component) { return __float2int_rz(component * scales.velocity); };
                my_row[X] = p.x - anchor.x, my_row[Y] = p.y - anchor.y, my_row[Z] = p.z - anchor.z;
                my_row[VX] = steps(v.x), my_row[VY] = steps(v.y), my_row[VZ] = steps(v.z);
                if (masses) my_row[WEIGHT] = max(__float2uint_rz(masses[member] * scales.mass), 1u);
            }
            __syncwarp();
            if (lane() < SUMS && masses) add_rows<true>(sum, rows, count, term);
            if (lane() < SUMS && !masses) add_rows<false>(sum, rows, count, term);
            __syncwarp();
            next += count;
        }
        if (lane() < SUMS) add_atomically(totals + u64(halo) * SUMS + lane(), sum);
    }
}
