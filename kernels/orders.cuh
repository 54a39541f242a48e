// The keys by which each set's members are sorted, and the list of them afterwards. A thread takes a member.
#pragma once
#include "sets.cuh"

// Without `keys`, all are 0.
KERNEL key_given(Batch batch, const u32* __restrict__ keys, Record* __restrict__ records) {
    const u32 index = thread_index();
    if (index < batch.count) records[index] = {0, keys ? keys[index] : 0, index, batch.slot(index, 0).set};
}

// Members at one distance keep their order.
KERNEL key_radii(Batch batch, Bodies bodies, const Position* __restrict__ centres, Record* __restrict__ records) {
    const u32 index = thread_index();
    if (index >= batch.count) return;
    const u32 set = batch.slot(index, 0).set;
    records[index] = {index, distance_to(bodies.positions[batch.members[index]], centres[set]), index, set};
}

KERNEL list_sorted(Batch batch, const Record* __restrict__ records, u32* __restrict__ sorted) {
    if (thread_index() < batch.count) sorted[thread_index()] = batch.members[records[thread_index()].index];
}
