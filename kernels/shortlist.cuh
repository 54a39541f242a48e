// The least distances that a target has met, in shared memory. A team of 4, 8 or 16 lanes keeps each list.
//
// A list is never sorted. It is cut where counting finds the wanted number below. All the warp's teams call each method
// together.
#pragma once
#include "tree.cuh"

// Cuts that are tried by interpolation alone. After that ties or a clump are likely, so every second try halves.
constexpr u32 SECANT_STEPS = 10;

constexpr u32 SHARE_BYTES = 4 * SHORTLIST_SHARE;

struct Team {
    u32 size, lanes, earlier_lanes;

    DEVICE static Team of(u32 size) {
        const u32 lanes = ((1u << size) - 1) << (lane() & -size);
        return {size, lanes, lanes & lanes_below()};
    }

    DEVICE u32 seat() const { return lane() & (size - 1); }

    template <class T, class Combine>
    DEVICE T across(T value, Combine combine) const {
        const auto with = [&](u32 distance) { value = combine(value, __shfl_xor_sync(ALL_LANES, value, distance)); };
        with(1), with(2);
        if (size > 4) {
            with(4);
            if (size > 8) with(8);
        }
        return value;
    }

    template <class T>
    DEVICE T sum(T value) const {
        return across(value, [](T a, T b) { return a + b; });
    }
};

// If `is_tied`, too few distances are below `at`, and too many are once those equal to it are added.
struct Cut {
    u32 at;
    bool is_tied;
};

struct Shortlist {
    Team team;
    // The team's room starts at `first`. It is in use up to `end`, and FAR from there on. Both count bytes.
    u32 first, end;

    DEVICE static char* room() {
        static_assert(SHORTLIST_SHARE % 8 == 4, "the lanes' vectors must start in different banks");
        __shared__ uint4 vectors[BLOCK * SHORTLIST_SHARE / 4];
        return reinterpret_cast<char*>(vectors);
    }

    template <class T>
    DEVICE static T& at(u32 byte) {
        return *reinterpret_cast<T*>(room() + byte);
    }

    // A barrier must follow before it is used.
    DEVICE static Shortlist empty(Team team) {
        const u32 first = (threadIdx.x - team.seat()) * SHARE_BYTES;
        const Shortlist list = {team, first, first};
#pragma unroll
        for (u32 index = 0; index < SHORTLIST_SHARE / 4; ++index) list.share()[index] = make_uint4(FAR, FAR, FAR, FAR);
        return list;
    }

    DEVICE static uint4* share() { return &at<uint4>(threadIdx.x * SHARE_BYTES); }
    DEVICE u32 size() const { return (end - first) / 4; }
    // Whether it has no room for one more from each lane.
    DEVICE bool is_full() const { return end > first + (SHARE_BYTES - 4) * team.size; }

    DEVICE void add_if(bool wanted, u32 distance) {
        const u32 lanes = lanes_where(wanted), slot = end + 4 * __popc(lanes & team.earlier_lanes);
        end += 4 * __popc(lanes & team.lanes);
        if (wanted) at<u32>(slot) = distance;
    }

    // Gives `work` this lane's share of the whole room.
    template <class Work>
    DEVICE void for_each(Work work) const {
#pragma unroll
        for (u32 index = 0; index < SHORTLIST_SHARE / 4; ++index) {
            const uint4 four = share()[index];
            work(four.x), work(four.y), work(four.z), work(four.w);
        }
    }

    // Gives `work` the distances in use and some more, from the front, four to a lane at a time.
    template <class Work>
    DEVICE void for_each_four(Work work) const {
        u32 byte = first + 16 * team.seat();
#pragma unroll 1
        for (const u32 last = byte + warp_max(end - first); byte < last; byte += 16 * team.size) work(at<uint4>(byte));
    }

    DEVICE u32 count_below(u32 limit) const {
        static_assert(SHORTLIST_SHARE <= 64, "each distance needs a bit");
        // The signs of the differences are shifted into two words.
        u32 signs = 0, others = 0;
        for_each([&](u32 distance) {
            const u32 more = __funnelshift_l(distance - limit, others, 1);
            others = signs, signs = more;
        });
        return team.sum(__popc(signs) + __popc(others));
    }

    // The largest distance below `limit`, and the least from it on. One that does not exist means nothing.
    DEVICE uint2 either_side(u32 limit) const {
        // Less the limit, those below it wrap round and become the largest.
        u32 largest = 0, least = ~0u;
        for_each([&](u32 distance) { largest = max(largest, distance - limit), least = min(least, distance - limit); });
        return make_uint2(team.across(largest, [](u32 a, u32 b) { return max(a, b); }) + limit,
                          team.across(least, [](u32 a, u32 b) { return min(a, b); }) + limit);
    }

    // A cut with from `fewest` to `most` distances below it. There are at least `fewest`, and none is above `bound`.
    DEVICE Cut cut(u32 fewest, u32 most, u32 bound) const {
        if (any_lane(bound == FAR)) bound = either_side(FAR).x;
        u32 low = 0, below_low = 0, high = bound + 1, below_high = size();
        const auto is_open = [&] { return below_high > most && high - low > 1; };
#pragma unroll 1
        for (u32 step = 0; any_lane(is_open()); ++step) {
            float share = (0.5f * (fewest + most) - below_low) / (below_high - below_low);
            // At first the count rises as the squared distance to the power 3/2.
            if (step == 0) share = fmaf(share, 0.8f, 0.2f);
            const float from = __uint_as_float(low), guess = fmaf(share, __uint_as_float(high) - from, from);
            const u32 tried = step >= SECANT_STEPS && step % 2 == 0 ? (low + high) / 2 : __float_as_uint(guess);
            const u32 at = min(max(tried, low + 1), high - 1), below = count_below(at);
            if (is_open()) {
                if (below < fewest) low = at, below_low = below;
                if (below >= fewest) high = at, below_high = below;
            }
        }
        return {below_high > most ? low : high, below_high > most};
    }

    // Keeps the `count` least and up to a sixth more. Returns a new bound, below which it has dropped none.
    DEVICE u32 trim(u32 count, u32 bound) {
        __syncwarp();
        const Cut kept = cut(count, count + count / 6, bound);
        Shortlist shorter = {team, first, first};
        __syncwarp();
        for_each_four([&](uint4& slot) {
            const uint4 four = slot;
            slot = make_uint4(FAR, FAR, FAR, FAR);
            __syncwarp();
            const auto keep = [&](u32 distance) { shorter.add_if(distance < kept.at, distance); };
            keep(four.x), keep(four.y), keep(four.z), keep(four.w);
        });
        end = shorter.end;
#pragma unroll 1
        while (any_lane(size() < count)) add_if(size() + team.seat() < count, kept.at);
        return min(bound, kept.at);
    }
};
