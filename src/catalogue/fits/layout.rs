//! What the FITS writer and reader must agree on.

use crate::catalogue::Header;

/// FITS files are made of blocks of this many bytes.
pub const BLOCK_BYTES: u64 = 2880;

/// The keywords that we add to MatchMaker's table and read back.
pub const BOX_SIZE: &str = "BOXSIZE";
pub const REDSHIFT: &str = "REDSHIFT";
pub const FILES: &str = "NFILES";
pub const TOTAL_HALOS: &str = "NHALOTOT";

/// Whether `ID` needs 64 bits, in place of MatchMaker's 32.
pub fn has_wide_ids(header: &Header) -> bool {
    header.total_halos > 1 << 31
}
