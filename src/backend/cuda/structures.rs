//! The structures of `kernels/` as the host sees them.

use bytemuck::{Pod, Zeroable};

/// Structures whose fields only the kernels use.
macro_rules! opaque {
    ($($name:ident: $words:literal),*) => {$(
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(transparent)]
        pub struct $name([u32; $words]);
    )*};
}
opaque!(Record: 4, Extent: 8, Particle: 4, Brick: 4, Heads: 2, Pair: 2, BoundingBox: 24);

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Crowding {
    pub pairs: u32,
    pub largest_cell: u32,
}

/// As in `kernels/grid.cuh`, which explains the fields.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Grid {
    pub limit_squared: u64,
    pub side: u32,
    pub first_x: u32,
    pub depth: u32,
    pub row_shift: u32,
    pub z_shift: u32,
    pub row_slots: u32,
}

/// As in `kernels/sort.cuh`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Digit {
    pub low_right: u32,
    pub row_left: u32,
    pub row_right: u32,
}

/// As in `kernels/neighbours.cuh`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Visit {
    pub cells: u64,
    pub offset: [u8; 8],
}

/// `Cells` of `kernels/cells.cuh`: addresses, and a count whose upper half is padding there.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct IndexedCells {
    pub particles: u64,
    pub starts: u64,
    pub bricks: u64,
    pub used_slots: u64,
    pub page_starts: u64,
    pub count: u64,
}

/// `Trial` of `kernels/shedding.cuh`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct TrialState {
    pub momentum: [f64; 4],
    pub mass_before_turn: f64,
    pub weighted_depth: f64,
    pub kept_at: u32,
    pub first: u32,
    pub left: u32,
    /// A [`Renewal`].
    pub renewal: u32,
    pub renewed_at: u32,
    pub anchor: [u32; 3],
}

pub enum Renewal {
    FirstSum,
    FreshSum,
    Subtraction,
}

/// Structures of addresses and counts that a kernel takes by value. The files of `kernels/` explain them.
macro_rules! arguments {
    ($($name:ident { $($field:ident: $type:ty),* })*) => {$(
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(C)]
        pub struct $name {
            $(pub $field: $type),*
        }
    )*};
}

arguments! {
    Masses { each: u64, common: f32, padding: u32 }
    Tree { particles: u64, boxes: u64, count: u32, top: u32 }
    Survey { shells: u64, first_slots: u64, slots: u64 }
    Bodies { positions: u64, velocities: u64, ids: u64, sources: u64, heats: u64, masses: Masses }
    Targets { runs: Batch, positions: u64, order: u64 }
    Members { batch: Batch, bodies: Bodies }
    Tile { first: u32, count: u32, set_start: u32, set_size: u32 }
    Batch { starts: u64, members: u64, sets: u32, count: u32 }
    Nodes { points: u64, radii_and_sharpness: u64 }
    Bench {
        members: u64, depths: u64, words: u64, summed: u64, sums: u64, fields: u64, kept_count: u64, kept_members: u64,
        kept_depths: u64, kept_keys: u64
    }
    Strides { row: i64, column: i64, rows: u32, item_words: u32 }
    Lattice { origin: [f64; 3], side: f64, steps: f64 }
}
