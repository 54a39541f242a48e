// The depth that a few sources add at many targets, as in cpu/gravity/fields.rs.
//
// A warp takes 32 consecutive targets of a set, a lane each, and meets the set's sources in order. A source takes the
// spline if it is within that law's reach of any of the 32, and otherwise the plain law.
#pragma once
#include "sets.cuh"

KERNEL sum_fields(Members targets, Members sources, const Frame* __restrict__ frames, Gravity gravity,
                  float* __restrict__ fields, Slice slice) {
    const Slot group = targets.batch.slot(slice.warp(), 5);
    if (!group.exists(5)) return;
    const Frame frame = frames[group.set];
    const u32 own = group.index * WARP + lane();
    Sums sums = {targets.source(group.start + min(own, group.size - 1), frame, gravity), true};
    const float softest = warp_min(sums.target.sharpness);

    // A source's position, and then the spline's reach squared.
    __shared__ float4 shared_points[WARPS][WARP];
    __shared__ float2 shared_masses_and_sharpness[WARPS][WARP];
    float4* const points = shared_points[warp_in_block()];
    float2* const masses_and_sharpness = shared_masses_and_sharpness[warp_in_block()];
    const u32 end = sources.batch.starts[group.set + 1];
#pragma unroll 1
    for (u32 first = sources.batch.starts[group.set]; first < end; first += WARP) {
        const auto [at, sharpness] = sources.source(min(first + lane(), end - 1), frame, gravity);
        const float softer = fminf(sharpness, softest);
        points[lane()] = make_float4(at.x, at.y, at.z, 1 / (softer * softer));
        masses_and_sharpness[lane()] = make_float2(at.w, sharpness);
        __syncwarp();
#pragma unroll 4
        for (u32 index = 0; index < min(end - first, WARP); ++index) {
            const float4 point = points[index];
            const auto [mass, its_sharpness] = masses_and_sharpness[index];
            const float r_squared = separation(sums.target.point, point, TINY);
            if (any_lane(r_squared < point.w)) {
                sums.second = fmaf(mass, spline(r_squared, fminf(its_sharpness, sums.target.sharpness)), sums.second);
            } else {
                const Root root = inverse_root(r_squared);
                sums.plain = fmaf(root.guess * mass, root.correction, sums.plain);
            }
        }
        __syncwarp();
    }
    if (own < group.size) fields[group.start + own] = sums.depth();
}
