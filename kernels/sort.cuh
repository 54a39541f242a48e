// A stable radix sort of particles by cell, least significant digit first.
//
// A block takes a tile, and each of its warps a consecutive part of it. Keys are never stored: they follow from the
// positions, and may have up to 96 bits.
#pragma once

#include "grid.cuh"

constexpr u32 DIGITS = 1 << DIGIT_BITS;
constexpr u32 SORT_ITEMS = SORT_TILE / BLOCK;
static_assert(DIGITS == BLOCK, "each thread looks after one digit");

// The shifts that bring one digit of the key (row, z, bit) to the bottom.
struct Digit {
    u32 low_right, row_left, row_right;
};

DEVICE u32 digit_of(const Grid& grid, const Digit& digit, const Particle& particle) {
    const Place place = place_of(grid, particle);
    const u64 low = u64(place.z) << BRICK_BITS | place.bit;
    return (u32(low >> digit.low_right) | u32(row_of(grid, place) >> digit.row_right) << digit.row_left) % DIGITS;
}

DEVICE u32 sort_index(u32 tile, u32 item) {
    return tile * SORT_TILE + (warp_in_block() * SORT_ITEMS + item) * WARP + lane();
}

// Runs on each piece of the upload as it arrives. `extent` gets the largest x and ~x, in the box and in the box moved
// by half its side: a slab across x = 0 is whole in the second.
KERNEL pack(const Position* __restrict__ positions, u32 count, u32 first_tile, Particle* __restrict__ particles,
            u32* extent) {
    u32 largest[4] = {};
#pragma unroll
    for (u32 item = 0; item < SORT_ITEMS; ++item) {
        const u32 index = sort_index(first_tile + blockIdx.x, item);
        if (index < count) {
            const Position p = positions[index];
            particles[index] = {p.x, p.y, p.z, index};
            const u32 moved = p.x + (1u << 31);
            const u32 views[4] = {p.x, ~p.x, moved, ~moved};
#pragma unroll
            for (u32 view = 0; view < 4; ++view) largest[view] = max(largest[view], views[view]);
        }
    }
#pragma unroll
    for (u32 view = 0; view < 4; ++view) {
        u32 value = largest[view];
        if (!any_lane(value > load_relaxed(extent + view))) continue;
#pragma unroll
        for (u32 distance = 1; distance < WARP; distance *= 2) {
            value = max(value, __shfl_xor_sync(ALL_LANES, value, distance));
        }
        if (lane() == 0) atomicMax(extent + view, value);
    }
}

// `counts` is laid out digit by digit, so that its prefix sums say where each tile's share of a digit goes.
DEVICE u32 my_digit_count_index(u32 count, u32 tile) { return threadIdx.x * ((count - 1) / SORT_TILE + 1) + tile; }

template <class Item, class DigitOf>
DEVICE void count_tile(const Item* __restrict__ items, u32 count, u32 tile, u32* __restrict__ counts, DigitOf digit) {
    __shared__ u32 tile_counts[DIGITS];
    tile_counts[threadIdx.x] = 0;
    __syncthreads();
#pragma unroll
    for (u32 item = 0; item < SORT_ITEMS; ++item) {
        const u32 index = sort_index(tile, item);
        if (index < count) {
            const Item held = items[index];
            atomicAdd(&tile_counts[digit(held)], 1);
        }
    }
    __syncthreads();
    counts[my_digit_count_index(count, tile)] = tile_counts[threadIdx.x];
}

KERNEL count_digits(Grid grid, Digit digit, const Particle* __restrict__ particles, u32 count, u32 first_tile,
                    u32* __restrict__ counts) {
    count_tile(particles, count, first_tile + blockIdx.x, counts,
               [&](const Particle& p) { return digit_of(grid, digit, p); });
}

// One vote a bit takes a fixed time, where that of `match.any` depends on the data.
DEVICE u32 lanes_with_digit(u32 digit) {
    u32 differing = 0;
#pragma unroll
    for (u32 bit = 0; bit < DIGIT_BITS; ++bit) {
        const bool set = digit & 1 << bit;
        differing |= lanes_where(set) ^ (set ? ALL_LANES : 0);
    }
    return ~differing;
}

template <class Item, class DigitOf>
DEVICE void scatter_tile(const Item* __restrict__ items, u32 count, const u32* __restrict__ offsets,
                         Item* __restrict__ sorted, DigitOf digit) {
    __shared__ u32 warp_counts[WARPS][DIGITS];
    u32* const my_counts = warp_counts[warp_in_block()];
#pragma unroll
    for (u32 first = 0; first < DIGITS; first += WARP) my_counts[first + lane()] = 0;
    __syncwarp();

    // Places past the end repeat the last particle. They rank after it, and are not written.
    Item held[SORT_ITEMS];
#pragma unroll
    for (u32 item = 0; item < SORT_ITEMS; ++item) held[item] = items[min(sort_index(blockIdx.x, item), count - 1)];

    u32 rank_and_digit[SORT_ITEMS];
#pragma unroll
    for (u32 item = 0; item < SORT_ITEMS; ++item) {
        const u32 mine = digit(held[item]);
        const u32 peers = lanes_with_digit(mine);
        const u32 rank = my_counts[mine] + __popc(peers & lanes_below());
        __syncwarp();
        if (peers >> lane() == 1) my_counts[mine] = rank + 1;
        __syncwarp();
        rank_and_digit[item] = rank * DIGITS + mine;
    }
    __syncthreads();

    u32 offset = offsets[my_digit_count_index(count, blockIdx.x)];
#pragma unroll
    for (u32 warp = 0; warp < WARPS; ++warp) {
        const u32 share = warp_counts[warp][threadIdx.x];
        warp_counts[warp][threadIdx.x] = offset;
        offset += share;
    }
    __syncthreads();

#pragma unroll
    for (u32 item = 0; item < SORT_ITEMS; ++item) {
        if (sort_index(blockIdx.x, item) < count) {
            sorted[my_counts[rank_and_digit[item] % DIGITS] + rank_and_digit[item] / DIGITS] = held[item];
        }
    }
}

KERNEL scatter_digits(Grid grid, Digit digit, const Particle* __restrict__ particles, u32 count,
                      const u32* __restrict__ offsets, Particle* __restrict__ sorted) {
    scatter_tile(particles, count, offsets, sorted, [&](const Particle& p) { return digit_of(grid, digit, p); });
}
