//! What the FITS writer and reader must agree on.

use crate::catalogue::Header;

/// FITS files are made of blocks of this many bytes.
pub const BLOCK_BYTES: u64 = 2880;

pub const ROW_BYTES: usize = 120;
/// With a 64-bit `ID`.
pub const WIDE_ROW_BYTES: usize = 124;

/// The keywords that we add to MatchMaker's table and read back.
pub const BOX_SIZE: &str = "BOXSIZE";
pub const REDSHIFT: &str = "REDSHIFT";
pub const OMEGA_MATTER: &str = "OMEGA_M";
pub const OMEGA_LAMBDA: &str = "OMEGA_L";
pub const HUBBLE: &str = "HUBBLE";
pub const B_FOF: &str = "B_FOF";
pub const LINKING_LENGTH: &str = "LINKLEN";
pub const NP_MIN: &str = "NP_MIN";
/// Only with an open boundary.
pub const ORIGIN: [&str; 3] = ["ORIGIN_X", "ORIGIN_Y", "ORIGIN_Z"];
pub const FILES: &str = "NFILES";
pub const TOTAL_HALOS: &str = "NHALOTOT";

/// Whether `ID` needs 64 bits, in place of MatchMaker's 32.
pub fn has_wide_ids(header: &Header) -> bool {
    header.total_halos > 1 << 31
}
