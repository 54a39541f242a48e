// The mass in and inside shells, as `backend::Shell` describes them.
//
// The tree is opened a level a launch, and a warp takes one pair of a shell and a node. So a large shell is many warps.
#pragma once
#include "neighbours.cuh"
#include "tree.cuh"

constexpr u32 LISTED = 32;

struct Shell {
    Position centre;
    u32 inner, outer, shift;
};

struct Sighting {
    u32 shell, distance;
    float mass;
};

struct Survey {
    const Shell* shells;
    const u32* first_slots;
    u64* slots;
};

DEVICE u64 weight_of(float mass, float scale) { return __float2ll_rz(mass * scale); }

// A warp a box of `level`. `weights` is laid out as the boxes are.
KERNEL weigh_boxes(Tree tree, u32 level, Masses masses, float scale, u64* weights) {
    if (warp_index() >= tree.boxes_at(level)) return;
    u64 weight = 0;
    if (level == 0 && thread_index() < tree.count) {
        weight = weight_of(masses.of(tree.particles[thread_index()].input_index), scale);
    } else if (level > 0 && thread_index() < tree.boxes_at(level - 1)) {
        weight = weights[tree.first_box(level - 1) + thread_index()];
    }
    weight = warp_sum(weight);
    if (lane() == 0) weights[tree.first_box(level) + warp_index()] = weight;
}

DEVICE void add_inside(u64* slot, u64 weight) {
    if (!any_lane(weight != 0)) return;
    weight = warp_sum(weight);
    if (lane() == 0) atomicAdd(slot, weight);
}

// Counts the children at `level` that are wholly inside, and lists those that are cut. With no `pairs`, each shell
// starts at the root.
KERNEL open_boxes(Tree tree, u32 level, const u64* __restrict__ weights, Survey survey, const Pair* __restrict__ pairs,
                  u32 first, u32 count, Pair* __restrict__ cut, u32* cut_count) {
    if (warp_index() >= count) return;
    const auto [number, node] = pairs ? pairs[first + warp_index()] : Pair{first + warp_index(), 0};
    const Shell shell = survey.shells[number];
    const u32 child = node * WARP + lane(), box = tree.first_box(level) + min(child, tree.boxes_at(level) - 1);
    const Extent extent = tree.boxes[box];
    const bool near = child < tree.boxes_at(level) && to_nearest_side(extent, shell.centre) < shell.outer;
    const bool whole = near && to_furthest_corner(extent, shell.centre) < shell.inner;
    add_inside(survey.slots + survey.first_slots[number], whole ? weights[box] : 0);
    const u32 place = append_if(near && !whole, cut_count);
    if (near && !whole) cut[place] = {number, child};
}

KERNEL survey_leaves(Tree tree, Masses masses, float scale, Survey survey, const Pair* __restrict__ pairs, u32 first,
                     u32 count, Sighting* __restrict__ sightings, u32* sighting_count, Slice slice) {
    if (slice.warp() >= count) return;
    const auto [number, leaf] = pairs[first + slice.warp()];
    const Shell shell = survey.shells[number];
    u64* const slots = survey.slots + survey.first_slots[number];
    const Particle particle = load_whole(tree.particles + min(leaf * WARP + lane(), tree.count - 1));
    const u32 distance = leaf * WARP + lane() < tree.count ? distance_to(particle, shell.centre) : FAR;
    const float mass = masses.of(particle.input_index);
    add_inside(slots, distance < shell.inner ? weight_of(mass, scale) : 0);

    const bool in_shell = distance >= shell.inner && distance < shell.outer;
    if (shell.shift == LISTED) {
        const u32 place = append_if(in_shell, sighting_count);
        if (in_shell) sightings[place] = {number, distance, mass};
    } else if (in_shell) {
        atomicAdd(slots + 1 + ((distance - shell.inner) >> shell.shift), weight_of(mass, scale));
    }
}
