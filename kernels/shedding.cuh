// One round of unbinding for many candidates, as in cpu/unbinding/shedding.rs. A block takes a large candidate, and a
// warp a small one.
//
// A candidate's members and their depths stay in its own run of two arrays. Those that leave go to the end of the run.
#pragma once
#include "binding.cuh"
#include "crew.cuh"

constexpr double SHARE_A_PASS = 0.02, RENEWAL = 0.2;
constexpr u32 LEAST_A_PASS = 5;

enum Renewal : u32 { FIRST_SUM, FRESH_SUM, SUBTRACTION };

struct Trial {
    // The three components, and then the mass.
    double momentum[4];
    double mass_before_turn;
    // These two are set once all its members are bound: the sum of mass times depth, and its place among those kept.
    double weighted_depth;
    u32 kept_at;
    u32 first, left;
    // How its potential has been renewed, and where that starts among the results.
    u32 renewal, renewed_at;
    Position anchor;
};

struct Bench {
    u32* members;
    float* depths;
    // Room for the members that are not bound.
    u64* words;
    // This round's results: the members that were summed afresh with their depths, and the depths to subtract.
    const u32* summed;
    const float *sums, *fields;
    // Each survivor's members, their depths, and keys that sort as their energies do.
    u32 *kept_count, *kept_members;
    float* kept_depths;
    u32* kept_keys;
};

template <class Crew>
struct Shedder {
    const Bodies& bodies;
    const Gravity& gravity;
    u32* members;
    float* depths;
    u64* words;
    u32 left;
    Frame frame;
    // Each thread has the part that `Crew::column` names.
    double momentum;

    DEVICE void renew(const Bench& bench, u32 renewal, u32 at) {
#pragma unroll 1
        for (u32 place = Crew::rank(); place < left; place += Crew::SIZE) {
            if (renewal == FIRST_SUM) members[place] = bench.summed[at + place];
            depths[place] = renewal == SUBTRACTION ? depths[place] - bench.fields[at + place] : bench.sums[at + place];
        }
        Crew::wait();
        if (renewal == FIRST_SUM) momentum = momentum_of(members, left);
    }

    DEVICE double momentum_of(const u32* list, u32 count) const {
        const u32 axis = min(Crew::column(), 2u);
        const u32 from = axis == 0 ? frame.anchor.x : axis == 1 ? frame.anchor.y : frame.anchor.z;
        return Crew::add_in_order(count, [&](u32 place) {
            const u32 body = list[place];
            const i32 steps = (&bodies.positions[body].x)[axis] - from;
            const float motion = gravity.flow * (steps * gravity.scale) + (&bodies.velocities[body].x)[axis];
            return double(bodies.masses.of(body)) * (Crew::column() < 3 ? motion : 1);
        });
    }

    DEVICE void follow_centre_of_mass() {
        const float mean = momentum / __shfl_sync(ALL_LANES, momentum, 3 * SUM_LANES);
        const auto along = [&](u32 axis) { return __shfl_sync(ALL_LANES, mean, axis * SUM_LANES); };
        frame.velocity = {along(0), along(1), along(2)};
    }

    DEVICE float energy_at(u32 place) const { return energy_of(gravity, frame, bodies, members[place], depths[place]); }

    // Lists the places of positive energy, in order, as the low halves of words that sort by falling energy.
    DEVICE u32 list_unbound() {
        u32 count = 0;
#pragma unroll 1
        for (u32 place = Crew::rank(); place - Crew::rank() < left; place += Crew::SIZE) {
            const float energy = place < left ? energy_at(place) : 0;
            const u32 slot = Crew::append_if(energy > 0, count);
            if (energy > 0) words[slot] = u64(~__float_as_uint(energy)) << 32 | place;
        }
        Crew::wait();
        return count;
    }

    // Keeps the `most` least of more words than that, in order. No two are equal, so some limit parts them.
    DEVICE void keep_least(u32 count, u32 most) {
        u64 limit = 1ull << 63;
#pragma unroll 1
        for (u64 bit = limit / 2; bit != 0; bit /= 2) {
            const u32 below = Crew::count_where(count, [&](u32 index) { return words[index] < (limit | bit); });
            if (below <= most) limit |= bit;
            if (below == most) break;
        }
        u32 kept = 0;
#pragma unroll 1
        for (u32 index = Crew::rank(); index - Crew::rank() < count; index += Crew::SIZE) {
            const u64 word = index < count ? words[index] : limit;
            const u32 slot = Crew::append_if(word < limit, kept);
            if (word < limit) words[slot] = word;
        }
        Crew::wait();
    }

    // The first that leaves changes places with the first that stays among the last `count`, and so on.
    DEVICE void remove(u32 count) {
        left -= count;
        const auto leaving_before = [&](u32 place) {
            return first_failing(0, count, [&](u32 index) { return u32(words[index]) < place; });
        };
        const u32 holes = leaving_before(left);
#pragma unroll 1
        for (u32 place = left + Crew::rank(); place < left + count; place += Crew::SIZE) {
            const u32 before = leaving_before(place);
            if (before < count && u32(words[before]) == place) continue;
            const u32 hole = words[place - left - (before - holes)], leaver = members[hole];
            members[hole] = members[place], depths[hole] = depths[place];
            members[place] = leaver;
        }
        Crew::wait();
        momentum -= momentum_of(members + left, count);
    }

    DEVICE void shed(u32 least) {
        const u32 at_first = left;
        do {
            follow_centre_of_mass();
            const u32 most = max(u32(SHARE_A_PASS * left), LEAST_A_PASS), unbound = list_unbound();
            if (unbound == 0) return;
            if (unbound > most) keep_least(unbound, most);
            remove(min(unbound, most));
        } while (left >= least && at_first - left < RENEWAL * left);
    }

    DEVICE void keep(const Bench& bench, Trial& trial) const {
        const double weighted = Crew::add_in_order(
            left, [&](u32 place) { return double(bodies.masses.of(members[place])) * depths[place]; });
        u32 at = from_lane(Crew::rank() == 0 ? atomicAdd(bench.kept_count, left) : 0, 0);
        Crew::for_each_warp(at, [&](u32 warp, u32 its) { at = warp == 0 ? its : at; });
        if (Crew::rank() == 0) trial.weighted_depth = weighted, trial.kept_at = at;
#pragma unroll 1
        for (u32 place = Crew::rank(); place < left; place += Crew::SIZE) {
            bench.kept_members[at + place] = members[place], bench.kept_depths[at + place] = depths[place];
            bench.kept_keys[at + place] = ordered_bits(energy_at(place));
        }
    }
};

template <class Crew>
DEVICE void take_turn(Trial& trial, const Bench& bench, const Bodies& bodies, const Gravity& gravity, u32 least) {
    const u32 first = trial.first, at_first = trial.left;
    double& momentum = trial.momentum[u64(threadIdx.x) / SUM_LANES % 4];
    Shedder<Crew> shedder = {
        bodies,         gravity, bench.members + first, bench.depths + first, bench.words + first, at_first,
        {trial.anchor}, momentum};
    shedder.renew(bench, trial.renewal, trial.renewed_at);
    if (Crew::rank() == WARP - 1) trial.mass_before_turn = shedder.momentum;
    shedder.shed(least);
    if (shedder.left == at_first) shedder.keep(bench, trial);
    if (Crew::rank() < WARP && lane() % SUM_LANES == 0) momentum = shedder.momentum;
    if (Crew::rank() == 0) trial.left = shedder.left;
}

// The first `large` of the trials have a block each.
KERNEL shed_members(Trial* trials, u32 count, u32 large, Bench bench, Bodies bodies, Gravity gravity, u32 least,
                    Slice slice) {
    if (slice.block() < large) return take_turn<Crew<BLOCK>>(trials[slice.block()], bench, bodies, gravity, least);
    const u32 own = large + (slice.block() - large) * WARPS + warp_in_block();
    if (own < count) take_turn<Crew<WARP>>(trials[own], bench, bodies, gravity, least);
}

// Lays pieces of an array end to end. A piece is where it starts in `joined`, and where in `words`. A thread a word.
KERNEL join_pieces(const uint2* __restrict__ pieces, u32 piece_count, const u32* __restrict__ words, u32 count,
                   u32* __restrict__ joined) {
    const u32 index = thread_index();
    if (index >= count) return;
    const uint2 piece = pieces[first_failing(1, piece_count, [&](u32 next) { return pieces[next].x <= index; }) - 1];
    joined[index] = words[piece.y + (index - piece.x)];
}
