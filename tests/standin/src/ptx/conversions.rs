//! `cvt`, as NVIDIA's PTX ISA defines it.
#![allow(clippy::unnecessary_cast, reason = "one expression serves every type")]

use super::lanewise::{Found, lanewise};

macro_rules! from_integer {
    ($target:expr, $T:ty) => {
        match $target {
            ["u16"] => lanewise!(|a: $T| a as u16),
            // The register may be wider than the type.
            ["s16"] => lanewise!(|a: $T| a as i16 as i32),
            ["u32" | "s32"] => lanewise!(|a: $T| a as u32),
            ["u64" | "s64"] => lanewise!(|a: $T| a as u64),
            ["rn", "f32"] => lanewise!(|a: $T| a as f32),
            ["rn", "f64"] => lanewise!(|a: $T| a as f64),
            _ => None,
        }
    };
}

/// Rounds to a whole number, which saturates in an integer. A NaN becomes 0 if both types have 32 bits, and otherwise
/// the integer with only its top bit set.
macro_rules! rounded {
    ($kind:expr, $name:literal, $F:ty, $round:ident) => {{
        const NAN: u32 = if size_of::<$F>() == 4 { 0 } else { 1 << 31 };
        match $kind {
            $name => lanewise!(|a: $F| a.$round()),
            "u32" => lanewise!(|a: $F| if a.is_nan() { NAN } else { a.$round() as u32 }),
            "s32" => lanewise!(|a: $F| if a.is_nan() { NAN } else { a.$round() as i32 as u32 }),
            "u64" => lanewise!(|a: $F| if a.is_nan() { 1 << 63 } else { a.$round() as u64 }),
            "s64" => lanewise!(|a: $F| if a.is_nan() { i64::MIN } else { a.$round() as i64 }),
            _ => None,
        }
    }};
}

macro_rules! from_float {
    ($target:expr, $name:literal, $F:ty) => {
        match *$target {
            ["rni", kind] => rounded!(kind, $name, $F, round_ties_even),
            ["rzi", kind] => rounded!(kind, $name, $F, trunc),
            ["rmi", kind] => rounded!(kind, $name, $F, floor),
            ["rpi", kind] => rounded!(kind, $name, $F, ceil),
            _ => None,
        }
    };
}

/// `types` is what follows `cvt`: any rounding, the result's type, and the operand's.
pub fn operation(types: &[&str]) -> Found {
    match types {
        ["f64", "f32"] => lanewise!(|a: f32| f64::from(a)),
        ["rn", "f32", "f64"] => lanewise!(|a: f64| a as f32),
        [target @ .., "f32"] => from_float!(target, "f32", f32),
        [target @ .., "f64"] => from_float!(target, "f64", f64),
        [target @ .., "u8"] => from_integer!(target, u8),
        [target @ .., "s8"] => from_integer!(target, i8),
        [target @ .., "u16"] => from_integer!(target, u16),
        [target @ .., "s16"] => from_integer!(target, i16),
        [target @ .., "u32"] => from_integer!(target, u32),
        [target @ .., "s32"] => from_integer!(target, i32),
        [target @ .., "u64"] => from_integer!(target, u64),
        [target @ .., "s64"] => from_integer!(target, i64),
        _ => None,
    }
}
