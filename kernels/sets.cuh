// Keys the members of each set of a batch, and builds each set's tree of monopoles, as cpu/gravity/sorted_set.rs does.
//
// A thread takes a member or a node, whatever set it is in, so a batch is one launch whatever its sets' sizes.
#pragma once
#include "gravity.cuh"
#include "tree.cuh"

// `heats` may be null.
struct Bodies {
    const Position* positions;
    const Vector* velocities;
    const u64* ids;
    const u64* sources;
    const float* heats;
    Masses masses;

    DEVICE u32 type_of(u32 body) const { return sources[body] >> 56; }

    // Wind counts as gas.
    DEVICE u32 mass_type_of(u32 body) const { return sources[body] >> 55 & 1 ? 0 : type_of(body); }
};

// One run of 2^shift members of a set.
struct Slot {
    u32 set, start, size, index;

    DEVICE bool exists(u32 shift) const { return size > 0 && index <= (size - 1) >> shift; }
};

struct Batch {
    const u32* starts;
    const u32* members;
    u32 sets, count;

    // Without `members`, the sets are runs of the bodies themselves.
    DEVICE u32 body(u32 member) const { return members ? members[member] : member; }

    // Counting one more for each set leaves room for its last, part-filled run, with no table of offsets.
    DEVICE Slot slot(u32 number, u32 shift) const {
        u32 low = 0, high = sets;
        while (high - low > 1) {
            const u32 middle = (low + high) / 2;
            const bool started = (starts[middle] >> shift) + (shift ? middle : 0) <= number;
            low = started ? middle : low;
            high = started ? high : middle;
        }
        const u32 start = starts[low];
        return {low, start, starts[low + 1] - start, number - (start >> shift) - (shift ? low : 0)};
    }

    // Level after level, each with a quarter of the room of the one below.
    DEVICE u32 first_node(u32 set, u32 start, u32 level) const {
        const u32 room = count + count / 3 + 4;
        return room - (room >> 2 * level) + level * (sets + 2) + (start >> 2 * level) + (level ? set : 0);
    }
};

struct Members {
    Batch batch;
    Bodies bodies;

    DEVICE Source source(u32 member, const Frame& frame, const Gravity& gravity) const {
        const u32 body = batch.members[member];
        const Vector point = gravity.point(frame, bodies.positions[body]);
        const float sharpness = gravity.is_spline ? gravity.sharpness_of(bodies.type_of(body)) : 0;
        return {make_float4(point.x, point.y, point.z, bodies.masses.of(body)), sharpness};
    }
};

struct Nodes {
    float4* points;
    float2* radii_and_sharpness;

    DEVICE Source source(u32 node) const { return {points[node], radii_and_sharpness[node].y}; }
};

// Gives each member a record, and gathers the bits of each set's offsets in `extents`, which starts as zeros.
KERNEL measure_sets(Batch batch, Bodies bodies, const Frame* __restrict__ frames, Record* __restrict__ records,
                    u32* extents) {
    const u32 index = thread_index();
    if (index >= batch.count) return;
    const u32 set = batch.slot(index, 0).set;
    const Position p = bodies.positions[batch.body(index)], from = frames[set].anchor;
    const u32 bit = 1u << (31 - __clz(1 | apart(p.x, from.x) | apart(p.y, from.y) | apart(p.z, from.z)));
    if (load_relaxed(extents + set) < bit) atomicMax(extents + set, bit);
    records[index] = {0, 0, index, set};
}

// Sets of up to `coarse_limit` members get ten levels of the curve, and larger ones twenty.
KERNEL key_sets(Batch batch, Bodies bodies, const Frame* __restrict__ frames, const u32* __restrict__ extents,
                u32 coarse_limit, Record* __restrict__ records) {
    const u32 index = thread_index();
    if (index >= batch.count) return;
    const u32 set = records[index].set, zoom = max(__clz(extents[set]), 1) - 1;
    const Position p = bodies.positions[batch.body(index)], from = frames[set].anchor;
    const auto in_cube = [&](u32 steps) { return steps << zoom ^ 1u << 31; };
    const bool fine = batch.starts[set + 1] - batch.starts[set] > coarse_limit;
    const u64 key = hilbert_key({in_cube(p.x - from.x), in_cube(p.y - from.y), in_cube(p.z - from.z)}, fine);
    records[index] = {u32(key), u32(key >> 32), index, set};
}

// The sorted members are the lowest level of nodes.
KERNEL load_members(Members members, const Frame* __restrict__ frames, Gravity gravity,
                    const Record* __restrict__ records, Nodes nodes) {
    if (thread_index() >= members.batch.count) return;
    const Record record = load_whole(records + thread_index());
    const Source member = members.source(record.index, frames[record.set], gravity);
    nodes.points[thread_index()] = member.point;
    nodes.radii_and_sharpness[thread_index()] = make_float2(0, member.sharpness);
}

KERNEL build_level(Batch batch, u32 level, Nodes nodes) {
    const Slot slot = batch.slot(thread_index(), 2 * level);
    if (slot.size <= DIRECT_LIMIT || !slot.exists(2 * level)) return;
    const u32 first_child = batch.first_node(slot.set, slot.start, level - 1) + 4 * slot.index;
    const u32 children = min(((slot.size - 1) >> 2 * (level - 1)) + 1 - 4 * slot.index, 4u);
    const float4 first = nodes.points[first_child];
    float4 moments = {};
    float mass = 0, radius = 0;
#pragma unroll 1
    for (u32 child = 0; child < children; ++child) {
        const auto [point, sharpness] = nodes.source(first_child + child);
        moments = make_float4(fmaf(point.w, point.x - first.x, moments.x), fmaf(point.w, point.y - first.y, moments.y),
                              fmaf(point.w, point.z - first.z, moments.z), fmaf(point.w, sharpness, moments.w));
        mass += point.w;
    }
    const float4 centre =
        make_float4(first.x + moments.x / mass, first.y + moments.y / mass, first.z + moments.z / mass, mass);
#pragma unroll 1
    for (u32 child = first_child; child < first_child + children; ++child) {
        radius = fmaxf(radius, sqrtf(separation(nodes.points[child], centre, 0)) + nodes.radii_and_sharpness[child].x);
    }
    const u32 node = batch.first_node(slot.set, slot.start, level) + slot.index;
    nodes.points[node] = centre;
    nodes.radii_and_sharpness[node] = make_float2(radius, moments.w / mass);
}
