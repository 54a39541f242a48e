// Each member's two nearest earlier neighbours in its set, as in cpu/search/earlier.rs.
//
// The sets lie end to end under one tree, each along its own Hilbert curve. A warp takes 32 consecutive members of a
// set, a lane each. One sweep finds the two, and a second counts the members that are strictly nearer than each.
#pragma once
#include "label.cuh"
#include "packet.cuh"
#include "sets.cuh"

// A thread a sorted member. Each set's anchor is moved to the middle of the box, so that no leaf wraps round it.
KERNEL gather_sets(Batch batch, Bodies bodies, const Frame* __restrict__ frames, const Record* __restrict__ records,
                   Particle* __restrict__ particles) {
    if (thread_index() >= batch.count) return;
    const Record record = load_whole(records + thread_index());
    const Position p = bodies.positions[batch.body(record.index)], from = frames[record.set].anchor;
    constexpr u32 MIDDLE = 1u << 31;
    particles[thread_index()] = {p.x - from.x + MIDDLE, p.y - from.y + MIDDLE, p.z - from.z + MIDDLE, record.index};
}

// A neighbour is its distance above its index, so that the earlier wins a tie.
struct TwoEarlier {
    // Members that coincide are in the order given, so the first two decide.
    static constexpr bool SKIPS_REPEATS = true, STARTS_BLIND = false;
    Position target;
    u32 limit, own;
    u64 least, second;

    DEVICE u32 tag(u32 index, bool) const { return index; }

    DEVICE void meet(const Particle* points, u32 offered) {
#pragma unroll 2
        for (u32 index = 0; index < offered; ++index) {
            const Particle point = load_whole(points + index);
            const u64 neighbour = u64(distance_to(point, target)) << 32 | point.input_index;
            const u64 rival = point.input_index < own ? neighbour : ~0ull;
            second = min(second, max(least, rival)), least = min(least, rival);
        }
        limit = u32(second >> 32) + 1;
    }
};

// Counts up to `enough` members below each of two distances.
struct Nearer {
    static constexpr bool SKIPS_REPEATS = false, STARTS_BLIND = false;
    Position target;
    u32 limit, enough, least, second, below_least, below_second;

    DEVICE u32 tag(u32, bool) const { return 0; }

    DEVICE void meet(const Particle* points, u32 offered) {
#pragma unroll 2
        for (u32 index = 0; index < offered; ++index) {
            const u32 distance = distance_to(load_whole(points + index), target);
            below_least += distance < least, below_second += distance < second;
        }
        limit = below_second < enough ? limit : below_least < enough ? least : 0;
    }
};

// The furthest of any `count` members bounds the `count` nearest, and those next to a member in the order are close.
DEVICE u32 bound_of_nearest(const Tree& tree, Span set, u32 place, const Position& target, u32 count) {
    count = min(count, set.end - set.first);
    const Particle* const members =
        tree.particles + min(max(place, set.first + count / 2) - count / 2, set.end - count);
    u32 bound = 0;
#pragma unroll 2
    for (u32 index = 0; index < count; ++index) bound = max(bound, distance_to(load_whole(members + index), target));
    return bound;
}

// `earlier` is in the order in which the members were given, and has places within the set.
KERNEL find_earlier(Tree tree, Batch batch, u32 neighbours, uint2* __restrict__ earlier, Slice slice) {
    const Slot packet = batch.slot(slice.warp(), 5);
    if (!packet.exists(5)) return;
    const Span set = {packet.start, packet.start + packet.size};
    const u32 place = set.first + packet.index * WARP + lane();
    const Particle self = load_whole(tree.particles + min(place, set.end - 1));
    const Position target = {self.x, self.y, self.z};

    const u32 bound = bound_of_nearest(tree, set, place, target, neighbours);
    const u64 nobody = u64(bound) << 32 | ALONE;
    TwoEarlier two = {target, bound + 1, self.input_index, nobody, nobody};
    sweep(tree, set, two);

    const auto distance = [](u64 neighbour) { return u32(neighbour) == ALONE ? 0 : u32(neighbour >> 32); };
    const u32 least = distance(two.least), second = distance(two.second);
    Nearer nearer = {target, max(least, second), neighbours, least, second, 0, 0};
    sweep(tree, set, nearer);

    const auto kept = [&](u32 index, u32 below) {
        return index != ALONE && below < neighbours ? index - set.first : ALONE;
    };
    if (place < set.end) {
        earlier[self.input_index] =
            make_uint2(kept(two.least, nearer.below_least), kept(two.second, nearer.below_second));
    }
}
