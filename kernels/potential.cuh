// The depth of the potential at every member. A warp takes 32 consecutive members of a set, a lane each.
//
// The warp opens up to eight nodes at a time, so that each lane tests one child, and then all lanes sum the children
// that are far enough. cpu/gravity/walk.rs keeps the same order, and explains the constants.
#pragma once
#include "sets.cuh"

constexpr float CORE = 0.25f, SMALL = 64;
// A level's nodes are pushed only once all its earlier ones are popped, so each of 14 levels needs room for one warp.
constexpr u32 STACK = 14 * WARP;
constexpr u32 LEVEL_SHIFT = 28;

// Adds the members from `first` to before `end`, of which the one at `own` is this lane's target.
DEVICE void add_directly(Sums& sums, const Nodes& nodes, u32 first, u32 end, u32 own) {
#pragma unroll 1
    for (; first < end; first += WARP) {
        sums.add<true>(first + lane() < end, nodes.source(min(first + lane(), end - 1)), sums.is_spline, own - first);
    }
}

DEVICE void add_tree(Sums& sums, const Batch& batch, const Nodes& nodes, const Slot& group) {
    __shared__ u32 stacks[WARPS][STACK];
    u32* const stack = stacks[warp_in_block()];
    const float4 at = sums.target.point;
    const Vector low = {warp_min(at.x), warp_min(at.y), warp_min(at.z)};
    const Vector high = {warp_max(at.x), warp_max(at.y), warp_max(at.z)};
    const float size_squared = squared(high.x - low.x, high.y - low.y, high.z - low.z, 0);
    const float opening = fminf(fmaxf(sqrtf(float(group.size)) / 190, 0.3f), 0.8f);
    const auto is_far = [&](float radius, float gap_squared) {
        return radius * radius < opening * (gap_squared + CORE);
    };
    const float softest = warp_min(sums.target.sharpness);

    // An entry is four siblings: their level, and their parent's index.
    if (lane() == 0) stack[0] = (31 - __clz(group.size - 1)) / 2 << LEVEL_SHIFT;
    for (u32 height = 1; height > 0;) {
        __syncwarp();
        const u32 taken = min(height, WARP / 4);
        height -= taken;
        const u32 entry = stack[height + min(lane() / 4, taken - 1)], level = entry >> LEVEL_SHIFT;
        const u32 index = entry % (1 << LEVEL_SHIFT) * 4 + lane() % 4, last = (group.size - 1) >> 2 * level;
        const bool present = lane() / 4 < taken && index <= last && !(level == 2 && index / 2 == group.index);
        const bool holds_own = index == group.index * WARP >> 2 * level;

        const u32 node = batch.first_node(group.set, group.start, level) + min(index, last);
        const float2 extra = nodes.radii_and_sharpness[node];
        const Source source = {nodes.points[node], extra.y};
        const float4& p = source.point;
        const auto gap = [](float at, float low, float high) { return fmaxf(fmaxf(low - at, at - high), 0); };
        const float gap_squared = squared(gap(p.x, low.x, high.x), gap(p.y, low.y, high.y), gap(p.z, low.z, high.z), 0);
        bool far = is_far(extra.x, gap_squared);

        const bool small = present && !far && !holds_own && extra.x * extra.x * SMALL < size_squared;
        for (u32 waiting = lanes_where(small); waiting != 0; waiting &= waiting - 1) {
            const u32 owner = __ffs(waiting) - 1, tested = from_lane(node, owner);
            const bool too_near =
                any_lane(!is_far(nodes.radii_and_sharpness[tested].x, separation(at, nodes.points[tested], 0)));
            far |= lane() == owner && !too_near;
        }
        far &= present && !holds_own;

        // With Plummer's law members need no test, so their entries go on top and are summed at once.
        const u32 opened = lanes_where(present && !far), fours = opened & lanes_where(level == 1 && !sums.is_spline);
        __syncwarp();
        if (opened >> lane() & 1) stack[height + __popc(opened & lanes_below())] = (level - 1) << LEVEL_SHIFT | index;
        height += __popc(opened & ~fours);
        __syncwarp();
#pragma unroll 1
        for (u32 slot = lane() / 4; slot - lane() / 4 < __popc(fours); slot += WARP / 4) {
            const u32 member = slot < __popc(fours) ? stack[height + slot] * 4 + lane() % 4 : group.size;
            const Source single = {nodes.points[group.start + min(member, group.size - 1)]};
            sums.add<false>(member < group.size, single, true, NO_LANE);
        }

        const float softer = fminf(source.sharpness, softest);
        const bool within_spline = sums.is_spline && gap_squared * (softer * softer) < 1;
        sums.add<false>(far && !within_spline, source, false, NO_LANE);
        if (sums.is_spline) sums.add<false>(far && within_spline, source, true, NO_LANE);
    }
}

KERNEL sum_depths(Batch batch, u32 is_spline, Nodes nodes, float* __restrict__ depths, Slice slice) {
    const Slot group = batch.slot(slice.warp(), 5);
    if (!group.exists(5)) return;
    const u32 first = group.start + group.index * WARP, end = group.start + group.size;
    const u32 own = min(first + lane(), end - 1);
    const bool direct = group.size <= DIRECT_LIMIT;
    Sums sums = {nodes.source(own), is_spline != 0};
    add_directly(sums, nodes, direct ? group.start : first, direct ? end : min(first + WARP, end), own);
    if (!direct) add_tree(sums, batch, nodes, group);
    if (first + lane() < end) depths[own] = sums.depth();
}

// For a set that is too large for the device, whose tree the host walks. `bounds` cuts the sources into three runs a
// group: its members, and the sources of each of the two sums.
KERNEL sum_listed(const float4* __restrict__ points, const float* __restrict__ sharpness,
                  const u32* __restrict__ bounds, u32 groups, u32 is_spline, float* __restrict__ depths) {
    if (warp_index() >= groups) return;
    const u32* const runs = bounds + 3 * warp_index();
    const auto source = [&](u32 index, u32 end) {
        return Source{points[min(index, end - 1)], is_spline ? sharpness[min(index, end - 1)] : 0};
    };
    Sums sums = {source(runs[0] + lane(), runs[1]), is_spline != 0};
    sums.add<true>(runs[0] + lane() < runs[1], sums.target, sums.is_spline, lane());
#pragma unroll 1
    for (u32 run = 1; run < 3; ++run) {
#pragma unroll 1
        for (u32 index = runs[run] + lane(); index - lane() < runs[run + 1]; index += WARP) {
            sums.add<false>(index < runs[run + 1], source(index, runs[run + 1]), run == 2, NO_LANE);
        }
    }
    depths[thread_index()] = sums.depth();
}
