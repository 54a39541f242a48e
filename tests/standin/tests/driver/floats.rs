//! The expected bits are worked out from the PTX ISA and IEEE 754.

use crate::assert_results;

#[test]
fn each_operation_rounds_once_to_nearest_even() {
    assert_results(&[
        // 1 + 2⁻²⁴ and (1 + 2⁻²³) + 2⁻²⁴ are ties.
        ("add.rn.f32 %r1, 0f3F800000, 0f33800000", 0x3f80_0000),
        ("add.rn.f32 %r1, 0f3F800001, 0f33800000", 0x3f80_0002),
        // Subnormal numbers are kept.
        ("sub.rn.f32 %r1, 0f00800000, 0f00800001", 0x8000_0001),
        // (1 + 2⁻²³)² - (1 + 2⁻²²) = 2⁻⁴⁶, which only a fused operation sees.
        ("fma.rn.f32 %r1, 0f3F800001, 0f3F800001, 0fBF800002", 0x2880_0000),
        ("mul.rn.f32 %r1, 0f3F800001, 0f3F800001", 0x3f80_0002),
        ("div.rn.f32 %r1, 0f40000000, 0f40400000", 0x3f2a_aaab),
        ("rcp.rn.f32 %r1, 0f40400000", 0x3eaa_aaab),
        ("rcp.rn.f32 %r1, 0f80000000", 0xff80_0000),
        ("sqrt.rn.f32 %r1, 0f40000000", 0x3fb5_04f3),
        ("mov.f64 %fd1, 0d3FF0000000000001; add.rn.f64 %rd5, %fd1, 0d3CA0000000000000", 0x3ff0_0000_0000_0002),
        ("sub.rn.f64 %rd5, 0d3FF0000000000000, 0d4008000000000000", 0xc000_0000_0000_0000),
        ("mul.rn.f64 %rd5, 0d3FF0000000000001, 0d3FF0000000000001", 0x3ff0_0000_0000_0002),
        ("fma.rn.f64 %rd5, 0d3FF0000000000001, 0d3FF0000000000001, 0dBFF0000000000002", 0x3970_0000_0000_0000),
        ("div.rn.f64 %rd5, 0d4000000000000000, 0d4008000000000000", 0x3fe5_5555_5555_5555),
        ("rcp.rn.f64 %rd5, 0d4008000000000000", 0x3fd5_5555_5555_5555),
        ("sqrt.rn.f64 %rd5, 0d4000000000000000", 0x3ff6_a09e_667f_3bcd),
    ]);
}

#[test]
fn signs_zeros_and_nans_follow_the_isa() {
    assert_results(&[
        ("neg.f32 %r1, 0f00000000", 0x8000_0000),
        ("abs.f64 %rd5, 0dC000000000000000", 0x4000_0000_0000_0000),
        ("copysign.f32 %r1, 0fBF800000, 0f40000000", 0xc000_0000),
        ("min.f32 %r1, 0f00000000, 0f80000000", 0x8000_0000),
        ("max.f32 %r1, 0f80000000, 0f00000000", 0),
        ("min.f32 %r1, 0f7FC00000, 0f40000000", 0x4000_0000),
        ("min.f32 %r1, 0fBF800000, 0fC0000000", 0xc000_0000),
        ("max.f64 %rd5, 0dC000000000000000, 0d7FF8000000000000", 0xc000_0000_0000_0000),
        ("mov.pred %p1, 0; selp.f64 %rd5, 0d0000000000000001, 0d4000000000000002, %p1", 0x4000_0000_0000_0002),
    ]);
}

#[test]
fn comparisons_are_ordered_or_not() {
    // The results for less, equal, greater and unordered.
    let truths = "eq 0100 ne 1010 lt 1000 le 1100 gt 0010 ge 0110 num 1110 \
                  equ 0101 neu 1011 ltu 1001 leu 1101 gtu 0011 geu 0111 nan 0001";
    let singles = ["0fBF800000", "0f80000000", "0f3F800000", "0f7FC00000"];
    let doubles = ["0dBFF0000000000000", "0d8000000000000000", "0d3FF0000000000000", "0d7FF8000000000000"];
    let types = [("f32", singles, "0f00000000"), ("f64", doubles, "0d0000000000000000")];
    for [name, results] in truths.split(' ').collect::<Vec<_>>().as_chunks().0 {
        for (kind, values, zero) in types {
            let case = |(value, result): (_, u8)| {
                (format!("setp.{name}.{kind} %p1, {value}, {zero}; selp.b32 %r1, 1, 0, %p1"), u64::from(result - b'0'))
            };
            assert_results(&Vec::from_iter(values.into_iter().zip(results.bytes()).map(case)));
        }
    }
}

#[test]
fn conversions_round_and_saturate() {
    assert_results(&[
        ("cvt.f64.f32 %rd5, 0f3F800001", 0x3ff0_0000_2000_0000),
        ("cvt.rn.f32.f64 %r1, 0d3FF0000030000000", 0x3f80_0002),
        ("cvt.rn.f32.s32 %r1, -16777217", 0xcb80_0000),
        ("cvt.rn.f32.u32 %r1, -1", 0x4f80_0000),
        // Just above a tie, which rounding first to a double would hide.
        ("cvt.rn.f32.u64 %r1, 0x8000008000000001", 0x5f00_0001),
        ("cvt.rn.f32.s64 %r1, -2", 0xc000_0000),
        ("cvt.rn.f64.s32 %rd5, -2", 0xc000_0000_0000_0000),
        ("cvt.rn.f64.u64 %rd5, -1", 0x43f0_0000_0000_0000),
        // 2.5, 3.5 and -2.5.
        ("cvt.rni.s32.f32 %r1, 0f40200000", 2),
        ("cvt.rni.u64.f32 %rd5, 0f40600000", 4),
        ("cvt.rmi.s64.f32 %rd5, 0fC0200000", u64::MAX - 2),
        ("cvt.rpi.u32.f32 %r1, 0f40200000", 3),
        ("cvt.rmi.f32.f32 %r1, 0fC0200000", 0xc040_0000),
        ("cvt.rzi.f64.f64 %rd5, 0dC004000000000000", 0xc000_0000_0000_0000),
        ("cvt.rzi.s32.f64 %r1, 0dC004000000000000", 0xffff_fffe),
        ("cvt.rni.u64.f64 %rd5, 0d43F0000000000000", u64::MAX),
        ("cvt.rzi.u64.f32 %rd5, 0fC0200000", 0),
        ("cvt.rzi.s64.f32 %rd5, 0f7FC00000", 1 << 63),
        ("cvt.rzi.u32.f64 %r1, 0d7FF8000000000000", 1 << 31),
    ]);
}
