// Sorts records within their sets: by key, and then by `precedes`. A block takes a tile, which is several whole sets or
// a part of a large one. The host lists the tiles, and then has each large set's tiles merged, in pairs of runs.
//
// A block sorts one 64-bit word for each record: as much of its set and key as fits, above its place in the tile. A
// thread holds ITEMS consecutive words. Only records that tie in their words are ever compared in full.
#pragma once
#include "sets.cuh"

constexpr u32 ITEMS = MERGE_TILE / BLOCK;
static_assert(ITEMS % 2 == 1, "the threads' runs must start in different banks");
constexpr u32 PLACES = 4096;
static_assert(MERGE_TILE < PLACES, "a place must fit its bits, and no word be the padding");
constexpr u64 PADDING = ~0ull;

// A tile of whole sets counts as one set.
struct alignas(16) Tile {
    u32 first, count, set_start, set_size;

    // The passes go to and fro between two arrays. A set starts in the one from which it will end in the first.
    DEVICE bool is_in_spare_before(u32 pass) const { return (32 - __clz((set_size - 1) / MERGE_TILE) - pass) % 2; }
};

// Ties go by `Bodies::precedence`, as far as `bodies` has its columns, and then by the order given.
struct Order : Members {
    DEVICE bool precedes(u32 first, u32 second) const {
        if (!bodies.positions) return first < second;
        const u32 a = batch.body(first), b = batch.body(second);
        if (bodies.ids && bodies.ids[a] != bodies.ids[b]) return bodies.ids[a] < bodies.ids[b];
        const Position p = bodies.positions[a], q = bodies.positions[b];
        if (p.x != q.x || p.y != q.y || p.z != q.z) return p.x != q.x ? p.x < q.x : p.y != q.y ? p.y < q.y : p.z < q.z;
        if (bodies.sources && bodies.sources[a] != bodies.sources[b]) return bodies.sources[a] < bodies.sources[b];
        return first < second;
    }

    DEVICE bool is_before(const Record& a, const Record& b) const {
        return a.set != b.set ? a.set < b.set : a.key() != b.key() ? a.key() < b.key() : precedes(a.index, b.index);
    }
};

// The records of a tile, by their places: `split` of them from one run, and the rest from another.
struct TileRecords {
    const Record* records;
    u32 first, second, split, count;

    DEVICE Record at(u32 place) const {
        return load_whole(records + ((place < split ? first : second - split) + place));
    }
};

union Word {
    u64 whole;
    u32 halves[2];
};

// Room for `length` words in shared memory. After the next barrier there is padding on either side of them.
DEVICE Word* shared_words(u32 length) {
    __shared__ Word room[MERGE_TILE + 2];
    if (threadIdx.x < 2) room[threadIdx.x * (length + 1)].whole = PADDING;
    return room + 1;
}

// Of `length` words, the first `rising` rise and the rest fall. So the least is always at one end, and an end that
// runs out of its own run stops at the other's greatest. This takes the ITEMS least after the `skipped` least.
DEVICE void merge(const Word* words, u32 rising, u32 length, u32 skipped, u64 (&held)[ITEMS]) {
    const u32 left = length - skipped;
    // The front has passed each word that is less than the one which would then be at the back.
    const Word *front = words + (max(rising, left) - left), *const furthest = words + min(rising, skipped);
#pragma unroll 1
    for (u32 step = 0x80000000u >> __clz(u32(furthest - front) | 1); step != 0 && front < furthest; step /= 2) {
        const Word* const tried = front + step < furthest ? front + step : furthest;
        if (tried[-1].whole < (tried + left)[-1].whole) front = tried;
    }
#pragma unroll
    for (u32 item = 0; item < ITEMS; ++item) {
        const u64 a = front->whole, b = (front + left)[-1 - i32(item)].whole;
        held[item] = min(a, b);
        front += a < b;
    }
}

// One pass of a merge sort within a tied stretch of words, whose places are in the halves `side`: where the one at `at`
// goes. With `width` 0 the stretch is two sorted runs, one from each of `runs`.
DEVICE u32 merged_place(const Word* words, u32 side, u32 start, u32 end, u32 width, u32 at, const TileRecords& runs,
                        const Order& order) {
    const auto place = [&](u32 word) { return words[word].halves[side] % PLACES; };
    u32 middle;
    if (width == 0) {
        middle = first_failing(start, end, [&](u32 word) { return place(word) < runs.split; });
    } else {
        start += (at - start) & ~(2 * width - 1);
        middle = min(start + width, end), end = min(middle + width, end);
    }
    const Record mine = runs.at(place(at));
    const auto is_ahead = [&](u32 word) { return order.is_before(runs.at(place(word)), mine); };
    return at + first_failing(at < middle ? middle : start, at < middle ? end : middle, is_ahead) - middle;
}

// Gives `work` the place in the tile of each of this thread's `items`, which has a bit for each.
template <class Work>
DEVICE void for_each_item(u32 items, Work work) {
    for (; items != 0; items &= items - 1) work((__ffs(items) - 1) * BLOCK + threadIdx.x);
}

// Settles the ties among the sorted words, and writes their records in that order. `sorted` may be where they were.
// `width` is 1, or 0 if each of the two runs was sorted already.
DEVICE void write_in_order(Word* words, const TileRecords& runs, const Order& order, u32 width, Record* sorted) {
    u32 tied = 0;
#pragma unroll
    for (u32 item = 0; item < ITEMS; ++item) {
        if (item * BLOCK + threadIdx.x >= runs.count) break;
        const Word* const own = words + threadIdx.x + item * BLOCK;
        tied |= u32(min(own->whole ^ own[-1].whole, own->whole ^ own[1].whole) < PLACES) << item;
    }
    __shared__ u32 stretches[MERGE_TILE];
    u32 longest = 0;
    for_each_item(tied, [&](u32 at) {
        const u64 least = words[at].whole / PLACES * PLACES;
        const u32 start = first_failing(0, at, [&](u32 word) { return words[word].whole < least; });
        const u32 end = first_failing(at, runs.count, [&](u32 word) { return words[word].whole - least < PLACES; });
        stretches[at] = start * PLACES + end;
        longest = max(longest, end - start);
    });
    // The tied words' keys have done their work, so their places can go to and fro between the halves.
    u32 side = 0;
    for (; __syncthreads_or(longest > width); side ^= 1, width = width == 0 ? PLACES : 2 * width) {
        for_each_item(tied, [&](u32 at) {
            const u32 to =
                merged_place(words, side, stretches[at] / PLACES, stretches[at] % PLACES, width, at, runs, order);
            words[to].halves[side ^ 1] = words[at].halves[side];
        });
    }

    Record held[ITEMS];
#pragma unroll
    for (u32 item = 0; item < ITEMS; ++item) {
        const u32 at = item * BLOCK + threadIdx.x;
        if (at < runs.count) held[item] = runs.at(words[at].halves[tied >> item & side] % PLACES);
    }
    __syncthreads();
#pragma unroll
    for (u32 item = 0; item < ITEMS; ++item) {
        if (item * BLOCK + threadIdx.x < runs.count) (sorted + threadIdx.x)[item * BLOCK] = held[item];
    }
}

KERNEL sort_tiles(const Tile* __restrict__ tiles, Order order, Record* records, Record* spare, Slice slice) {
    const Tile tile = load_whole(tiles + slice.block());
    const TileRecords runs = {records, tile.first, tile.first + tile.count, tile.count, tile.count};
    const u32 thread = threadIdx.x, threads = (tile.count + ITEMS - 1) / ITEMS;
    Word* const words = shared_words(threads * ITEMS);

    u64 held[ITEMS];
    if (thread < threads) {
        const u32 first_set = runs.at(0).set, set_bits = 32 - __clz((runs.at(tile.count - 1).set - first_set) | 1);
#pragma unroll
        for (u32 item = 0; item < ITEMS; ++item) {
            const u32 place = item * threads + thread;
            const Record record = load_whole(records + (tile.first + min(place, tile.count - 1)));
            const u64 leading = u64(record.set - first_set) << (64 - set_bits) | record.key() >> set_bits;
            held[item] = place < tile.count ? leading / PLACES * PLACES | place : PADDING;
        }
#pragma unroll
        for (u32 round = 0; round < ITEMS; ++round) {
#pragma unroll
            for (u32 item = round % 2; item + 1 < ITEMS; item += 2) {
                const u64 a = held[item], b = held[item + 1];
                held[item] = min(a, b), held[item + 1] = max(a, b);
            }
        }
    }
    // Each `width` threads hold a sorted run. Every second run is laid out backwards, as `merge` wants.
#pragma unroll 1
    for (u32 width = 1;; width *= 2) {
        if (thread < threads) {
            const u32 start = thread & ~(width - 1), end = min(start + width, threads);
            const i32 step = thread & width ? -1 : 1;
            Word* const mine = words + (thread & width ? (start + end - thread) * ITEMS - 1 : thread * ITEMS);
#pragma unroll
            for (i32 item = 0; item < ITEMS; ++item) mine[item * step].whole = held[item];
        }
        __syncthreads();
        if (width >= threads) break;
        if (thread < threads) {
            const u32 start = thread & ~(2 * width - 1), length = min(2 * width, threads - start);
            merge(words + start * ITEMS, min(width, length) * ITEMS, length * ITEMS, (thread - start) * ITEMS, held);
        }
        __syncthreads();
    }
    write_in_order(words, runs, order, 1, (tile.is_in_spare_before(0) ? spare : records) + tile.first);
}

// Makes one tile of the merger of two sorted runs of 2^pass tiles.
KERNEL merge_tiles(const Tile* __restrict__ tiles, Order order, u32 pass, Record* records, Record* spare, Slice slice) {
    __shared__ u32 cuts[2];
    const Tile tile = load_whole(tiles + slice.block());
    const Record* const from = tile.is_in_spare_before(pass) ? spare : records;
    const u32 width = MERGE_TILE << pass, set_end = tile.set_start + tile.set_size;
    const u32 start = tile.set_start + ((tile.first - tile.set_start) / MERGE_TILE >> pass & ~1) * width;
    const u32 middle = start + min(width, set_end - start), second_length = min(width, set_end - middle);

    // How many of the records before each end of the tile come from the first run.
    if (threadIdx.x < 2) {
        const u32 before = tile.first - start + threadIdx.x * tile.count;
        const auto is_among = [&](u32 at) {
            return order.is_before(load_whole(from + (start + at)), load_whole(from + (middle + before - 1 - at)));
        };
        cuts[threadIdx.x] =
            first_failing(max(before, second_length) - second_length, min(before, middle - start), is_among);
    }
    __syncthreads();
    const TileRecords runs = {from, start + cuts[0], middle + (tile.first - start - cuts[0]), cuts[1] - cuts[0],
                              tile.count};

    const u32 length = (tile.count + ITEMS - 1) / ITEMS * ITEMS;
    Word* const words = shared_words(length);
#pragma unroll 4
    for (u32 place = threadIdx.x; place < length; place += BLOCK) {
        const u64 word = runs.at(min(place, tile.count - 1)).key() / PLACES * PLACES | place;
        words[place < runs.split ? place : length - 1 - (place - runs.split)].whole =
            place < tile.count ? word : PADDING;
    }
    __syncthreads();
    u64 held[ITEMS];
    if (threadIdx.x * ITEMS < length) merge(words, runs.split, length, threadIdx.x * ITEMS, held);
    __syncthreads();
    if (threadIdx.x * ITEMS < length) {
#pragma unroll
        for (u32 item = 0; item < ITEMS; ++item) (words + threadIdx.x * ITEMS)[item].whole = held[item];
    }
    __syncthreads();
    write_in_order(words, runs, order, 0, (from == spare ? records : spare) + tile.first);
}

// For records that are sorted by their keys from bit `shift` up. A thread takes every `stride`th, and finds the two
// ends of the stretch that agrees with it in those bits.
KERNEL find_stretches(const Record* __restrict__ records, u32 count, u32 shift, u32 stride, uint2* __restrict__ ends) {
    if (thread_index() > (count - 1) / stride) return;
    const auto leading = [&](u32 place) { return load_whole(records + place).key() >> shift; };
    const u32 at = thread_index() * stride;
    const u64 own = leading(at);
    ends[thread_index()] = make_uint2(first_failing(0, at, [&](u32 place) { return leading(place) < own; }),
                                      first_failing(at, count, [&](u32 place) { return leading(place) == own; }));
}
