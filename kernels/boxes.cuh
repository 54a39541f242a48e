// A tree of boxes about the sorted particles: node 1 is the root, and leaf l is node `leaves` + l.
//
// An upright box stands out of a tilted sheet or line by as much as the box is wide, so with those alone two that face
// each other would cost N^1.5. Each node therefore also has a box that is turned to fit its particles.
#pragma once

#include "grid.cuh"

struct alignas(16) Box {
    Position low, high;
    u32 is_loose;  // Whether the turned box is valid, and so much smaller that it is worth a test.
    u32 padding;
};

// The space between two planes, measured from the upright box's low corner.
struct Slab {
    float3 normal;
    float middle, half;
};

struct alignas(16) TurnedBox {
    Slab slabs[3];
    u32 padding;
};

struct Boxes {
    Box upright;
    TurnedBox turned;
};

// A turned box is used only if its side and the linking length are below this, so that no offset wraps.
constexpr u32 QUARTER_BOX = 1 << 30;
// The roundings of a turned box come to less than this share of its three sides, and those of a test to less than
// this share of the squared distance.
constexpr float BOX_ROUNDING = 0x1p-16f, TEST_ROUNDING = 0x1p-17f;

DEVICE float infinite() { return __int_as_float(0x7f800000); }

DEVICE float dot(float3 a, float3 b) { return fmaf(a.x, b.x, fmaf(a.y, b.y, a.z * b.z)); }

DEVICE float3 cross(float3 a, float3 b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

DEVICE float3 unit(float3 a) {
    const float scale = 1 / sqrtf(dot(a, a));
    return {a.x * scale, a.y * scale, a.z * scale};
}

template <class From, class To>
DEVICE float3 towards(const From& from, const To& to) {
    return {float(i32(to.x - from.x)), float(i32(to.y - from.y)), float(i32(to.z - from.z))};
}

DEVICE Box enclosing(const Box& a, const Box& b) {
    return {{min(a.low.x, b.low.x), min(a.low.y, b.low.y), min(a.low.z, b.low.z)},
            {max(a.high.x, b.high.x), max(a.high.y, b.high.y), max(a.high.z, b.high.z)}};
}

struct Interval {
    float low, high;
};

// `length` particles from `first`, of which any beyond `count` repeat the last.
struct Stretch {
    const Particle* particles;
    u32 count, first, length;

    DEVICE Particle operator[](u32 member) const { return particles[min(first + member, count - 1)]; }
};

// Axes along a stretch and normal to it, from five of its particles. Any three at right angles would be correct.
DEVICE TurnedBox axes_of(const Stretch& stretch) {
    const Particle first = stretch[0];
    const float3 along = unit(towards(first, stretch[stretch.length - 1]));
    // This stays if the particles are in a line.
    float3 normal = {0.037f, 0.061f, 0.023f};
    for (u32 quarter = 1; quarter < 4; ++quarter) {
        const float3 other = cross(along, towards(first, stretch[stretch.length / 4 * quarter]));
        if (dot(other, other) > dot(normal, normal)) normal = other;
    }
    const float3 across = unit(cross(normal, along));
    // Coincident particles give NaNs, which fail this too.
    if (fabsf(dot(along, across)) < 5e-7f && fabsf(dot(across, across) - 1) < 1e-6f) {
        return {{{along}, {across}, {cross(along, across)}}};
    }
    return {{{{1, 0, 0}}, {{0, 1, 0}}, {{0, 0, 1}}}};
}

// `extent` gives an interval that holds the particles along a direction.
template <class Extent>
DEVICE Boxes boxes_of(const Stretch& stretch, Box box, Extent extent) {
    TurnedBox turned = axes_of(stretch);
    const float3 sides = towards(box.low, box.high);
    const float slack = BOX_ROUNDING * (sides.x + sides.y + sides.z);
    float volume = 1;
#pragma unroll
    for (Slab& slab : turned.slabs) {
        const Interval found = extent(slab.normal);
        slab.middle = (found.low + found.high) / 2;
        slab.half = (found.high - found.low) / 2 + slack;
        volume *= 2 * slab.half;
    }
    const u32 all_sides = (box.high.x - box.low.x) | (box.high.y - box.low.y) | (box.high.z - box.low.z);
    box.is_loose = all_sides < QUARTER_BOX && 4 * volume < (sides.x + slack) * (sides.y + slack) * (sides.z + slack);
    return {box, turned};
}

KERNEL bound_leaves(const Particle* __restrict__ particles, u32 count, u32 leaves, Boxes* __restrict__ tree) {
    if (thread_index() >= leaves) return;
    const Stretch leaf = {particles, count, thread_index() * LEAF, LEAF};
    Box box = {{~0u, ~0u, ~0u}};
#pragma unroll 4
    for (u32 member = 0; member < LEAF; ++member) {
        const Particle p = leaf[member];
        box = enclosing(box, {{p.x, p.y, p.z}, {p.x, p.y, p.z}});
    }
    tree[leaves + thread_index()] = boxes_of(leaf, box, [&](float3 direction) {
        Interval found = {infinite(), -infinite()};
#pragma unroll 4
        for (u32 member = 0; member < LEAF; ++member) {
            const float place = dot(direction, towards(box.low, leaf[member]));
            found = {fminf(found.low, place), fmaxf(found.high, place)};
        }
        return found;
    });
}

// Where a node's particles lie along a direction, from `origin`. Each of its boxes sets limits.
DEVICE Interval shadow(const Boxes& node, const Position& origin, float3 direction) {
    const float start = dot(direction, towards(origin, node.upright.low));
    const float3 sides = towards(node.upright.low, node.upright.high);
    const float3 size = {fabsf(direction.x), fabsf(direction.y), fabsf(direction.z)};
    const float upright_middle = start + dot(direction, sides) / 2, upright_half = dot(size, sides) / 2;
    float middle = start, half = 0;
#pragma unroll
    for (const Slab& slab : node.turned.slabs) {
        const float cosine = dot(direction, slab.normal);
        middle = fmaf(cosine, slab.middle, middle);
        half = fmaf(fabsf(cosine), slab.half, half);
    }
    return {fmaxf(middle - half, upright_middle - upright_half), fminf(middle + half, upright_middle + upright_half)};
}

// The `width` nodes of one level, from those below.
KERNEL bound_level(const Particle* __restrict__ particles, u32 count, u32 leaves, Boxes* tree, u32 width) {
    if (thread_index() >= width) return;
    const u32 node = width + thread_index(), length = leaves / width * LEAF;
    const Box box = enclosing(tree[2 * node].upright, tree[2 * node + 1].upright);
    tree[node] = boxes_of({particles, count, thread_index() * length, length}, box, [&](float3 direction) {
        Interval found = {infinite(), -infinite()};
        // Holding both children in registers would spill.
#pragma unroll 1
        for (u32 child = 2 * node; child < 2 * node + 2; ++child) {
            const Interval own = shadow(tree[child], box.low, direction);
            found = {fminf(found.low, own.low), fmaxf(found.high, own.high)};
        }
        return found;
    });
}

DEVICE bool within_reach(const Grid& grid, const Particle& p, const Box& box) {
    const auto gap = [](u32 at, u32 low, u32 high) { return at - low <= high - low ? 0 : min(low - at, at - high); };
    const Particle gaps = {gap(p.x, box.low.x, box.high.x), gap(p.y, box.low.y, box.high.y),
                           gap(p.z, box.low.z, box.high.z)};
    return links(grid, gaps, {});
}

// Only for a particle that is within reach of the upright box, whose low corner is `origin`.
DEVICE bool may_reach(const Grid& grid, const Particle& p, const Position& origin, const TurnedBox& box) {
    const float3 offset = towards(origin, p);
    float squared = 0;
#pragma unroll
    for (const Slab& slab : box.slabs) {
        const float gap = fmaxf(fabsf(dot(slab.normal, offset) - slab.middle) - slab.half, 0);
        squared = fmaf(gap, gap, squared);
    }
    const bool is_short = grid.limit_squared < u64(QUARTER_BOX) * QUARTER_BOX;
    return squared <= (is_short ? float(grid.limit_squared) * (1 + TEST_ROUNDING) : infinite());
}
