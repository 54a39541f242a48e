// The tree of boxes that every search uses.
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

template <class Steps>
DEVICE u32 rounded_length(Steps x, Steps y, Steps z) {
    return __float_as_uint(fmaf(float(x), float(x), fmaf(float(y), float(y), float(z) * float(z))));
}

template <class Point>
DEVICE u32 distance_to(const Point& point, const Position& target) {
    return rounded_length<i32>(point.x - target.x, point.y - target.y, point.z - target.z);
}

// The shorter way round the box, which is at most 2^31 steps.
DEVICE u32 apart(u32 a, u32 b) { return __sad(a - b, 0, 0); }

DEVICE u32 beyond(u32 steps, u32 half) { return max(steps, half) - half; }

DEVICE u32 to_nearest_side(const Extent& box, const Position& target) {
    const auto gap = [](u32 middle, u32 half, u32 at) { return beyond(apart(middle, at), half); };
    return rounded_length(gap(box.middle.x, box.half.x, target.x), gap(box.middle.y, box.half.y, target.y),
                          gap(box.middle.z, box.half.z, target.z));
}

DEVICE u32 to_furthest_corner(const Extent& box, const Position& target) {
    const auto span = [](u32 middle, u32 half, u32 at) { return min(apart(middle, at), (1u << 31) - half) + half; };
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
