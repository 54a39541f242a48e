// The nearest particle to each target, by exact distance and then by position. A warp takes a target.
#pragma once
#include "label.cuh"
#include "tree.cuh"

// Rounded distances are within a few of their last bits, so this many more cannot hide an exact tie.
constexpr u32 MARGIN = 16;

// `limits` are squared distances, and may be null.
KERNEL find_nearest(Tree tree, const Position* __restrict__ targets, u32 count, const u32* __restrict__ limits,
                    u32* __restrict__ nearest) {
    if (warp_index() >= count) return;
    const Position target = targets[warp_index()];
    u32 limit = limits ? min(limits[warp_index()] + MARGIN, FAR) : FAR;
    u64 least = ~0ull;
    Particle best = {0, 0, 0, ALONE};
    walk<true>(tree, target, limit, [&](const Particle& p, u32 distance) {
        if (!any_lane(distance < limit)) return limit;
        const u64 exact = square(p.x - target.x) + square(p.y - target.y) + square(p.z - target.z);
        const bool wins_tie = p.x != best.x ? p.x < best.x : p.y != best.y ? p.y < best.y : p.z < best.z;
        if (distance < limit && (exact < least || (exact == least && wins_tie))) least = exact, best = p;
        return limit = min(limit, warp_min(distance) + MARGIN);
    });
    bool leads = least == warp_min(least);
    if (__popc(lanes_where(leads)) > 1) {
        const auto narrow = [&](u32 coordinate) { leads &= coordinate == warp_min(leads ? coordinate : ~0u); };
        narrow(best.x), narrow(best.y), narrow(best.z);
    }
    if (lane() == __ffs(lanes_where(leads)) - 1) nearest[warp_index()] = best.input_index;
}
