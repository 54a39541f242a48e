// A packet of targets that lie close together, and its one sweep through a tree. Each lane holds a target and a limit.
//
// The lanes first take a node's children, to order them by their gaps from the packet's box. Then they take their own
// targets, to see whether any wants the nearest child. Last they take a leaf's points, and pass on those near the box.
#pragma once
#include "tree.cuh"

// The box around the targets of the lanes that are `included`. It may wrap round the periodic box.
DEVICE Extent box_around(const Position& target, bool included) {
    Extent box;
    const auto enclose = [&](u32 at, u32& middle, u32& half) {
        const u32 origin = from_lane(at, 0) ^ 1u << 31;
        const u32 low = warp_min(included ? at - origin : ~0u), width = warp_max(included ? at - origin : 0) - low;
        middle = origin + low + width / 2, half = width - width / 2;
    };
    enclose(target.x, box.middle.x, box.half.x);
    enclose(target.y, box.middle.y, box.half.y);
    enclose(target.z, box.middle.z, box.half.z);
    return box;
}

DEVICE u32 between_boxes(const Extent& a, const Extent& b) {
    const auto gap = [&](u32 Position::* axis) {
        return beyond(beyond(apart(a.middle.*axis, b.middle.*axis), a.half.*axis), b.half.*axis);
    };
    return rounded_length(gap(&Position::x), gap(&Position::y), gap(&Position::z));
}

// The bits of a distance of one step. No other is between it and 0.
constexpr u32 ONE_STEP = 0x3f800000;

// A box's gap from the packet. Those with none get less than ONE_STEP, by how closely they surround its middle.
DEVICE u32 standing(const Extent& box, const Extent& packet) {
    const u32 gap = between_boxes(box, packet);
    return gap > 0 ? gap : to_furthest_corner(box, packet.middle) / 2;
}

// Whether this lane's box and that of the lane before it are both one and the same point.
DEVICE bool repeats_last_lane(const Extent& box) {
    const u32 width = box.half.x | box.half.y | box.half.z;
    const auto last = [](u32 value) { return __shfl_up_sync(ALL_LANES, value, 1); };
    const Position& at = box.middle;
    return (width | last(width) | (at.x ^ last(at.x)) | (at.y ^ last(at.y)) | (at.z ^ last(at.z))) == 0 && lane() > 0;
}

// Some consecutive particles of a tree, at least one.
struct Span {
    u32 first, end;

    DEVICE bool has(u32 place) const { return place - first < end - first; }
};

// Shows `search` those of a leaf's points that are nearer than `reach` to the packet.
template <class Search>
DEVICE void offer_leaf(const Tree& tree, Span span, u32 leaf, const Extent& packet, u32 reach, Search& search) {
    __shared__ Particle offered[WARPS][WARP];
    Particle* const points = offered[warp_in_block()];
    const u32 place = leaf * WARP + lane();
    Particle own = load_whole(tree.particles + min(place, tree.count - 1));
    const bool is_near = span.has(place) && to_nearest_side(packet, {own.x, own.y, own.z}) < reach;
    const u32 near = lanes_where(is_near), before = __popc(near & lanes_below());
    if (near == 0) return;
    own.input_index = search.tag(own.input_index, is_near);
    points[is_near ? before : WARP - 1 - (lane() - before)] = own;
    __syncwarp();
    search.meet(points, __popc(near));
    __syncwarp();
}

// Has `search` meet, once, each particle of the span that is nearer to a lane's `target` than its `limit`.
//
// `meet(points, count)` may lower the limits. The 32 points have the results of `tag(index, is_near)` in place of their
// indices, and the `count` that are near come first. With `SKIPS_REPEATS`, of many that coincide it may meet only the
// first 32. With `STARTS_BLIND` the limits are loose, so a first round takes only the leaves that touch the packet.
// Otherwise a node that merely overlaps it could be searched to its end before the one that holds the targets.
template <class Search>
DEVICE void sweep(const Tree& tree, Span span, Search& search) {
    u32 reach = warp_max(search.limit);
    if (reach == 0) return;
    const Extent packet = box_around(search.target, search.limit > 0);
    u32 top = 0, node = span.first / WARP / WARP;
    for (u32 last = (span.end - 1) / WARP / WARP; node != last; node /= WARP, last /= WARP) ++top;

    // The standing of this lane's child, with the lane in place of its last bits: in the open node, and in those above
    // it.
    u32 gaps[MOST_LEVELS] = {};
    bool is_first_round = Search::STARTS_BLIND;
    for (u32 level = top;;) {
        const u32 shift = 5 * (level + 1), own = node * WARP + lane(), last = (span.end - 1) >> shift;
        const Extent box = tree.boxes[tree.first_box(level) + min(own, last)];
        bool is_wanted = own >= span.first >> shift && own <= last;
        if (Search::SKIPS_REPEATS) is_wanted &= !(repeats_last_lane(box) && (own - 1) << shift >= span.first);
        const u32 gap = standing(box, packet);
        if (Search::STARTS_BLIND) is_wanted &= is_first_round ? gap < ONE_STEP : level > 0 || gap >= ONE_STEP;
        gaps[0] = is_wanted ? gap / WARP * WARP + lane() : FAR;

        for (const Extent* boxes = tree.boxes + tree.first_box(level);;) {
            const u32 nearest = warp_min(gaps[0]), child = node * WARP + nearest % WARP;
            if (nearest / WARP * WARP >= max(reach, ONE_STEP)) {
                if (level == top) {
                    if (!is_first_round) return;
                    is_first_round = false;
                    break;
                }
                ++level;
#pragma unroll
                for (u32 above = 1; above < MOST_LEVELS; ++above) gaps[above - 1] = gaps[above];
                node /= WARP, boxes = tree.boxes + tree.first_box(level);
                continue;
            }
            if (gaps[0] == nearest) gaps[0] = FAR;
            const bool wants = to_nearest_side(boxes[child], search.target) < search.limit;
            // If no lane wants the child, the limits may have fallen far enough to rule out the rest.
            const bool is_open = any_lane(wants);
            const u32 furthest = warp_max(wants || !is_open ? search.limit : 0);
            if (!is_open) {
                if (furthest == 0) return;
                reach = furthest;
            } else if (level == 0) {
                offer_leaf(tree, span, child, packet, furthest, search);
            } else {
#pragma unroll
                for (u32 above = MOST_LEVELS - 1; above > 0; --above) gaps[above] = gaps[above - 1];
                --level, node = child;
                break;
            }
        }
    }
}
