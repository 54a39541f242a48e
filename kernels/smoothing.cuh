// Smoothing lengths and smoothed masses, as in cpu/search/smoothing.rs.
//
// A warp takes a packet of consecutive targets of one run. A team of lanes takes each target, and shares out the points
// that the sweep offers. A target needs no guess at its length: its limit falls whenever its shortlist fills.
#pragma once
#include "packet.cuh"
#include "sets.cuh"
#include "shortlist.cuh"

// Runs of targets, each of which `order` has along the Hilbert curve.
struct Targets {
    Batch runs;
    const Position* positions;
    const Record* order;

    DEVICE u32 index_at(u32 place) const { return order[place].index; }

    // Whether the targets at two places of the order have the same position and length.
    DEVICE bool are_twins(u32 first, u32 second, const float* lengths) const {
        const u32 a = index_at(first), b = index_at(second);
        if (lengths[a] != lengths[b]) return false;
        const Position p = positions[a], q = positions[b];
        return p.x == q.x && p.y == q.y && p.z == q.z;
    }
};

// The place in the order of this lane's target. Teams beyond the end of a run repeat its last target.
struct Seat {
    u32 place;
    bool is_in_packet, answers;
};

DEVICE Seat seat_in(const Batch& runs, u32 packet, Team team) {
    const u32 team_shift = 31 - __clz(team.size), shift = 5 - team_shift;
    const Slot slot = runs.slot(packet, shift);
    const u32 own = (slot.index << shift) + (lane() >> team_shift);
    return {slot.start + min(own, slot.size - 1), slot.exists(shift), own < slot.size && team.seat() == 0};
}

// The cubic spline about one target.
struct Window {
    float inverse;
    u32 limit;

    DEVICE static Window of(float length) { return {1 / length, __float_as_uint(length * length)}; }

    DEVICE u32 term(u32 distance, float weight) const {
        const float u = sqrtf(__uint_as_float(distance)) * inverse, rest = fmaxf(1 - u, 0);
        const float inner = 1 - 6 * (u * u) * rest, outer = 2 * (rest * rest) * rest;
        const u32 whole = __float2uint_rz(weight * (u < 0.5f ? inner : outer));
        return distance < limit ? whole : 0;
    }
};

// The list has every distance so far that is below the limit. Once there is a limit, it has `count` up to it.
struct NearestFew {
    static constexpr bool SKIPS_REPEATS = false, STARTS_BLIND = true;
    Position target;
    u32 limit, count;
    Shortlist list;

    DEVICE u32 tag(u32, bool is_near) const { return is_near ? 0 : FAR; }

    DEVICE void meet(const Particle* points, u32 offered) {
        const u32 step = list.team.size;
        points += list.team.seat();
#pragma unroll 1
        for (const Particle* const end = points + offered; points < end; points += step) {
            if (any_lane(list.is_full())) limit = list.trim(count, limit);
            const Particle point = load_whole(points);
            const u32 distance = max(distance_to(point, target), point.input_index);
            list.add_if(distance < limit, distance);
        }
    }
};

// The tree has more than `neighbours` particles. If all have one `weight`, which is the scaled mass, it finds the
// smoothed masses too. Otherwise `sums` is null.
KERNEL find_lengths(Tree tree, Targets targets, u32 neighbours, u32 team_size, float weight,
                    float* __restrict__ lengths, u64* __restrict__ sums, Slice slice) {
    const Team team = Team::of(team_size);
    const Seat seat = seat_in(targets.runs, slice.warp(), team);
    if (!seat.is_in_packet) return;
    const u32 index = targets.index_at(seat.place);
    NearestFew search = {targets.positions[index], FAR, neighbours + 1, Shortlist::empty(team)};
    sweep(tree, {0, tree.count}, search);

    const Cut cut = search.list.cut(neighbours, neighbours, search.limit);
    const uint2 pair = search.list.either_side(cut.at);
    const float length =
        0.5f * (sqrtf(__uint_as_float(cut.is_tied ? cut.at : pair.x)) + sqrtf(__uint_as_float(pair.y)));
    if (seat.answers) lengths[index] = length;
    if (!sums) return;

    const Window window = Window::of(length);
    u64 sum = 0;
    search.list.for_each_four([&](uint4 four) {
        sum += window.term(four.x, weight) + window.term(four.y, weight);
        sum += window.term(four.z, weight) + window.term(four.w, weight);
    });
    sum = team.sum(sum);
    if (seat.answers) sums[index] = sum;
}

struct MassWithin {
    static constexpr bool SKIPS_REPEATS = false, STARTS_BLIND = false;
    static constexpr u32 TEAM = SMALLEST_TEAM;
    Position target;
    u32 limit;
    Window window;
    Masses masses;
    float scale;
    u64 sum;

    DEVICE u32 tag(u32 index, bool is_near) const { return is_near ? __float_as_uint(masses.of(index) * scale) : 0; }

    DEVICE void meet(const Particle* points, u32 offered) {
#pragma unroll 1
        for (u32 index = lane() % TEAM; index < offered; index += TEAM) {
            const Particle point = load_whole(points + index);
            sum += window.term(distance_to(point, target), __uint_as_float(point.input_index));
        }
    }
};

// Targets that coincide could each have all the others in reach. So the first answers for its twins, in `copy_twins`.
KERNEL smooth_masses(Tree tree, Masses masses, float scale, Targets targets, const float* __restrict__ lengths,
                     u64* __restrict__ sums, Slice slice) {
    const Team team = Team::of(MassWithin::TEAM);
    const Seat seat = seat_in(targets.runs, slice.warp(), team);
    if (!seat.is_in_packet) return;
    const u32 index = targets.index_at(seat.place);
    const bool is_twin = seat.place > 0 && targets.are_twins(seat.place - 1, seat.place, lengths);
    const Window window = Window::of(lengths[index]);
    MassWithin search = {targets.positions[index], is_twin ? 0 : window.limit, window, masses, scale, 0};
    sweep(tree, {0, tree.count}, search);
    const u64 sum = team.sum(search.sum);
    if (seat.answers && !is_twin) sums[index] = sum;
}

// A thread a target. The bisection ends at a twin that follows none, even if others come between.
KERNEL copy_twins(Targets targets, const float* __restrict__ lengths, u64* sums) {
    const u32 own = thread_index();
    if (own == 0 || own >= targets.runs.count || !targets.are_twins(own - 1, own, lengths)) return;
    const u32 first = first_failing(0, own - 1, [&](u32 place) { return !targets.are_twins(place, own, lengths); });
    sums[targets.index_at(own)] = sums[targets.index_at(first)];
}
