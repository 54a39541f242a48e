// Counts the groups, and lists their members by a stable sort.
#pragma once
#include "label.cuh"
#include "records.cuh"

// A block takes a tile. The first label to claim a slot of its table is counted there, so a large group costs one
// global atomic a block. `sizes` starts as zeros.
KERNEL count_groups(const u32* __restrict__ labels, u32 count, u32* sizes) {
    __shared__ u32 owners[BLOCK], counts[BLOCK];
    owners[threadIdx.x] = ALONE, counts[threadIdx.x] = 0;
    __syncthreads();
#pragma unroll 2
    for (u32 item = threadIdx.x; item < LABEL_TILE; item += BLOCK) {
        const u32 index = blockIdx.x * LABEL_TILE + item, label = index < count ? labels[index] : ALONE;
        if (label == ALONE) continue;
        const u32 owner = atomicCAS(&owners[label % BLOCK], ALONE, label);
        if (owner == ALONE || owner == label) {
            atomicAdd(&counts[label % BLOCK], 1);
        } else {
            atomicAdd(sizes + label, 1);
        }
    }
    __syncthreads();
    if (counts[threadIdx.x] > 0) atomicAdd(sizes + owners[threadIdx.x], counts[threadIdx.x]);
}

// A thread a particle of one part, whose records start at `first`. Those of no list sort last.
KERNEL key_members(const u32* __restrict__ labels, u32 count, u32 first, const u32* __restrict__ list_of, u32 lists,
                   Record* __restrict__ records) {
    if (thread_index() >= count) return;
    const u32 label = labels[thread_index()];
    records[first + thread_index()] = {label == ALONE ? lists : min(list_of[label], lists), 0, first + thread_index()};
}

// A thread a sorted record, of which the first `members` are listed. It heeds only the particles of one part.
KERNEL place_members(const Record* __restrict__ records, u32 record_count, u32 members, u32 first, u32 count,
                     const Position* __restrict__ positions, u32* __restrict__ places, Position* __restrict__ listed) {
    const u32 place = thread_index();
    if (place >= record_count) return;
    const u32 particle = records[place].index - first;
    if (particle >= count) return;
    places[particle] = place < members ? place : ALONE;
    if (place < members) listed[place] = positions[particle];
}
