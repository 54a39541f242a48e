// A warp or a whole block that works on one item, and what its threads do together. All of them must make each call.
#pragma once
#include "warp.cuh"

template <u32 THREADS>
struct Crew {
    static_assert(THREADS == WARP || THREADS == BLOCK, "there is no barrier for others");
    static constexpr u32 SIZE = THREADS;

    static DEVICE u32 rank() { return threadIdx.x % SIZE; }

    static DEVICE void wait() { SIZE == WARP ? __syncwarp() : __syncthreads(); }

    // Shows `visit` each warp's number in the crew and the `value` of its lane like this one, in order. It also waits.
    template <class T, class Visit>
    static DEVICE void for_each_warp(T value, Visit visit) {
        wait();
        if (SIZE == WARP) return visit(0, value);
        __shared__ T values[BLOCK];
        values[threadIdx.x] = value;
        wait();
#pragma unroll
        for (u32 warp = 0; warp < WARPS; ++warp) visit(warp, values[warp * WARP + lane()]);
    }

    // A place in a list for each thread that wants one, in the threads' order.
    static DEVICE u32 append_if(bool wanted, u32& length) {
        const u32 lanes = lanes_where(wanted);
        u32 place = length + __popc(lanes & lanes_below());
        for_each_warp(u32(__popc(lanes)), [&](u32 warp, u32 count) {
            place += warp < rank() / WARP ? count : 0;
            length += count;
        });
        return place;
    }

    // How many of the numbers below `count` it `holds` for.
    template <class Holds>
    static DEVICE u32 count_where(u32 count, Holds holds) {
        u32 of_warp = 0, total = 0;
#pragma unroll 1
        for (u32 index = rank(); index - rank() < count; index += SIZE) {
            of_warp += __popc(lanes_where(index < count && holds(index)));
        }
        for_each_warp(of_warp, [&](u32, u32 part) { total += part; });
        return total;
    }

    // Which of four sums this thread has from `add_in_order`.
    static DEVICE u32 column() { return lane() / SUM_LANES; }

    // The sum of `term` of the numbers below `count`, in the order of `LaneSums` in cpu/unbinding/sums.rs.
    template <class Term>
    static DEVICE double add_in_order(u32 count, Term term) {
        double total = 0;
#pragma unroll 1
        for (u32 first = 0; first < count; first += SIZE / WARP * SUM_PART) {
            const u32 start = first + rank() / WARP * SUM_PART, end = min(start + SUM_PART, count);
            double sum = 0;
#pragma unroll 2
            for (u32 index = start + lane() % SUM_LANES; index < end; index += SUM_LANES) sum += term(index);
#pragma unroll
            for (u32 distance = SUM_LANES / 2; distance > 0; distance /= 2) {
                sum += __shfl_xor_sync(ALL_LANES, sum, distance);
            }
            for_each_warp(sum, [&](u32, double part) { total += part; });
        }
        return total;
    }
};
