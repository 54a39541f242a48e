// The nearest particle to each target, by exact distance and then by position.
//
// A warp takes a packet of 32 targets that are neighbours on the Hilbert curve, a lane each. In a node, each target
// first goes into the child that is nearest to it, and then into any other that is still within its limit. Targets that
// want the same child go together. So a scattered packet costs no more steps than its targets would alone.
#pragma once
#include "label.cuh"
#include "packet.cuh"

// Rounded distances are within a few of their last bits, so this many more cannot hide an exact tie.
constexpr u32 MARGIN = 16;
// In place of a target's favourite child: it does not search this node. With VISITED added: it has been there.
constexpr u32 ABSENT = ~0u, VISITED = WARP;

// One lane's target, and its best so far. Nothing at `limit` or beyond can be better.
struct Seeker {
    Position target;
    u32 limit;
    u64 least;
    Particle best;

    // Every lane tries each of the leaf's particles that a lane which is `searching` may want.
    DEVICE void try_leaf(const Tree& tree, u32 leaf, const Extent& packet, bool searching) {
        __shared__ Particle offered[WARPS][WARP];
        Particle* const particles = offered[warp_in_block()];
        const u32 place = leaf * WARP + lane(), reach = warp_max(searching ? limit : 0);
        const Particle own = load_whole(tree.particles + min(place, tree.count - 1));
        const bool is_near = to_nearest_side(packet, {own.x, own.y, own.z}) < reach;
        const u32 near = lanes_where(is_near && place < tree.count);
        if (near >> lane() & 1) particles[__popc(near & lanes_below())] = own;
        __syncwarp();
#pragma unroll 4
        for (u32 index = 0; index < __popc(near); ++index) {
            const Particle p = load_whole(particles + index);
            const u64 exact = square(p.x - target.x) + square(p.y - target.y) + square(p.z - target.z);
            if (exact > least) continue;
            if (exact < least || (p.x != best.x ? p.x < best.x : p.y != best.y ? p.y < best.y : p.z < best.z)) {
                least = exact, best = p;
            }
        }
        __syncwarp();
        if (best.input_index != ALONE) limit = min(limit, distance_to(best, target) + MARGIN);
    }
};

// `order` has the targets' indices along the curve. `limits` are squared distances, and may be null.
KERNEL find_nearest(Tree tree, const Position* __restrict__ targets, const Record* __restrict__ order, u32 count,
                    const u32* __restrict__ limits, u32* __restrict__ nearest, Slice slice) {
    if (slice.thread() - lane() >= count) return;
    const u32 index = order[min(slice.thread(), count - 1)].index;
    Seeker seeker = {targets[index], limits ? min(limits[index] + MARGIN, FAR) : FAR, ~0ull, {0, 0, 0, ALONE}};
    // Around the targets that search the node which was last entered.
    Extent packet;

    // At each level: the gap from the packet to this lane's child, until all have dealt with it, and the favourite of
    // this lane's target.
    __shared__ u32 gaps[MOST_LEVELS][BLOCK], favourites[MOST_LEVELS][BLOCK];
    u32 level = tree.top, node = 0;
    for (bool entering = true, wants = true;;) {
        const Extent* const children = tree.boxes + (tree.first_box(level) + node * WARP);
        u32 &gap = gaps[level][threadIdx.x], &favourite = favourites[level][threadIdx.x];
        if (entering) {
            bool exists = node * WARP + lane() < tree.boxes_at(level);
            if (level < tree.top) {
                // Of points that all coincide, any will do.
                const Extent own = tree.boxes[tree.first_box(level + 1) + node];
                exists &= (own.half.x | own.half.y | own.half.z) != 0 || lane() == 0;
            }
            packet = box_around(seeker.target, wants);
            gap = exists ? between_boxes(children[lane()], packet) : FAR;
            u32 least = FAR;
            for (u32 near = lanes_where(gap < warp_max(wants ? seeker.limit : 0)); near != 0; near &= near - 1) {
                const u32 child = __ffs(near) - 1;
                least = min(least, to_nearest_side(children[child], seeker.target) / WARP * WARP + child);
            }
            favourite = wants && least / WARP * WARP < seeker.limit ? least % WARP : ABSENT;
            entering = false;
        }

        const bool searching = favourite != ABSENT;
        u32 child;
        if (const u32 waiting = lanes_where(favourite < VISITED)) {
            child = from_lane(favourite, __ffs(waiting) - 1);
            wants = favourite == child;
            if (wants) favourite += VISITED;
            if (level == 0 && lane() == child) gap = FAR;
        } else if (const u32 near = lanes_where(gap < warp_max(searching ? seeker.limit : 0))) {
            child = __ffs(near) - 1;
            if (lane() == child) gap = FAR;
            wants = to_nearest_side(children[child], seeker.target) < seeker.limit;
            wants &= searching && favourite != child + VISITED;
            if (!any_lane(wants)) continue;
        } else {
            if (level++ == tree.top) break;
            node /= WARP;
            continue;
        }
        if (level > 0) {
            --level, node = node * WARP + child, entering = true;
        } else {
            seeker.try_leaf(tree, node * WARP + child, packet, searching);
        }
    }
    // A particle beyond the limit that was given was only met on the way to another lane's.
    const bool is_within = distance_to(seeker.best, seeker.target) < seeker.limit;
    if (slice.thread() < count) nearest[index] = is_within ? seeker.best.input_index : ALONE;
}
