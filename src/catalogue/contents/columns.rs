//! The 29 columns that MatchMaker's formats share.

use crate::ground::records::halo::Halo;

pub const NAMES: [&str; 29] = [
    "ID", "NP", "MASS", "PX_CM", "PY_CM", "PZ_CM", "PX_RMS", "PY_RMS", "PZ_RMS", "VX_CM", "VY_CM", "VZ_CM", "VX_RMS",
    "VY_RMS", "VZ_RMS", "LX", "LY", "LZ", "B", "C", "EAX", "EAY", "EAZ", "EBX", "EBY", "EBZ", "ECX", "ECY", "ECZ",
];

/// The columns from `MASS` to `ECZ`.
pub type Floats = [f32; NAMES.len() - 2];

/// A halo holds them in the same order, with nothing between.
const FLOAT_BYTES: std::ops::Range<usize> = std::mem::offset_of!(Halo, mass)..std::mem::offset_of!(Halo, padding);

pub fn floats(halo: &Halo) -> &Floats {
    bytemuck::from_bytes(&bytemuck::bytes_of(halo)[FLOAT_BYTES])
}

pub fn floats_mut(halo: &mut Halo) -> &mut Floats {
    bytemuck::from_bytes_mut(&mut bytemuck::bytes_of_mut(halo)[FLOAT_BYTES])
}
