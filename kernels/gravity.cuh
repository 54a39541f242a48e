// The force laws and the sums over pairs, bit for bit as in src/backend/gravity.rs and cpu/gravity/law.rs.
#pragma once
#include "grid.cuh"

struct Vector {
    float x, y, z;
};

struct Frame {
    Position anchor;
    Vector velocity;
};

struct Gravity {
    u32 is_spline;
    float scale, strength, flow;
    u32 ranked_types;
    float sharpness[8];

    DEVICE Vector point(const Frame& frame, const Position& p) const {
        const Position& from = frame.anchor;
        return {i32(p.x - from.x) * scale, i32(p.y - from.y) * scale, i32(p.z - from.z) * scale};
    }

    // Indexing the parameter would copy it to the stack.
    DEVICE float sharpness_of(u32 type) const {
        float chosen = 0;
#pragma unroll
        for (u32 other = 0; other < 8; ++other) chosen = other == type ? sharpness[other] : chosen;
        return chosen;
    }
};

// A member or a node.
struct Source {
    float4 point;  // w is the mass.
    float sharpness;
};

constexpr float FACTOR = 0.6631516f, TINY = 1e-20f;
constexpr u32 NO_LANE = ~0u;

DEVICE float squared(float x, float y, float z, float start) { return fmaf(x, x, fmaf(y, y, fmaf(z, z, start))); }

DEVICE float separation(const float4& a, const float4& b, float start) {
    return squared(a.x - b.x, a.y - b.y, a.z - b.z, start);
}

struct Root {
    float guess, correction;
};

DEVICE Root inverse_root(float x) {
    const float guess = __uint_as_float(0x5f200000 - (__float_as_uint(x) >> 1));
    const float error = fmaf(x * guess, guess, -1.327694f);
    return {guess, fmaf(error, error, 1.4074733f)};
}

DEVICE float spline(float r_squared, float sharpness) {
    const Root root = inverse_root(r_squared);
    const float inverse = root.guess * root.correction * FACTOR, u = r_squared * inverse * sharpness;
    const float inner = fmaf(u * u, fmaf(u * u, fmaf(u, -6.4f, 9.6f), -16.0f / 3), 2.8f) * sharpness;
    const float outer = fmaf(u * u, fmaf(u, fmaf(u, fmaf(u, 32.0f / 15, -9.6f), 16), -32.0f / 3), 3.2f);
    return u < 0.5f ? inner : u < 1 ? fmaf(outer, sharpness, inverse * (-1.0f / 15)) : inverse;
}

// One lane's target and its sums. The warp's lanes offer sources, and every lane adds them all in the lanes' order.
struct Sums {
    Source target;
    bool is_spline;
    float plain, second;

    DEVICE float depth() const { return fmaf(plain, FACTOR, second * (is_spline ? 1 : FACTOR)); }

    // If MAY_BE_OWN, the source at `own` among those offered is this lane's target.
    template <bool MAY_BE_OWN>
    DEVICE void add(bool offered, const Source& source, bool to_second, u32 own) {
        const bool by_spline = to_second && is_spline;
        __shared__ float4 points[WARPS][WARP];
        __shared__ float sharpness[WARPS][WARP];
        const u32 lanes = lanes_where(offered), count = __popc(lanes), warp = warp_in_block();
        if (offered) {
            points[warp][__popc(lanes & lanes_below())] = source.point;
            if (by_spline) sharpness[warp][__popc(lanes & lanes_below())] = source.sharpness;
        }
        __syncwarp();
        if (by_spline) {
#pragma unroll 2
            for (u32 i = 0; i < count; ++i) {
                const float4 point = points[warp][i];
                const float law =
                    spline(separation(target.point, point, TINY), fminf(sharpness[warp][i], target.sharpness));
                second = fmaf(MAY_BE_OWN && i == own ? 0 : point.w, law, second);
            }
        } else {
            const float start = is_spline ? TINY : 1;
            float sum = to_second ? second : plain;
#pragma unroll 4
            for (u32 i = 0; i < count; ++i) {
                const float4 point = points[warp][i];
                const Root root = inverse_root(separation(target.point, point, start));
                sum = fmaf(root.guess * (MAY_BE_OWN && i == own ? 0 : point.w), root.correction, sum);
            }
            plain = to_second ? plain : sum, second = to_second ? sum : second;
        }
        __syncwarp();
    }
};
