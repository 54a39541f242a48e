// Searches for a number of nearest neighbours, and sums over them. A warp takes a target.
#pragma once
#include "label.cuh"
#include "moments.cuh"
#include "tree.cuh"

// Room for 257 neighbours, half as many again, and a leaf.
constexpr u32 NEIGHBOUR_ROOM = 448;

// The least distances so far, in one warp's shared memory. All lanes call each method together.
struct Neighbourhood {
    u32* distances;
    u32 size;

    DEVICE u32 count_up_to(u32 limit) const {
        u32 count = 0;
#pragma unroll 1
        for (u32 i = lane(); i - lane() < size; i += WARP)
            count += __popc(lanes_where(i < size && distances[i] <= limit));
        return count;
    }

    DEVICE u32 largest_below(u32 limit) const {
        u32 largest = 0;
#pragma unroll 1
        for (u32 i = lane(); i < size; i += WARP) largest = max(largest, distances[i] < limit ? distances[i] : 0);
        return warp_max(largest);
    }

    DEVICE void add_if(bool wanted, u32 distance) {
        const u32 lanes = lanes_where(wanted);
        __syncwarp();
        if (wanted) distances[size + __popc(lanes & lanes_below())] = distance;
        __syncwarp();
        size += __popc(lanes);
    }

    // Keeps the least `count` and up to `slack` more, and returns the largest kept.
    DEVICE u32 trim(u32 count, u32 slack) {
        float low = -1, high = __uint_as_float(largest_below(FAR));
        for (u32 within = size; within > count + slack;) {
            const float middle = fmaxf(0.5f * (low + high), 0);
            if (middle <= low || middle >= high) break;
            const u32 found = count_up_to(__float_as_uint(middle));
            if (found < count) low = middle;
            if (found >= count) high = middle, within = found;
        }
        const u32 last = largest_below(__float_as_uint(high) + 1), old_size = size;
        size = 0;
#pragma unroll 1
        for (u32 i = lane(); i - lane() < old_size; i += WARP) {
            const u32 distance = i < old_size ? distances[i] : FAR;
            add_if(distance < last, distance);
        }
#pragma unroll 1
        while (size < count) add_if(size + lane() < count, last);
        return last;
    }
};

// Leaves in `found` the distances of the `count` nearest particles that are `admitted`, and returns the largest. There
// must be that many nearer than `limit`.
template <class Admitted>
DEVICE u32 distance_of(const Tree& tree, const Position& target, u32 count, u32 limit, Neighbourhood& found,
                       Admitted admitted) {
    __shared__ u32 room[WARPS][NEIGHBOUR_ROOM];
    found = {room[warp_in_block()], 0};
    u32 full = count;
    walk<false>(tree, target, limit, [&](const Particle& particle, u32 distance) {
        found.add_if(distance < limit && admitted(particle), distance);
        if (found.size >= full) limit = found.trim(count, count / 4), full = count + count / 2 + WARP;
        return limit;
    });
    return found.trim(count, 0);
}

// The tree has more than `neighbours` particles.
KERNEL find_smoothing_lengths(Tree tree, const Position* __restrict__ targets, u32 count, u32 neighbours,
                              float* __restrict__ lengths) {
    if (warp_index() >= count) return;
    Neighbourhood found;
    const u32 outer =
        distance_of(tree, targets[warp_index()], neighbours + 1, FAR, found, [](const Particle&) { return true; });
    const u32 inner = outer > 0 && found.count_up_to(outer - 1) == neighbours ? found.largest_below(outer) : outer;
    if (lane() == 0) lengths[warp_index()] = 0.5f * (sqrtf(__uint_as_float(inner)) + sqrtf(__uint_as_float(outer)));
}

KERNEL smooth_masses(Tree tree, Masses masses, float scale, const Position* __restrict__ targets, u32 count,
                     const float* __restrict__ lengths, u64* __restrict__ sums) {
    if (warp_index() >= count) return;
    const float length = lengths[warp_index()], inverse = 1 / length;
    const u32 limit = __float_as_uint(length * length);
    u64 sum = 0;
    walk<false>(tree, targets[warp_index()], limit, [&](const Particle& particle, u32 distance) {
        const float u = sqrtf(__uint_as_float(distance)) * inverse, rest = fmaxf(1 - u, 0);
        const float spline = u < 0.5f ? 1 - 6 * (u * u) * rest : 2 * (rest * rest) * rest;
        if (distance < limit) sum += __float2uint_rz(masses.of(particle.input_index) * scale * spline);
        return limit;
    });
    sum = warp_sum(sum);
    if (lane() == 0) sums[warp_index()] = sum;
}

// The targets are the tree's own particles. `earlier` has two entries for each place.
KERNEL find_earlier_neighbours(Tree tree, const Position* __restrict__ positions, const u32* __restrict__ particles,
                               const u32* __restrict__ places, const u32* __restrict__ starts, u32 groups,
                               u32 neighbours, uint2* __restrict__ earlier) {
    if (warp_index() >= tree.count) return;
    const Particle self = load_whole(tree.particles + warp_index());
    const u32 own = places[self.input_index];
    if (own == ALONE) return;
    const u32 group = halo_of(starts, groups, own), first = starts[group], size = starts[group + 1] - first;
    const Position target = {self.x, self.y, self.z};
    Neighbourhood found;
    const auto in_group = [&](const Particle& particle) { return places[particle.input_index] - first < size; };
    // Without a bound from some of its members, a small group would be sought among all its neighbours'.
    const u32 count = min(neighbours, size);
    u32 bound = 0;
#pragma unroll 1
    for (u32 i = lane(); i < count; i += WARP) bound = max(bound, distance_to(positions[particles[first + i]], target));
    const u32 limit = distance_of(tree, target, count, warp_max(bound) + 1, found, in_group) + 1;

    u64 best = ~0ull, second = ~0ull;
    walk<false>(tree, target, limit, [&](const Particle& particle, u32 distance) {
        const u32 place = places[particle.input_index];
        const u64 rival = distance < limit && place - first < own - first ? u64(distance) << 32 | place : ~0ull;
        second = min(second, max(best, rival)), best = min(best, rival);
        return limit;
    });
    const u64 nearest = warp_min(best), next = warp_min(best == nearest ? second : best);
    if (lane() == 0) earlier[own] = make_uint2(u32(nearest), u32(next));
}
