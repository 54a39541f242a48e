// The tree of boxes that every search of a cloud uses, and a warp's walk through it.
//
// The particles are sorted along the Hilbert curve and cut into leaves of one warp. Each level bounds 32 boxes of the
// one below, so a warp tests a node's children in one step. A distance is the bits of `rounded_distance_squared`.
#pragma once
#include "hilbert.cuh"
#include "records.cuh"

constexpr u32 FAR = 0x7f800000;
constexpr u32 MOST_LEVELS = 6;

struct alignas(16) Extent {
    Position middle, half;
    u32 padding[2];
};

// One value for all the particles, or an array.
struct Masses {
    const float* each;
    float common;

    DEVICE float of(u32 particle) const { return each ? each[particle] : common; }
};

struct Tree {
    const Particle* particles;
    const Extent* boxes;
    u32 count, top;

    DEVICE u32 boxes_at(u32 level) const { return ((count - 1) >> 5 * (level + 1)) + 1; }
    // Each level has half the room of the one below, which is more than it needs.
    DEVICE u32 first_box(u32 level) const { return 2 * boxes_at(0) - (2 * boxes_at(0) >> level) + level; }
};

DEVICE u32 rounded_length(i32 x, i32 y, i32 z) {
    return __float_as_uint(fmaf(float(x), float(x), fmaf(float(y), float(y), float(z) * float(z))));
}

template <class Point>
DEVICE u32 distance_to(const Point& point, const Position& target) {
    return rounded_length(point.x - target.x, point.y - target.y, point.z - target.z);
}

DEVICE u32 to_middle(u32 middle, u32 target) { return min(min(middle - target, target - middle), 0x7fffffffu); }

DEVICE u32 to_nearest_side(const Extent& box, const Position& target) {
    const auto gap = [](u32 middle, u32 half, u32 at) { return max(to_middle(middle, at), half) - half; };
    return rounded_length(gap(box.middle.x, box.half.x, target.x), gap(box.middle.y, box.half.y, target.y),
                          gap(box.middle.z, box.half.z, target.z));
}

DEVICE u32 to_furthest_corner(const Extent& box, const Position& target) {
    const auto span = [](u32 middle, u32 half, u32 at) { return min(to_middle(middle, at) + half, 0x7fffffffu); };
    return rounded_length(span(box.middle.x, box.half.x, target.x), span(box.middle.y, box.half.y, target.y),
                          span(box.middle.z, box.half.z, target.z));
}

KERNEL key_points(const Position* __restrict__ positions, u32 count, Record* __restrict__ records) {
    if (thread_index() >= count) return;
    const u64 key = hilbert_key(positions[thread_index()], true);
    records[thread_index()] = {u32(key), u32(key >> 32), thread_index()};
}

KERNEL gather_points(const Record* __restrict__ records, const Position* __restrict__ positions, u32 count,
                     Particle* __restrict__ particles) {
    if (thread_index() >= count) return;
    const u32 index = records[thread_index()].index;
    const Position p = positions[index];
    particles[thread_index()] = {p.x, p.y, p.z, index};
}

// A warp a box of `level`, whose lanes are its children. `boxes` is the tree's own array.
KERNEL bound_boxes(Tree tree, u32 level, Extent* boxes) {
    if (warp_index() >= tree.boxes_at(level)) return;
    Extent child = {};
    if (level == 0) {
        const Particle p = tree.particles[min(thread_index(), tree.count - 1)];
        child.middle = {p.x, p.y, p.z};
    } else {
        child = boxes[tree.first_box(level - 1) + min(thread_index(), tree.boxes_at(level - 1) - 1)];
    }
    const auto enclose = [](u32& middle, u32& half) {
        const u32 low = warp_min(max(middle, half) - half), high = warp_max(middle + half);
        middle = low + (high - low) / 2, half = high - middle;
    };
    enclose(child.middle.x, child.half.x), enclose(child.middle.y, child.half.y), enclose(child.middle.z, child.half.z);
    if (lane() == 0) boxes[tree.first_box(level) + warp_index()] = child;
}

// Shows `visit` each leaf that reaches nearer than the limit that it last returned, the nearest boxes first. Each lane
// gets one particle and its distance, which is FAR beyond the last. With DISTINCT, a box whose points all coincide is
// shown only by its first leaf.
template <bool DISTINCT, class Visit>
DEVICE void walk(const Tree& tree, const Position& target, u32 limit, Visit visit) {
    // The gap to this lane's child at each level, with the lane in place of its last bits.
    __shared__ u32 pending[MOST_LEVELS][BLOCK];
    u32 level = tree.top, node = 0;
    for (bool entering = true;;) {
        if (entering) {
            bool wanted = node * WARP + lane() < tree.boxes_at(level);
            if (DISTINCT && level < tree.top) {
                const Extent own = tree.boxes[tree.first_box(level + 1) + node];
                wanted &= (own.half.x | own.half.y | own.half.z) != 0 || lane() == 0;
            }
            const u32 gap =
                wanted ? to_nearest_side(tree.boxes[tree.first_box(level) + node * WARP + lane()], target) : FAR;
            pending[level][threadIdx.x] = gap < limit ? gap / WARP * WARP + lane() : FAR;
        }
        const u32 nearest = warp_min(pending[level][threadIdx.x]), child = node * WARP + nearest % WARP;
        entering = false;
        if (nearest / WARP * WARP >= limit) {
            if (level++ == tree.top) return;
            node /= WARP;
            continue;
        }
        if (lane() == nearest % WARP) pending[level][threadIdx.x] = FAR;
        if (level > 0) {
            --level, node = child, entering = true;
            continue;
        }
        const u32 place = child * WARP + lane();
        const Particle particle = load_whole(tree.particles + min(place, tree.count - 1));
        limit = visit(particle, place < tree.count ? distance_to(particle, target) : FAR);
    }
}
