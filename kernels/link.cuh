// Unites the cells that hold a linked pair of particles, with a thread a cell.
#pragma once

#include "neighbours.cuh"

// A pair of cells with up to this many pairs of particles is left to one lane.
constexpr u32 LANE_TESTS = 12;
// With up to this many it is left to one warp, and with more to crowded.cuh.
constexpr u32 WARP_TESTS = 1024;

// A first guess: it tries one particle of each cell, against adjacent cells only. That already makes one group of
// every dense region, so `link_all` can pass over them.
KERNEL link_adjacent(Grid grid, Cells cells, Stencil stencil, u32* parents, Slice slice) {
    const auto linked = [&](bool got, Pair pair) {
        return got && links(grid, cells.first_particle(pair.a), cells.first_particle(pair.b));
    };
    link_neighbours(grid, cells, stencil, parents, slice.thread(), [](Neighbours&) {}, linked);
}

// The particles of a cell.
struct Run {
    u32 start, count;
};

DEVICE Run run_of(const u32* starts, u32 cell) { return {starts[cell], starts[cell + 1] - starts[cell]}; }

struct Runs {
    Run shorter, longer;
};

DEVICE Runs by_length(Run a, Run b) { return {a.count > b.count ? b : a, a.count > b.count ? a : b}; }

// One lane tests all pairs of particles until one links.
DEVICE bool any_link(const Grid& grid, const Particle* particles, Run a, Run b) {
    u32 i = 0, j = 0;
    bool linked;
    do {
        const Particle p = particles[a.start + i], q = particles[b.start + j];
        linked = links(grid, p, q);
        if (++j == b.count) j = 0, ++i;
    } while (!linked && i < a.count);
    return linked;
}

// The same by a whole warp, as a tile of 8 x 4 pairs that moves over all of them.
DEVICE bool any_link_by_warp(const Grid& grid, const Particle* particles, Run a, Run b) {
    const auto [shorter, longer] = by_length(a, b);
#pragma unroll 1
    for (u32 i = 0; i < shorter.count; i += 4) {
        const Particle p = particles[shorter.start + min(i + lane() % 4, shorter.count - 1)];
#pragma unroll 1
        for (u32 j = 0; j < longer.count; j += 8) {
            const Particle q = particles[longer.start + min(j + lane() / 4, longer.count - 1)];
            if (any_lane(links(grid, p, q))) return true;
        }
    }
    return false;
}

// Decides every pair of cells within reach whose `roots` differ, or adds it to `crowded`.
KERNEL link_all(Grid grid, Cells cells, Stencil stencil, u32* parents, const u32* __restrict__ roots,
                Pair* __restrict__ crowded, u32 crowded_room, u64* crowded_count, Slice slice) {
    const u32 my_root = roots[min(slice.thread(), cells.count - 1)];
    const auto sift = [&](Neighbours& neighbours) { neighbours.pass_over(roots, my_root); };

    const auto linked = [&](bool got, Pair pair) {
        Run a = {}, b = {};
        bool found = false, needs_warp = false;
        if (got) {
            a = run_of(cells.starts, pair.a), b = run_of(cells.starts, pair.b);
            const u64 tests = u64(a.count) * b.count;
            if (tests <= LANE_TESTS) {
                found = any_link(grid, cells.particles, a, b);
            } else if (!known_united(parents, pair.a, pair.b)) {
                // A pair for which the list has no room stays with the warp, which is slow but right.
                const u64 entry = tests > WARP_TESTS ? atomicAdd(crowded_count, 1) : crowded_room;
                needs_warp = entry >= crowded_room;
                if (!needs_warp) crowded[entry] = pair;
            }
        }
        for (u32 waiting = lanes_where(needs_warp); waiting != 0; waiting &= waiting - 1) {
            const u32 owner = __ffs(waiting) - 1;
            const auto shared = [&](Run run) { return Run{from_lane(run.start, owner), from_lane(run.count, owner)}; };
            const bool any = any_link_by_warp(grid, cells.particles, shared(a), shared(b));
            found |= any && lane() == owner;
        }
        return found;
    };
    link_neighbours(grid, cells, stencil, parents, slice.thread(), sift, linked);
}
