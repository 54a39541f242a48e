//! The instructions on integers, bits and predicates, as NVIDIA's PTX ISA defines them.
#![allow(clippy::unnecessary_cast, reason = "one expression serves every integer type")]

use super::lanewise::{Found, lanewise};

/// The operations that take no notice of a sign, on the unsigned type `U`.
macro_rules! signless {
    ($opcode:expr, $U:ty) => {
        match $opcode {
            ["mov"] | ["cvta", "to", "global"] => lanewise!(|a: $U| a),
            ["add"] => lanewise!(|a: $U, b: $U| a.wrapping_add(b)),
            ["sub"] => lanewise!(|a: $U, b: $U| a.wrapping_sub(b)),
            ["neg"] => lanewise!(|a: $U| a.wrapping_neg()),
            ["mul", "lo"] => lanewise!(|a: $U, b: $U| a.wrapping_mul(b)),
            ["mad", "lo"] => lanewise!(|a: $U, b: $U, c: $U| a.wrapping_mul(b).wrapping_add(c)),
            ["and"] => lanewise!(|a: $U, b: $U| a & b),
            ["or"] => lanewise!(|a: $U, b: $U| a | b),
            ["xor"] => lanewise!(|a: $U, b: $U| a ^ b),
            ["not"] => lanewise!(|a: $U| !a),
            // Shift amounts are clamped to the width, not wrapped.
            ["shl"] => lanewise!(|a: $U, by: u32| a.unbounded_shl(by)),
            ["popc"] => lanewise!(|a: $U| a.count_ones()),
            ["clz"] => lanewise!(|a: $U| a.leading_zeros()),
            ["brev"] => lanewise!(|a: $U| a.reverse_bits()),
            ["bfi"] => lanewise!(|field: $U, base: $U, start: u8, length: u8| {
                let bits = (!<$U>::MAX.unbounded_shl(length.into())).unbounded_shl(start.into());
                base & !bits | field.unbounded_shl(start.into()) & bits
            }),
            ["selp"] => lanewise!(|a: $U, b: $U, first: bool| if first { a } else { b }),
            ["setp", "eq"] => lanewise!(|a: $U, b: $U| a == b),
            ["setp", "ne"] => lanewise!(|a: $U, b: $U| a != b),
            _ => None,
        }
    };
}

/// The operations that depend on whether `T` is signed. `Wide` has twice its bits, and `Stored` at most 64 of those.
macro_rules! by_sign {
    ($opcode:expr, $T:ty, $Wide:ty, $Stored:ty) => {{
        const BITS: u32 = <$T>::BITS;
        const SIGNED: bool = <$T>::MIN != 0;
        /// The bits above the highest that differs from the sign, if there is one.
        fn leading(a: $T) -> Option<u32> {
            Some((a ^ a.unbounded_shr(BITS)).leading_zeros()).filter(|&zeros| zeros < BITS)
        }
        match $opcode {
            ["mul", "hi"] => lanewise!(|a: $T, b: $T| ((a as $Wide * b as $Wide) >> BITS) as $T),
            ["mad", "hi"] => lanewise!(|a: $T, b: $T, c: $T| c.wrapping_add(((a as $Wide * b as $Wide) >> BITS) as $T)),
            ["mul", "wide"] if BITS < 64 => lanewise!(|a: $T, b: $T| (a as $Wide * b as $Wide) as $Stored),
            ["mad", "wide"] if BITS < 64 => {
                lanewise!(|a: $T, b: $T, c: $Stored| c.wrapping_add((a as $Wide * b as $Wide) as $Stored))
            }
            // The ISA leaves the result of dividing by zero to the machine.
            ["div"] => lanewise!(|a: $T, b: $T| if b == 0 { !0 } else { a.wrapping_div(b) }),
            ["rem"] => lanewise!(|a: $T, b: $T| if b == 0 { !0 } else { a.wrapping_rem(b) }),
            ["abs"] if SIGNED => lanewise!(|a: $T| a.abs_diff(0)),
            ["sad"] => lanewise!(|a: $T, b: $T, c: $T| c.wrapping_add(a.abs_diff(b) as $T)),
            ["min"] => lanewise!(|a: $T, b: $T| a.min(b)),
            ["max"] => lanewise!(|a: $T, b: $T| a.max(b)),
            ["shr"] => lanewise!(|a: $T, by: u32| a.unbounded_shr(by)),
            ["bfind"] => lanewise!(|a: $T| leading(a).map_or(u32::MAX, |zeros| BITS - 1 - zeros)),
            ["bfind", "shiftamt"] => lanewise!(|a: $T| leading(a).unwrap_or(u32::MAX)),
            ["bfe"] => lanewise!(|a: $T, start: u8, length: u8| {
                let spare = BITS.saturating_sub(length.into());
                a.unbounded_shr(start.into()).unbounded_shl(spare).unbounded_shr(spare)
            }),
            ["setp", "lt"] => lanewise!(|a: $T, b: $T| a < b),
            ["setp", "le"] => lanewise!(|a: $T, b: $T| a <= b),
            ["setp", "gt"] => lanewise!(|a: $T, b: $T| a > b),
            ["setp", "ge"] => lanewise!(|a: $T, b: $T| a >= b),
            _ => None,
        }
    }};
}

pub fn operation(opcode: &[&str]) -> Found {
    let (&kind, name) = opcode.split_last()?;
    let signed_or_not = match kind {
        "pred" => return on_predicates(name),
        "u16" | "b16" => by_sign!(name, u16, u32, u32),
        "s16" => by_sign!(name, i16, i32, i32),
        "u32" | "b32" => by_sign!(name, u32, u64, u64),
        "s32" => by_sign!(name, i32, i64, i64),
        "u64" | "b64" => by_sign!(name, u64, u128, u64),
        "s64" => by_sign!(name, i64, i128, i64),
        _ => return None,
    };
    signed_or_not.or_else(|| on_words(opcode)).or_else(|| match &kind[1..] {
        "16" => signless!(name, u16),
        "32" => signless!(name, u32),
        _ => signless!(name, u64),
    })
}

/// A `mov` of two halves into a register of this type.
pub fn packing(kind: &str) -> Found {
    match kind {
        "b32" => lanewise!(|low: u16, high: u16| u32::from(high) << 16 | u32::from(low)),
        "b64" => lanewise!(|low: u32, high: u32| joined(low, high)),
        _ => None,
    }
}

fn on_predicates(name: &[&str]) -> Found {
    match name {
        ["mov"] => lanewise!(|a: u32| a & 1),
        ["not"] => lanewise!(|a: u32| !a & 1),
        ["and"] => lanewise!(|a: u32, b: u32| a & b & 1),
        ["or"] => lanewise!(|a: u32, b: u32| (a | b) & 1),
        ["xor"] => lanewise!(|a: u32, b: u32| (a ^ b) & 1),
        _ => None,
    }
}

/// The operations that exist only for 32 bits.
fn on_words(opcode: &[&str]) -> Found {
    match opcode {
        ["shf", "l", "wrap", "b32"] => lanewise!(|a: u32, b: u32, by: u32| joined(a, b) << (by & 31) >> 32),
        ["shf", "l", "clamp", "b32"] => lanewise!(|a: u32, b: u32, by: u32| joined(a, b) << by.min(32) >> 32),
        ["shf", "r", "wrap", "b32"] => lanewise!(|a: u32, b: u32, by: u32| (joined(a, b) >> (by & 31)) as u32),
        ["shf", "r", "clamp", "b32"] => lanewise!(|a: u32, b: u32, by: u32| (joined(a, b) >> by.min(32)) as u32),
        ["prmt", "b32"] => lanewise!(|a: u32, b: u32, choices: u32| permuted(joined(a, b), choices)),
        ["lop3", "b32"] => lanewise!(|a: u32, b: u32, c: u32, table: u8| looked_up([c, b, a], table)),
        ["mul24", "lo", "u32"] => lanewise!(|a: u32, b: u32| unsigned_24(a, b) as u32),
        ["mul24", "hi", "u32"] => lanewise!(|a: u32, b: u32| (unsigned_24(a, b) >> 16) as u32),
        ["mul24", "lo", "s32"] => lanewise!(|a: i32, b: i32| signed_24(a, b) as u32),
        ["mul24", "hi", "s32"] => lanewise!(|a: i32, b: i32| (signed_24(a, b) >> 16) as u32),
        _ => None,
    }
}

fn joined(low: u32, high: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

fn unsigned_24(a: u32, b: u32) -> u64 {
    u64::from(a & 0xff_ffff) * u64::from(b & 0xff_ffff)
}

fn signed_24(a: i32, b: i32) -> i64 {
    i64::from(a << 8 >> 8) * i64::from(b << 8 >> 8)
}

/// Each nibble of `choices` picks a byte, or with its top bit set that byte's sign.
fn permuted(bytes: u64, choices: u32) -> u32 {
    u32::from_le_bytes(std::array::from_fn(|place| {
        let choice = choices >> (4 * place);
        let byte = (bytes >> (8 * (choice & 7))) as u8;
        if choice & 8 == 0 { byte } else { (byte as i8 >> 7) as u8 }
    }))
}

/// Each bit of the result is the entry of `table` whose number the inputs' bits spell, lowest first.
fn looked_up(inputs: [u32; 3], table: u8) -> u32 {
    let spelling =
        |entry: usize| (0..3).fold(!0, |all, at| all & if entry >> at & 1 == 1 { inputs[at] } else { !inputs[at] });
    (0..8).filter(|entry| table >> entry & 1 == 1).fold(0, |any, entry| any | spelling(entry))
}

/// The new value, from the old and two operands. It is cut to the width of the access when it is stored.
pub fn atomic_update(name: &str, kind: &str) -> Option<fn(u64, u64, u64) -> u64> {
    Some(match (name, kind) {
        ("add", "u32" | "s32" | "u64") => |old, term, _| old.wrapping_add(term),
        ("and", "b32" | "b64") => |old, bits, _| old & bits,
        ("or", "b32" | "b64") => |old, bits, _| old | bits,
        ("xor", "b32" | "b64") => |old, bits, _| old ^ bits,
        ("exch", "b32" | "b64") => |_, new, _| new,
        ("min", "u32") => |old, other, _| (old as u32).min(other as u32).into(),
        ("max", "u32") => |old, other, _| (old as u32).max(other as u32).into(),
        ("min", "s32") => |old, other, _| (old as i32).min(other as i32) as u64,
        ("max", "s32") => |old, other, _| (old as i32).max(other as i32) as u64,
        ("min", "u64") => |old, other, _| old.min(other),
        ("max", "u64") => |old, other, _| old.max(other),
        ("min", "s64") => |old, other, _| (old as i64).min(other as i64) as u64,
        ("max", "s64") => |old, other, _| (old as i64).max(other as i64) as u64,
        ("cas", "b32") => |old, expected, new| if old as u32 == expected as u32 { new } else { old },
        ("cas", "b64") => |old, expected, new| if old == expected { new } else { old },
        _ => return None,
    })
}
