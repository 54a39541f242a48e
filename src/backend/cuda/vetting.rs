//! Checks on what a device sends back, so that a faulty one causes an error, and never a panic or an endless loop.
//!
//! They hold results to what the host relies on, such as an index being in range. Only the CPU could show them right.

use rayon::prelude::*;

use crate::{Error, ErrorKind, Result};

/// Items that one thread checks at a time.
pub const PIECE: usize = 1 << 16;

/// `finding` completes "the GPU gives ...".
pub fn vet(is_sound: bool, finding: &str) -> Result<()> {
    if is_sound { Ok(()) } else { Err(wrong_answer(format!("the GPU gives {finding}"))) }
}

pub fn wrong_answer(cause: String) -> Error {
    Error::new(cause, "use --backend cpu, and report what `matchmaker check-gpu` prints")
        .of_kind(ErrorKind::WrongAnswer)
}

/// Within a piece it does not stop early, so that the loop is vectorised.
pub fn all<T: Copy + Sync>(items: &[T], holds: impl Fn(T) -> bool + Sync) -> bool {
    let of_piece = |items: &[T]| items.iter().fold(true, |all, &item| all & holds(item));
    if items.len() <= PIECE { of_piece(items) } else { items.par_chunks(PIECE).all(of_piece) }
}

/// Whether each index is below `len` or [`crate::backend::ALONE`], which wraps round to 0.
pub fn are_below_or_alone(indices: &[u32], len: usize) -> bool {
    let len = len.min(u32::MAX as usize) as u32;
    all(indices, |index| index.wrapping_add(1) <= len)
}

/// The same for any order of the same items, and hardly ever for others.
pub fn fingerprint(items: &[u32]) -> u64 {
    let mixed = |&item: &u32| u64::from(item ^ 0x9e37_79b9) * u64::from(item.rotate_left(16) ^ 0x85eb_ca6b);
    let of_piece = |items: &[u32]| items.iter().map(mixed).fold(0, u64::wrapping_add);
    match items.len() {
        ..=PIECE => of_piece(items),
        _ => items.par_chunks(PIECE).map(of_piece).reduce(|| 0, u64::wrapping_add),
    }
}
