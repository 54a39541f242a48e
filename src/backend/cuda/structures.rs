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
opaque!(Particle: 4, Brick: 4, Heads: 2, Pair: 2, BoundingBox: 24);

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
