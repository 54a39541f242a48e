//! The floating-point instructions whose results the PTX ISA fixes to the bit.
//!
//! Those with `.approx` or `.ftz` are left out. So is a sum or product with no `.rn`, which `ptxas` is free to fuse.
#![allow(clippy::neg_cmp_op_on_partial_ord, reason = "an unordered comparison is the negation of an ordered one")]

use super::lanewise::{Found, lanewise};

/// `U` holds the bits of `F`.
macro_rules! float_operations {
    ($opcode:expr, $F:ty, $U:ty) => {
        match $opcode {
            ["mov"] => lanewise!(|a: $U| a),
            ["selp"] => lanewise!(|a: $U, b: $U, first: bool| if first { a } else { b }),
            ["add", "rn"] => lanewise!(|a: $F, b: $F| a + b),
            ["sub", "rn"] => lanewise!(|a: $F, b: $F| a - b),
            ["mul", "rn"] => lanewise!(|a: $F, b: $F| a * b),
            ["fma" | "mad", "rn"] => lanewise!(|a: $F, b: $F, c: $F| a.mul_add(b, c)),
            ["div", "rn"] => lanewise!(|a: $F, b: $F| a / b),
            ["rcp", "rn"] => lanewise!(|a: $F| a.recip()),
            ["sqrt", "rn"] => lanewise!(|a: $F| a.sqrt()),
            ["neg"] => lanewise!(|a: $F| -a),
            ["abs"] => lanewise!(|a: $F| a.abs()),
            ["copysign"] => lanewise!(|sign: $F, size: $F| size.copysign(sign)),
            // A NaN gives way to a number, and -0 is below +0.
            ["min"] => lanewise!(|a: $F, b: $F| if a == b { a.to_bits() | b.to_bits() } else { a.min(b).to_bits() }),
            ["max"] => lanewise!(|a: $F, b: $F| if a == b { a.to_bits() & b.to_bits() } else { a.max(b).to_bits() }),
            ["setp", "eq"] => lanewise!(|a: $F, b: $F| a == b),
            ["setp", "ne"] => lanewise!(|a: $F, b: $F| (a < b) | (a > b)),
            ["setp", "lt"] => lanewise!(|a: $F, b: $F| a < b),
            ["setp", "le"] => lanewise!(|a: $F, b: $F| a <= b),
            ["setp", "gt"] => lanewise!(|a: $F, b: $F| a > b),
            ["setp", "ge"] => lanewise!(|a: $F, b: $F| a >= b),
            ["setp", "equ"] => lanewise!(|a: $F, b: $F| !((a < b) | (a > b))),
            ["setp", "neu"] => lanewise!(|a: $F, b: $F| a != b),
            ["setp", "ltu"] => lanewise!(|a: $F, b: $F| !(a >= b)),
            ["setp", "leu"] => lanewise!(|a: $F, b: $F| !(a > b)),
            ["setp", "gtu"] => lanewise!(|a: $F, b: $F| !(a <= b)),
            ["setp", "geu"] => lanewise!(|a: $F, b: $F| !(a < b)),
            ["setp", "num"] => lanewise!(|a: $F, b: $F| !(a.is_nan() | b.is_nan())),
            ["setp", "nan"] => lanewise!(|a: $F, b: $F| a.is_nan() | b.is_nan()),
            _ => None,
        }
    };
}

pub fn operation(opcode: &[&str]) -> Found {
    match opcode {
        [name @ .., "f32"] => float_operations!(name, f32, u32),
        [name @ .., "f64"] => float_operations!(name, f64, u64),
        _ => None,
    }
}
