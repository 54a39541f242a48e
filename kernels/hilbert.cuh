// Places along the Hilbert curve, exactly as in src/ground/space/hilbert.rs.
#pragma once
#include "grid.cuh"

DEVICE u32 spread(u32 value) {
    value &= 0x3ff;
    value = (value | value << 16) & 0x030000ff;
    value = (value | value << 8) & 0x0300f00f;
    value = (value | value << 4) & 0x030c30c3;
    return (value | value << 2) & 0x09249249;
}

// The first ten levels in bits 30 to 59. With `fine`, the next ten follow them.
DEVICE u64 hilbert_key(Position p, bool fine) {
#pragma unroll 2
    for (u32 bit = 1u << 31; bit > 1u << (fine ? 11 : 21); bit >>= 1) {
        const auto reflect_or_swap = [&](u32& other) {
            const u32 difference = (p.x ^ other) & (bit - 1);
            const bool reflects = other & bit;
            p.x ^= reflects ? bit - 1 : difference;
            other ^= reflects ? 0 : difference;
        };
        p.x ^= p.x & bit ? bit - 1 : 0;
        reflect_or_swap(p.y);
        reflect_or_swap(p.z);
    }
    p.y ^= p.x;
    p.z ^= p.y;
    u32 parity = p.z >> 1;
#pragma unroll
    for (u32 distance = 1; distance < 32; distance *= 2) parity ^= parity >> distance;
    const auto word = [&](u32 shift) {
        return spread((p.x ^ parity) >> shift) << 2 | spread((p.y ^ parity) >> shift) << 1 |
               spread((p.z ^ parity) >> shift);
    };
    return u64(word(22)) << 30 | (fine ? word(12) : 0);
}
