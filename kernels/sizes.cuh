// Sizes that the host and the CPU twins must agree with. build.rs turns each line into a Rust constant.
#pragma once

constexpr unsigned WARP = 32;
// Threads in a block, for every kernel.
constexpr unsigned BLOCK = 256;
// Numbers that a thread scans, in one vector load.
constexpr unsigned SCAN_ITEMS = 4;
// Particles that a block sorts.
constexpr unsigned SORT_TILE = 2048;
// Records that a block sorts by merging.
constexpr unsigned MERGE_TILE = 2816;
// Key bits that a pass of the sort orders.
constexpr unsigned DIGIT_BITS = 8;
// A brick is 4 x 4 x 4 cells.
constexpr unsigned BRICK_BITS = 6;
// Bricks that a cell may have to visit: its own, and half of the 26 around it.
constexpr unsigned MOST_VISITS = 14;
// Slots of the directory in one of its pages, which has a bit for each.
constexpr unsigned PAGE_SLOTS = 32;
// Particles in a leaf of the tree of bounding boxes.
constexpr unsigned LEAF = 32;
// Halo members that a warp sums.
constexpr unsigned MEMBER_TILE = 128;
// Labels that a block counts.
constexpr unsigned LABEL_TILE = 4096;
// Up to this many members, summing all pairs is quicker than the tree. It is at least 256.
constexpr unsigned DIRECT_LIMIT = 384;
// Up to this many members, ten levels of the Hilbert curve put them in order well enough.
constexpr unsigned COARSE_KEY_LIMIT = 16384;
// Sources that a warp sums at the candidates for a set's centre.
constexpr unsigned SOURCE_TILE = 256;
// Distances that a lane holds of its team's shortlist.
constexpr unsigned SHORTLIST_SHARE = 36;
// The fewest lanes that search for one target's smoothing length or smoothed mass.
constexpr unsigned SMALLEST_TEAM = 4;
// Consecutive members of a profile that one thread sums.
constexpr unsigned RING = 32;
// A rotation curve starts after this many members, of which the centre is the first.
constexpr unsigned TOO_FEW_FOR_AN_ORBIT = 6;
// Members of a candidate whose momenta are added in one set of lanes, and the number of those lanes.
constexpr unsigned SUM_PART = 2048;
constexpr unsigned SUM_LANES = 8;
