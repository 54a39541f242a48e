// A caller's arrays, read where they lie, and the labels that the caller gets back.
#pragma once

#include "label.cuh"
#include "sort.cuh"

// Strides are in 32-bit words, since a double in a packed structure need not be aligned to 8 bytes.
struct Strides {
    i64 row, column;
    u32 rows, item_words;
};

// As `Cube`, with the steps in a unit of length.
struct Lattice {
    double origin[3];
    double side, steps;
};

DEVICE double coordinate_of(const u32* __restrict__ array, const Strides& strides, u32 row, u32 axis) {
    const u32* item = array + (row * strides.row + axis * strides.column);
    return strides.item_words == 1 ? double(__uint_as_float(item[0])) : __hiloint2double(item[1], item[0]);
}

constexpr u32 EXPONENT_MASK = 0x7ff00000;

DEVICE bool is_finite(double x) { return (__double2hiint(x) & EXPONENT_MASK) != EXPONENT_MASK; }

// A block takes a tile. `extremes` starts as zeros, and gets for each axis the largest ~key and key of the finite
// coordinates. A key is a double's bits, changed so that they sort as its value does.
KERNEL bound_positions(const u32* __restrict__ array, Strides strides, u64* extremes) {
#pragma unroll 1
    for (u32 axis = 0; axis < 3; ++axis) {
        u64 low = 0, high = 0;
#pragma unroll 2
        for (u32 item = 0; item < SORT_ITEMS; ++item) {
            const double x = coordinate_of(array, strides, min(sort_index(blockIdx.x, item), strides.rows - 1), axis);
            const i64 bits = __double_as_longlong(x);
            const u64 key = bits ^ (bits >> 63 | 1ull << 63);
            if (is_finite(x)) low = max(low, ~key), high = max(high, key);
        }
        low = warp_max(low), high = warp_max(high);
        if (lane() == 0) atomicMax(extremes + axis, low), atomicMax(extremes + 3 + axis, high);
    }
}

// Exactly `to_steps`. No subtraction rounds, since each takes away at least half.
DEVICE u32 to_steps(double x, const Lattice& lattice) {
    double left = fabs(x);
    if (left > lattice.side) {
        while (left >= lattice.side) {
            const u32 high = __double2hiint(left) & EXPONENT_MASK | __double2hiint(lattice.side) & ~EXPONENT_MASK;
            const double multiple = __hiloint2double(high, __double2loint(lattice.side));
            left -= multiple > left ? 0.5 * multiple : multiple;
        }
    }
    return __double2loint((x < 0 ? -left : left) * lattice.steps + 6755399441055744.0);
}

// A thread a particle. `first_bad` starts as 0, and gets the largest ~row of those that are not finite.
KERNEL place_positions(const u32* __restrict__ array, Strides strides, Lattice lattice, u32* __restrict__ positions,
                       u32* first_bad) {
    const u32 row = thread_index();
    if (row >= strides.rows) return;
#pragma unroll
    for (u32 axis = 0; axis < 3; ++axis) {
        const double x = coordinate_of(array, strides, row, axis) - lattice.origin[axis];
        if (!is_finite(x)) atomicMax(first_bad, ~row);
        positions[3 * u64(row) + axis] = to_steps(is_finite(x) ? x : 0, lattice);
    }
}

// A thread a row, which has `width` items.
KERNEL pack_rows(const u32* __restrict__ array, Strides strides, u32 width, u32* __restrict__ packed) {
    const u32 row = thread_index();
    if (row >= strides.rows) return;
#pragma unroll 1
    for (u32 column = 0; column < width; ++column) {
        const u32* from = array + (row * strides.row + column * strides.column);
        u32* to = packed + (u64(row) * width + column) * strides.item_words;
        to[0] = from[0];
        if (strides.item_words == 2) to[1] = from[1];
    }
}

// A thread a particle. `firsts` starts as zeros, and gets the largest ~index in each group.
KERNEL find_firsts(const u32* __restrict__ labels, u32 count, u32* firsts) {
    const u32 index = thread_index(), label = index < count ? labels[index] : ALONE;
    // Looking first keeps a large halo's members from all writing to one word.
    if (label != ALONE && load_relaxed(firsts + label) < ~index) atomicMax(firsts + label, ~index);
}

// A thread a particle. Each warp gets a bit for each first member of a group that is kept, and their number. `sizes`
// is read only if `min_members` is above 2.
KERNEL mark_leaders(const u32* __restrict__ labels, u32 count, const u32* __restrict__ firsts,
                    const u32* __restrict__ sizes, u32 min_members, u32* __restrict__ leaders,
                    u32* __restrict__ leader_counts) {
    const u32 index = thread_index();
    bool leads = false;
    if (index < count) {
        const u32 label = labels[index];
        leads = label == ALONE ? min_members <= 1
                               : firsts[label] == ~index && (min_members <= 2 || sizes[label] >= min_members);
    }
    const u32 lanes = lanes_where(leads);
    if (lane() == 0 && index < count) leaders[index / WARP] = lanes, leader_counts[index / WARP] = __popc(lanes);
}

// A thread a particle. A group's number is the count of the leaders before its own.
KERNEL write_numbers(const u32* __restrict__ labels, u32 count, const u32* __restrict__ firsts,
                     const u32* __restrict__ leaders, const u32* __restrict__ leaders_before,
                     i64* __restrict__ numbers) {
    const u32 index = thread_index();
    if (index >= count) return;
    const u32 label = labels[index], first = label == ALONE ? index : ~firsts[label];
    const u32 lanes = leaders[first / WARP], bit = 1u << first % WARP;
    numbers[index] = lanes & bit ? i64(leaders_before[first / WARP] + __popc(lanes & bit - 1)) : -1;
}
