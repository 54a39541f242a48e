//! The expected values are worked out from the PTX ISA.

use crate::assert_results;

#[test]
fn division_and_wide_products_respect_signs() {
    assert_results(&[
        ("abs.s32 %r1, -5", 5),
        ("abs.s64 %rd5, 0x8000000000000000", 1 << 63),
        ("div.s32 %r1, -7, 2", 0xffff_fffd),
        ("div.u32 %r1, -7, 2", 0x7fff_fffc),
        ("div.u64 %rd5, 0x300000000, 2", 0x1_8000_0000),
        ("rem.s32 %r1, -7, 2", 0xffff_ffff),
        ("rem.u64 %rd5, -1, 10", 5),
        ("sad.s32 %r1, -3, 4, 10", 17),
        ("mad.wide.s32 %rd5, -2, 3, 0x100000000", 0xffff_fffa),
        ("mad.wide.u32 %rd5, -1, 2, 3", 0x2_0000_0001),
        ("mad.hi.u32 %r1, -1, 16, 2", 17),
        ("mul24.lo.u32 %r1, 0x1000003, 5", 15),
        ("mul24.lo.s32 %r1, 0xffffff, 5", 0xffff_fffb),
        ("mul24.hi.u32 %r1, 0x800000, 0x800000", 1 << 30),
        ("mul24.hi.s32 %r1, 0x800000, 0x10000", 0xff80_0000),
    ]);
}

#[test]
fn bits_are_found_and_moved() {
    assert_results(&[
        ("bfe.u32 %r1, 0xabcd, 4, 8", 0xbc),
        ("bfe.s32 %r1, 0xabcd, 4, 8", 0xffff_ffbc),
        ("bfe.s32 %r1, -1, 4, 0", 0),
        ("bfe.s32 %r1, 0x80000000, 28, 8", 0xffff_fff8),
        ("bfe.u64 %rd5, -1, 60, 8", 15),
        ("bfi.b64 %rd5, 0xab, 1, 32, 4", 0xb_0000_0001),
        ("bfind.u32 %r1, 0x80000001", 31),
        ("bfind.s32 %r1, -9", 3),
        ("bfind.s64 %r1, -1", 0xffff_ffff),
        ("bfind.shiftamt.u64 %r1, 0x10", 59),
        ("shf.l.wrap.b32 %r1, 0xa0000000, 1, 36", 0x1a),
        ("shf.l.clamp.b32 %r1, 7, 1, 36", 7),
        ("shf.r.wrap.b32 %r1, 0x20, 1, 36", 0x1000_0002),
        ("shf.r.clamp.b32 %r1, 7, 1, 36", 1),
        ("prmt.b32 %r1, 0x83221100, 0x77665544, 0xb714U", 0xff77_1144),
        // (a & b) ^ c, then a table returned by the inputs that define it.
        ("lop3.b32 %r1, 12, 10, 1, 0x6a", 9),
        ("lop3.b32 %r1, 0xf0, 0xcc, 0xaa, 0x1c", 0x1c),
        ("mov.b64 {%r2, %r3}, 0x500000003; sub.s32 %r1, %r3, %r2", 2),
        ("mov.b32 {%rs1, %rs2}, 0x50003; mov.b32 %r1, {%rs2, %rs1}", 0x3_0005),
        ("mov.b64 {_, %r1}, 0x500000003", 5),
    ]);
}

#[test]
fn a_scope_has_its_own_registers() {
    assert_results(&[(
        "mov.u32 %r2, 1; { .reg .b32 %r2, low; mov.b64 {low, %r2}, 0x500000003; add.s32 %r3, %r2, low; }
                       add.s32 %r1, %r3, %r2",
        9,
    )]);
}

#[test]
fn narrow_loads_extend_to_their_register() {
    let cases = [
        ("ld.shared.s32 %rd5, [tile]", 0xffff_ffff_8001_ff02),
        ("ld.shared.u32 %rd5, [tile]", 0x8001_ff02),
        ("ld.shared.s16 %r1, [tile+2]", 0xffff_8001),
        ("ld.shared.u8 %r1, [tile+1]", 0xff),
        ("ld.shared.v2.u16 {%rs1, %rs2}, [tile]; cvt.u32.u16 %r1, %rs2", 0x8001),
        ("ld.shared.f64 %fd1, [tile]; mov.b64 %rd5, %fd1", 0x7_8001_ff02),
    ];
    assert_results(&cases.map(|(load, value)| (format!("st.shared.s64 [tile], 0x78001ff02; {load}"), value)));
}

#[test]
fn atomics_update_both_kinds_of_memory() {
    // Each starts from -6, in 64 bits.
    let cases = [
        ("add.u32", "7", 0xffff_ffff_0000_0001),
        ("add.u64", "7", 1),
        ("min.u32", "3", 0xffff_ffff_0000_0003),
        ("min.s32", "-8", u64::MAX - 7),
        ("max.s32", "3", 0xffff_ffff_0000_0003),
        ("min.u64", "3", 3),
        ("max.u64", "-2", u64::MAX - 1),
        ("min.s64", "3", u64::MAX - 5),
        ("max.s64", "3", 3),
        ("and.b64", "7", 2),
        ("xor.b32", "-1", 0xffff_ffff_0000_0005),
        ("exch.b64", "9", 9),
        ("cas.b64", "-6, 4", 4),
        ("cas.b64", "0xfffffffa, 4", u64::MAX - 5),
    ];
    for (space, place) in [("global", "[%rd0]"), ("shared", "[tile]")] {
        let around = |update| format!("st.{space}.u64 {place}, -6; {update}; ld.{space}.u64 %rd5, {place}");
        assert_results(
            &cases.map(|(name, with, new)| (around(format!("atom.{space}.{name} %rd6, {place}, {with}")), new)),
        );
        assert_results(&[(around(format!("red.{space}.add.u64 {place}, 8")), 2)]);
        assert_results(&[(format!("st.{space}.u64 {place}, 5; atom.{space}.exch.b64 %rd5, {place}, 8"), 5)]);
    }
}
