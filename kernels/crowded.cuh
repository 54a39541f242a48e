// Decides the pairs of crowded cells that nothing else has joined, such as two dense clumps just out of reach of each
// other, without testing every pair of their particles. Ordinary snapshots have none.
//
// The host sorts the particles again, so that within a cell consecutive ones have small bounding boxes. The particles
// of one cell then walk a tree of the other's boxes.
#pragma once

#include "boxes.cuh"
#include "link.cuh"

struct Crowding {
    u32 pairs, largest_cell;
};

// Keeps the pairs that are still apart. `totals` starts as zeros.
KERNEL sift_crowded(const Pair* __restrict__ pairs, u32 pair_count, const u32* __restrict__ starts, u32* parents,
                    Pair* __restrict__ open_pairs, Crowding* totals) {
    if (thread_index() >= pair_count) return;
    const Pair pair = pairs[thread_index()];
    if (known_united(parents, pair.a, pair.b)) return;
    open_pairs[atomicAdd(&totals->pairs, 1)] = pair;
    atomicMax(&totals->largest_cell, max(run_of(starts, pair.a).count, run_of(starts, pair.b).count));
}

// Whether the particle of any lane links with one of `run`. The warp walks the tree as one, with no stack.
DEVICE bool any_link_in_tree(const Grid& grid, const Particle* particles, const Boxes* tree, u32 leaves,
                             const Particle& mine, Run run) {
    const u32 end = run.start + run.count;
    // The highest node that starts at a leaf and ends within the run's leaves.
    const auto top_level = [&](u32 leaf) {
        return min(__ffs(leaves + leaf) - 1, 31 - __clz((end - 1) / LEAF + 1 - leaf));
    };
    u32 leaf = run.start / LEAF, level = top_level(leaf);
    while (leaf * LEAF < end) {
        const Boxes& node = tree[(leaves + leaf) >> level];
        const Box box = node.upright;
        bool is_near = within_reach(grid, mine, box);
        if (box.is_loose) is_near &= may_reach(grid, mine, box.low, node.turned);
        if (any_lane(is_near)) {
            if (level > 0) {
                --level;
                continue;
            }
            bool linked = false;
#pragma unroll 4
            for (u32 other = max(leaf * LEAF, run.start); other < min(leaf * LEAF + LEAF, end); ++other) {
                const Particle particle = particles[other];
                linked |= links(grid, mine, particle);
            }
            if (any_lane(linked)) return true;
        }
        leaf += 1 << level;
        level = top_level(leaf);
    }
    return false;
}

// The place along x picks the pair. The warps of its blocks take 32 particles of the fuller cell at a time.
KERNEL link_crowded(Grid grid, const Particle* __restrict__ particles, const u32* __restrict__ starts,
                    const Boxes* __restrict__ tree, u32 leaves, const Pair* __restrict__ pairs, u32* parents,
                    Slice slice) {
    const Pair pair = pairs[slice.block()];
    const auto [shorter, longer] = by_length(run_of(starts, pair.a), run_of(starts, pair.b));
    const u32 stride = gridDim.y * BLOCK;
#pragma unroll 1
    for (u32 member = blockIdx.y * BLOCK + threadIdx.x; member - lane() < longer.count; member += stride) {
        if (any_lane(known_united(parents, pair.a, pair.b))) return;
        const Particle mine = particles[longer.start + min(member, longer.count - 1)];
        if (any_link_in_tree(grid, particles, tree, leaves, mine, shorter) && lane() == 0) {
            unite(parents, pair.a, pair.b);
        }
    }
}
