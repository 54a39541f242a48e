// The peak of each set's rotation curve, as `backend::Orbit`. A thread takes a member.
//
// With unequal masses the enclosed weights are prefix sums. These wrap at 32 bits, and a second sum counts the wraps.
#pragma once
#include "sets.cuh"

KERNEL weigh_members(Batch batch, Bodies bodies, float scale, const Record* __restrict__ records,
                     u32* __restrict__ weights) {
    if (thread_index() >= batch.count) return;
    const float mass = bodies.masses.of(batch.members[records[thread_index()].index]);
    weights[thread_index()] = max(__float2uint_rz(mass * scale), 1u);
}

KERNEL mark_wraps(u32 count, const u32* __restrict__ sums, u32* __restrict__ wraps) {
    if (thread_index() < count) wraps[thread_index()] = sums[thread_index() + 1] < sums[thread_index()];
}

// Without `sums` every weight is 1. `peaks` starts as zeros.
KERNEL find_peaks(Batch batch, const Record* __restrict__ records, const u32* __restrict__ sums,
                  const u32* __restrict__ wraps, float softening, u64* peaks) {
    if (thread_index() - lane() >= batch.count) return;
    const u32 index = min(thread_index(), batch.count - 1);
    const Record record = load_whole(records + index);
    const auto before = [&](u32 place) { return sums ? u64(wraps[place]) << 32 | sums[place] : place; };
    const i64 enclosed = before(index + 1) - before(batch.starts[record.set]);
    const float height = __ll2float_rn(enclosed) / fmaxf(sqrtf(__uint_as_float(record.high)), softening);
    u64 peak = u64(__float_as_uint(height)) << 32 | ~record.high;
#pragma unroll
    for (u32 distance = 1; distance < WARP; distance *= 2) {
        const u64 other = __shfl_down_sync(ALL_LANES, peak, distance);
        if (__shfl_down_sync(ALL_LANES, record.set, distance) == record.set) peak = max(peak, other);
    }
    const bool leads = __shfl_up_sync(ALL_LANES, record.set, 1) != record.set;
    if (leads || lane() == 0) atomicMax(peaks + record.set, peak);
}
