// The radix sort of sort.cuh, for records that hold their keys.
#pragma once
#include "sort.cuh"

struct alignas(16) Record {
    u32 low, high;  // The key.
    u32 index;
    u32 set;

    DEVICE u64 key() const { return u64(high) << 32 | low; }
};

KERNEL count_key_digits(u32 shift, const Record* __restrict__ records, u32 count, u32* __restrict__ counts) {
    count_tile(records, count, blockIdx.x, counts, [&](const Record& r) { return u32(r.key() >> shift) % DIGITS; });
}

KERNEL scatter_key_digits(u32 shift, const Record* __restrict__ records, u32 count, const u32* __restrict__ offsets,
                          Record* __restrict__ sorted) {
    scatter_tile(records, count, offsets, sorted, [&](const Record& r) { return u32(r.key() >> shift) % DIGITS; });
}
