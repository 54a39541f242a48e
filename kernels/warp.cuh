// Types, thread indices and warp-wide operations that all kernels share.
#pragma once

#include "sizes.cuh"

using u32 = unsigned;
using i32 = int;
using u64 = unsigned long long;
using i64 = long long;

// Four resident blocks are half of an sm_80 multiprocessor's threads, which caps a kernel at 64 registers.
#define KERNEL extern "C" __global__ __launch_bounds__(BLOCK, 4) void
#define DEVICE __device__ __forceinline__

constexpr u32 WARPS = BLOCK / WARP;
// Every warp-wide operation is reached by all lanes, so a kernel that has one never returns from part of a warp.
constexpr u32 ALL_LANES = ~0u;

DEVICE u32 thread_index() { return blockIdx.x * BLOCK + threadIdx.x; }
DEVICE u32 warp_in_block() { return threadIdx.x / WARP; }
DEVICE u32 lane() { return threadIdx.x % WARP; }
DEVICE u32 lanes_below() { return (1u << lane()) - 1; }
DEVICE u32 lanes_up_to_mine() { return (2u << lane()) - 1; }
DEVICE u32 lanes_where(bool vote) { return __ballot_sync(ALL_LANES, vote); }
DEVICE bool any_lane(bool vote) { return __any_sync(ALL_LANES, vote); }
DEVICE u32 from_lane(u32 value, u32 source) { return __shfl_sync(ALL_LANES, value, source); }

// Reads a 16-byte structure in one instruction. The compiler would split it at a field of another width.
template <class T>
DEVICE T load_whole(const T* address) {
    static_assert(sizeof(T) == sizeof(uint4) && alignof(T) == alignof(uint4), "not one vector");
    const uint4 vector = *reinterpret_cast<const uint4*>(address);
    T whole;
    memcpy(&whole, &vector, sizeof whole);
    return whole;
}

// For a word that other threads write during the same launch. A plain access would be a data race, and could be
// served for ever from a register or from the multiprocessor's own cache.
DEVICE u32 load_relaxed(const u32* address) {
    u32 value;
    asm volatile("ld.relaxed.gpu.global.u32 %0, [%1];"
                 : "=r"(value)
                 : "l"(__cvta_generic_to_global(address))
                 : "memory");
    return value;
}

DEVICE void store_relaxed(u32* address, u32 value) {
    asm volatile("st.relaxed.gpu.global.u32 [%0], %1;"
                 :
                 : "l"(__cvta_generic_to_global(address)), "r"(value)
                 : "memory");
}

// For kernels in which a whole warp takes one item.
DEVICE u32 warp_index() { return blockIdx.x * WARPS + warp_in_block(); }

// The last parameter of a kernel that the host cuts into several launches. Its methods stand for blockIdx.x,
// thread_index() and warp_index(), which count within one launch only.
struct Slice {
    u32 first_block;

    DEVICE u32 block() const { return first_block + blockIdx.x; }
    DEVICE u32 thread() const { return block() * BLOCK + threadIdx.x; }
    DEVICE u32 warp() const { return block() * WARPS + warp_in_block(); }
};

// The first number from `low` to `high` for which `holds` is false. It must be false for all after that one too.
template <class Holds>
DEVICE u32 first_failing(u32 low, u32 high, Holds holds) {
    while (low < high) {
        const u32 middle = low + (high - low) / 2;
        const bool held = holds(middle);
        low = held ? middle + 1 : low;
        high = held ? high : middle;
    }
    return low;
}

// Gives every lane the combination of all the lanes' values.
template <class T, class Combine>
DEVICE T across_warp(T value, Combine combine) {
#pragma unroll
    for (u32 distance = 1; distance < WARP; distance *= 2) {
        value = combine(value, __shfl_xor_sync(ALL_LANES, value, distance));
    }
    return value;
}

template <class T>
DEVICE T warp_min(T value) {
    return across_warp(value, [](T a, T b) { return min(a, b); });
}

template <class T>
DEVICE T warp_max(T value) {
    return across_warp(value, [](T a, T b) { return max(a, b); });
}

DEVICE u64 warp_sum(u64 value) {
    return across_warp(value, [](u64 a, u64 b) { return a + b; });
}

// A place in a list for each lane that wants one, from one atomic addition to the list's length.
DEVICE u32 append_if(bool wanted, u32* length) {
    const u32 lanes = lanes_where(wanted);
    const u32 first = lane() == 0 && lanes != 0 ? atomicAdd(length, __popc(lanes)) : 0;
    return from_lane(first, 0) + __popc(lanes & lanes_below());
}
