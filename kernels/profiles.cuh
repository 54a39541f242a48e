// Each set's `backend::Profile`, from its members in order of distance. cpu/profiles.rs is the twin.
//
// A thread takes a ring of consecutive members and adds them up in order. A warp then adds up a set's rings in order,
// a lane for each total. So the sums, which are in double precision, have the same bits on every device.
#pragma once
#include "sets.cuh"

constexpr u32 RING_SHIFT = 5, TYPES = 7;
static_assert(RING == 1 << RING_SHIFT, "a slot is a ring");

struct Yardstick {
    double step, hubble_rate, virial_mass;
};

struct MassSums {
    double mass, radius, x[3], u[3], x_cross_u[3], u_squared, heat;
};

struct Totals {
    MassSums sums;
    double mass_by_type[TYPES], members_by_type[TYPES];

    // TYPES stands for all of them.
    DEVICE double mass_of(u32 type) const { return type < TYPES ? mass_by_type[type] : sums.mass; }
};

constexpr u32 TOTALS = sizeof(Totals) / sizeof(double);
static_assert(TOTALS <= WARP, "a lane for each");

// It starts as zeros. All that threads contend for is a maximum.
struct Profile {
    Totals totals;
    MassSums sphere;
    u64 peak, last_in_sphere;
    u32 below_half[TYPES + 1], from_half[TYPES + 1];
};

struct Ring {
    u32 set, start, first, end;

    // It is empty if the slot is a spare one.
    DEVICE Ring(const Batch& batch, u32 number) {
        const Slot slot = batch.slot(number, RING_SHIFT);
        set = slot.set, start = slot.start, first = start + slot.index * RING;
        end = slot.exists(RING_SHIFT) ? min(first + RING, start + slot.size) : first;
    }
};

DEVICE u32 first_ring(const Batch& batch, u32 set) { return (batch.starts[set] >> RING_SHIFT) + set; }

DEVICE MassSums sums_of(const Members& members, u32 first, u32 end, const Frame& frame, const Yardstick& yardstick) {
    const Bodies& bodies = members.bodies;
    MassSums sums = {};
#pragma unroll 1
    for (u32 member = first; member < end; ++member) {
        const u32 body = members.batch.members[member];
        const Position at = bodies.positions[body];
        const Vector v = bodies.velocities[body];
        const double mass = bodies.masses.of(body);
        sums.mass += mass;
        sums.radius += mass * sqrtf(__uint_as_float(distance_to(at, frame.anchor)));
        sums.heat += mass * (bodies.heats ? bodies.heats[body] : 0);
        const u32 steps[3] = {at.x - frame.anchor.x, at.y - frame.anchor.y, at.z - frame.anchor.z};
        const float own[3] = {v.x, v.y, v.z}, origin[3] = {frame.velocity.x, frame.velocity.y, frame.velocity.z};
        double x[3], p[3];
#pragma unroll
        for (u32 axis = 0; axis < 3; ++axis) {
            x[axis] = i32(steps[axis]) * yardstick.step;
            const double u = double(own[axis]) - origin[axis] + yardstick.hubble_rate * x[axis];
            p[axis] = mass * u;
            sums.x[axis] += mass * x[axis], sums.u[axis] += p[axis], sums.u_squared += p[axis] * u;
        }
#pragma unroll
        for (u32 axis = 0; axis < 3; ++axis) {
            const u32 next = (axis + 1) % 3, last = (axis + 2) % 3;
            sums.x_cross_u[axis] += x[next] * p[last] - x[last] * p[next];
        }
    }
    return sums;
}

KERNEL sum_rings(Members members, const Frame* __restrict__ frames, Yardstick yardstick, Totals* __restrict__ rings,
                 Slice slice) {
    const Ring ring(members.batch, slice.thread());
    if (ring.first == ring.end) return;
    Totals& totals = rings[slice.thread()];
    totals.sums = sums_of(members, ring.first, ring.end, frames[ring.set], yardstick);

    double masses[TYPES] = {};
    u32 counts[TYPES] = {};
#pragma unroll 1
    for (u32 member = ring.first; member < ring.end; ++member) {
        const u32 body = members.batch.members[member];
        const u32 stored = members.bodies.type_of(body), weighed = members.bodies.mass_type_of(body);
        const double mass = members.bodies.masses.of(body);
#pragma unroll
        for (u32 type = 0; type < TYPES; ++type) {
            counts[type] += type == stored;
            if (type == weighed) masses[type] += mass;
        }
    }
#pragma unroll
    for (u32 type = 0; type < TYPES; ++type) {
        totals.mass_by_type[type] = masses[type], totals.members_by_type[type] = counts[type];
    }
}

// Replaces each ring's totals with those of the rings before it.
KERNEL add_up_rings(Batch batch, double* __restrict__ rings, Profile* __restrict__ profiles) {
    const u32 set = warp_index();
    if (set >= batch.sets || lane() >= TOTALS) return;
    const u32 count = (batch.starts[set + 1] - batch.starts[set] + RING - 1) / RING;
    double* own = rings + u64(first_ring(batch, set)) * TOTALS + lane();
    double sum = 0;
#pragma unroll 8
    for (u32 ring = 0; ring < count; ++ring, own += TOTALS) {
        const double term = *own;
        *own = sum;
        sum += term;
    }
    reinterpret_cast<double*>(profiles + set)[lane()] = sum;
}

// Follows the enclosed mass through each ring. blockIdx.y is a type, or TYPES for all of them.
KERNEL read_rings(Members members, const Frame* __restrict__ frames, Yardstick yardstick,
                  const Totals* __restrict__ rings, Profile* profiles, Slice slice) {
    const Ring ring(members.batch, slice.thread());
    if (ring.first == ring.end) return;
    const u32 type = blockIdx.y;
    Profile& profile = profiles[ring.set];
    const double half = 0.5 * profile.totals.mass_of(type), before = rings[slice.thread()].mass_of(type);
    if (half == 0) return;
    const Position centre = frames[ring.set].anchor;
    double within = 0;
    u64 peak = 0;
    u32 last_in_sphere = 0, below_half = 0, from_half = 0;
#pragma unroll 1
    for (u32 member = ring.first; member < ring.end; ++member) {
        const u32 body = members.batch.members[member];
        if (type < TYPES && members.bodies.mass_type_of(body) != type) continue;
        within += members.bodies.masses.of(body);
        const double enclosed = before + within;
        const u32 distance = distance_to(members.bodies.positions[body], centre), place = member - ring.start;
        if (enclosed < half) below_half = max(below_half, distance + 1);
        if (enclosed >= half) from_half = max(from_half, ~distance);
        if (type < TYPES) continue;
        const float radius = sqrtf(__uint_as_float(distance));
        if (enclosed >= yardstick.virial_mass * (double(radius) * radius * radius)) last_in_sphere = place;
        if (place >= TOO_FEW_FOR_AN_ORBIT && distance > 0) {
            peak = max(peak, u64(__float_as_uint(float(enclosed) / radius)) << 32 | ~distance);
        }
    }
    if (below_half != 0) atomicMax(profile.below_half + type, below_half);
    if (from_half != 0) atomicMax(profile.from_half + type, from_half);
    if (last_in_sphere != 0) atomicMax(&profile.last_in_sphere, u64(last_in_sphere));
    if (peak != 0) atomicMax(&profile.peak, peak);
}

// A thread takes a set, and sums the ring in which its virial sphere ends.
KERNEL sum_spheres(Members members, const Frame* __restrict__ frames, Yardstick yardstick,
                   const Totals* __restrict__ rings, Profile* __restrict__ profiles) {
    const u32 set = thread_index();
    if (set >= members.batch.sets) return;
    const u32 start = members.batch.starts[set], last = profiles[set].last_in_sphere;
    if (start == members.batch.starts[set + 1]) return;
    const MassSums rest = sums_of(members, start + last / RING * RING, start + last + 1, frames[set], yardstick);
    const MassSums& before = rings[first_ring(members.batch, set) + last / RING].sums;
    MassSums& sphere = profiles[set].sphere;
    sphere.mass = before.mass + rest.mass, sphere.radius = before.radius + rest.radius;
    sphere.u_squared = before.u_squared + rest.u_squared, sphere.heat = before.heat + rest.heat;
#pragma unroll
    for (u32 axis = 0; axis < 3; ++axis) {
        sphere.x[axis] = before.x[axis] + rest.x[axis], sphere.u[axis] = before.u[axis] + rest.u[axis];
        sphere.x_cross_u[axis] = before.x_cross_u[axis] + rest.x_cross_u[axis];
    }
}
