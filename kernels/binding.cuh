// From depths to energies, their order, and each set's centre, as in cpu/gravity/binding.rs.
#pragma once
#include "label.cuh"
#include "potential.cuh"

DEVICE float energy_of(const Gravity& gravity, const Frame& frame, const Bodies& bodies, u32 body, float depth) {
    const Vector point = gravity.point(frame, bodies.positions[body]), velocity = bodies.velocities[body];
    const float x = gravity.flow * point.x + velocity.x - frame.velocity.x;
    const float y = gravity.flow * point.y + velocity.y - frame.velocity.y;
    const float z = gravity.flow * point.z + velocity.z - frame.velocity.z;
    return 0.5f * (x * x + y * y + z * z) + (bodies.heats ? bodies.heats[body] : 0) - gravity.strength * depth;
}

// An integer that sorts as the finite `value` does.
DEVICE u32 ordered_bits(float value) { return __float_as_uint(value) ^ (u32(__float_as_int(value) >> 31) | 1u << 31); }

// A thread a sorted member. The result is in the order in which the members were given.
KERNEL unsort_depths(u32 count, const Record* __restrict__ records, const float* __restrict__ depths,
                     float* __restrict__ given) {
    if (thread_index() < count) given[records[thread_index()].index] = depths[thread_index()];
}

// Sorting by these keys puts each set's deepest first, with its place in the low word.
KERNEL key_depths(u32 count, const float* __restrict__ depths, Record* __restrict__ records) {
    if (thread_index() >= count) return;
    records[thread_index()].low = thread_index();
    records[thread_index()].high = ~__float_as_uint(depths[thread_index()]);
}

// A warp sums a tile of a set's members at its 32 deepest. `totals` starts as zeros, and has 32 for each set.
KERNEL sum_candidates(Batch batch, u32 is_spline, Nodes nodes, const Record* __restrict__ by_depth, u64* totals,
                      Slice slice) {
    constexpr u32 SHIFT = 8;
    static_assert(SOURCE_TILE == 1 << SHIFT, "a slot is a tile");
    const Slot tile = batch.slot(slice.warp(), SHIFT);
    if (tile.size <= DIRECT_LIMIT || !tile.exists(SHIFT)) return;
    const u32 own = by_depth[tile.start + lane()].low, first = tile.start + tile.index * SOURCE_TILE;
    Sums sums = {nodes.source(own), is_spline != 0};
    add_directly(sums, nodes, first, min(first + SOURCE_TILE, tile.start + tile.size), own);
    const float unit = __uint_as_float(~by_depth[tile.start].high);
    atomicAdd(totals + u64(tile.set) * WARP + lane(), u64(__float2ll_rz(sums.depth() / unit * float(1ull << 40))));
}

// A warp a set. The totals of one that was summed directly are all zero.
KERNEL pick_deepest(Batch batch, const Record* __restrict__ by_depth, const u64* __restrict__ totals,
                    u32* __restrict__ deepest) {
    const u32 set = warp_index();
    if (set >= batch.sets) return;
    const u32 start = batch.starts[set], size = batch.starts[set + 1] - start;
    if (size == 0) {
        if (lane() == 0) deepest[set] = ALONE;
        return;
    }
    const Record candidate = load_whole(by_depth + start + (size > DIRECT_LIMIT ? lane() : 0));
    const u64 total = totals[u64(set) * WARP + lane()];
    const u32 place = total == warp_max(total) ? candidate.low : ~0u;
    if (lane() == __ffs(lanes_where(place == warp_min(place))) - 1) deepest[set] = batch.members[candidate.index];
}

// The records come from `key_depths`, in any order within each set.
KERNEL key_energies(Batch batch, Bodies bodies, const Frame* __restrict__ frames, Gravity gravity,
                    Record* __restrict__ records) {
    if (thread_index() >= batch.count) return;
    const Record record = records[thread_index()];
    const u32 body = batch.members[record.index], type = bodies.type_of(body);
    const float energy = energy_of(gravity, frames[record.set], bodies, body, __uint_as_float(~record.high));
    const u32 key = gravity.ranked_types >> type & 1 ? ordered_bits(energy) : ~7u | type;
    records[thread_index()] = {0, key, record.index, record.set};
}
