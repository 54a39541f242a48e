// The nearest particle to each target, by exact distance and then by position.
//
// A warp takes a packet of 32 targets that are neighbours on the Hilbert curve, a lane each. If they are far
// sparser than the particles, no one order of the leaves suits them all. So a packet that meets too many leaves stops,
// and each of its targets finishes alone.
#pragma once
#include "label.cuh"
#include "packet.cuh"

// Rounded distances are within a few of their last bits, so this many more cannot hide an exact tie.
constexpr u32 MARGIN = 16;
constexpr u32 LEAVES_A_PACKET = 48;

// One lane's target, and its best so far. Nothing at `limit` or beyond can be better.
struct Seeker {
    // Of points that coincide, any will do.
    static constexpr bool SKIPS_REPEATS = true, STARTS_BLIND = true;
    Position target;
    u32 limit, leaves_left;
    u64 least;
    Particle best;

    DEVICE u32 within(u32 bound) const {
        return best.input_index == ALONE ? bound : min(bound, distance_to(best, target) + MARGIN);
    }

    DEVICE u32 tag(u32 index, bool) const { return index; }

    DEVICE void meet(const Particle* points, u32 offered) {
#pragma unroll 4
        for (u32 index = 0; index < offered; ++index) {
            const Particle p = load_whole(points + index);
            const u64 exact = square(p.x - target.x) + square(p.y - target.y) + square(p.z - target.z);
            if (exact > least) continue;
            if (exact < least || (p.x != best.x ? p.x < best.x : p.y != best.y ? p.y < best.y : p.z < best.z)) {
                least = exact, best = p;
            }
        }
        limit = --leaves_left == 0 ? 0 : within(limit);
    }
};

// `order` has the targets' indices along the curve. `limits` are squared distances, and may be null.
KERNEL find_nearest(Tree tree, const Position* __restrict__ targets, const Record* __restrict__ order, u32 count,
                    const u32* __restrict__ limits, u32* __restrict__ nearest, Slice slice) {
    if (slice.thread() - lane() >= count) return;
    const u32 index = order[min(slice.thread(), count - 1)].index;
    const u32 given = limits ? min(limits[index] + MARGIN, FAR) : FAR;
    Seeker seeker = {targets[index], given, LEAVES_A_PACKET, ~0ull, {0, 0, 0, ALONE}};
#pragma unroll 1
    for (u32 next_alone = 0;; ++next_alone) {
        sweep(tree, {0, tree.count}, seeker);
        if (next_alone == WARP || (next_alone == 0 && seeker.leaves_left > 0)) break;
        seeker.limit = lane() == next_alone ? seeker.within(given) : 0, seeker.leaves_left = ~0u;
    }
    // A particle beyond the limit that was given was only met on the way to another lane's.
    const bool is_within = distance_to(seeker.best, seeker.target) < given;
    if (slice.thread() < count) nearest[index] = is_within ? seeker.best.input_index : ALONE;
}
