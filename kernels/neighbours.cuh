// Goes through the pairs of neighbouring cells.
//
// A thread lists the neighbours of one cell. Its warp pools those pairs in queues and takes them 32 at a time, so the
// lanes stay busy however unevenly the neighbours fall.
#pragma once

#include "cells.cuh"
#include "forest.cuh"

struct alignas(8) Pair {
    u32 a, b;
};

// The cells of one brick that a cell must visit. Each byte of `offset` is 1 + the brick's offset along an axis.
struct alignas(16) Visit {
    u64 cells;
    u32 offset;
    u32 padding;
};

// Visit v of the cell with bit b is at v * 64 + b.
struct Stencil {
    const Visit* table;
    u32 visits;
};

// One warp's pairs, in shared memory. All lanes call each method together.
struct Queue {
    Pair* pairs;
    u32 size;

    // There is room as long as the queue is not `ready`.
    DEVICE void push_if(bool wanted, Pair pair) {
        const u32 lanes = lanes_where(wanted);
        if (wanted) pairs[size + __popc(lanes & lanes_below())] = pair;
        size += __popc(lanes);
    }

    DEVICE bool ready() const { return size >= WARP; }

    // Whether this lane got a pair.
    DEVICE bool pop(Pair& pair) {
        __syncwarp();
        const bool got = lane() < size;
        size -= min(size, WARP);
        if (got) pair = pairs[size + lane()];
        __syncwarp();
        return got;
    }
};

// Steps through the occupied cells that the stencil gives one cell to visit.
struct Neighbours {
    Place place;
    Brick brick;
    u64 remaining;

    DEVICE void enter(const Grid& grid, const Cells& cells, const Visit& visit) {
        const auto moved = [&](u32 coordinate, u32 axis) {
            const u32 wrapped = wrap_up(grid, coordinate + (visit.offset >> 8 * axis & 0xff) - 1);
            return wrapped == grid.side ? 0 : wrapped;
        };
        const Place there = {moved(place.x, 0), moved(place.y, 1), moved(place.z, 2), 0};
        if (visit.cells != 0 && there.x < grid.depth) {
            brick = cells.brick_at(grid, there);
            remaining = brick.occupied & visit.cells;
        }
    }

    DEVICE u32 lowest_of(u64 cells) const { return brick.first_cell + __popcll(brick.occupied & (cells - 1) & ~cells); }

    DEVICE u32 next() {
        const u32 cell = lowest_of(remaining);
        remaining &= remaining - 1;
        return cell;
    }

    // Drops the cells that already have this root, which in a halo is nearly all of them.
    DEVICE void pass_over(const u32* roots, u32 root) {
#pragma unroll 1
        for (u64 unseen = remaining; unseen != 0; unseen &= unseen - 1) {
            if (roots[lowest_of(unseen)] == root) remaining ^= unseen & -unseen;
        }
    }
};

// Unites each pair of neighbours that `sift` leaves and that is `linked`. All lanes call `linked` together.
template <class Sift, class Linked>
DEVICE void link_neighbours(const Grid& grid, const Cells& cells, const Stencil& stencil, u32* parents, u32 cell,
                            Sift sift, Linked linked) {
    __shared__ Pair queued[WARPS][2][2 * WARP];
    Queue to_test = {queued[warp_in_block()][0], 0}, to_unite = {queued[warp_in_block()][1], 0};
    __shared__ Visit table[MOST_VISITS << BRICK_BITS];
#pragma unroll 1
    for (u32 entry = threadIdx.x; entry < stencil.visits << BRICK_BITS; entry += BLOCK) {
        table[entry] = load_whole(stencil.table + entry);
    }
    __syncthreads();

    if (cell - lane() >= cells.count) return;
    Neighbours neighbours = {place_of(grid, cells.first_particle(min(cell, cells.count - 1)))};

    for (u32 visit = 0;;) {
        while (!to_test.ready()) {
            const bool more = neighbours.remaining != 0;
            if (any_lane(more)) {
                to_test.push_if(more, {cell, neighbours.next()});
            } else if (visit < stencil.visits) {
                const Visit next = table[visit++ << BRICK_BITS | neighbours.place.bit];
                if (cell < cells.count) neighbours.enter(grid, cells, next);
                sift(neighbours);
            } else {
                break;
            }
        }
        const bool finished = to_test.size == 0;
        Pair pair = {};
        if (!finished) {
            const bool got = to_test.pop(pair);
            to_unite.push_if(linked(got, pair), pair);
        }
        if ((finished || to_unite.ready()) && to_unite.pop(pair)) unite(parents, pair.a, pair.b);
        if (finished) return;
    }
}
