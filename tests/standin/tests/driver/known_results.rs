//! The expected values are worked out by hand from the PTX ISA.

use std::collections::HashSet;

use standin::Counts;

use crate::{assert_results, reversal, roots_left, run, set};

#[test]
fn arithmetic_follows_the_isa_at_its_edges() {
    let cases: &[(&str, u64)] = &[
        ("add.s32 %r1, -1, 3", 2),
        ("sub.s32 %r1, 1, 3", 0xffff_fffe),
        ("add.s64 %rd5, 0xffffffff, 1", 1 << 32),
        ("neg.s64 %rd5, 2", u64::MAX - 1),
        ("mul.lo.s32 %r1, 0x10001, 0x10001", 0x2_0001),
        ("mad.lo.s32 %r1, -2, 3, 10", 4),
        ("mul.hi.u32 %r1, -1, 16", 15),
        ("mul.hi.s64 %rd5, -1, 16", u64::MAX),
        ("mul.wide.s32 %rd5, 0x80000000, 0x80000000", 1 << 62),
        ("mul.wide.s32 %rd5, -1, 2", u64::MAX - 1),
        ("mul.wide.u32 %rd5, -1, 2", 0x1_ffff_fffe),
        ("min.u32 %r1, -1, 5", 5),
        ("max.s32 %r1, -1, 5", 5),
        ("and.b32 %r1, 12, 10; xor.b32 %r1, %r1, 9; or.b32 %r1, %r1, 3; not.b32 %r1, %r1", 0xffff_fffc),
        ("shl.b32 %r1, 3, 31", 1 << 31),
        ("shl.b32 %r1, 1, 32", 0),
        ("shr.u32 %r1, -1, 40", 0),
        ("shr.s32 %r1, -8, 40", 0xffff_ffff),
        ("shr.u64 %rd5, -1, 60", 15),
        ("popc.b64 %r1, -2", 63),
        ("clz.b32 %r1, 0", 32),
        ("brev.b32 %r1, 6", 0x6000_0000),
        ("bfind.shiftamt.u32 %r1, 0x10", 27),
        ("bfind.shiftamt.u32 %r1, 0", 0xffff_ffff),
        ("bfi.b32 %r1, 0xab, 0xffff, 4, 4", 0xffbf),
        ("mov.b64 %rd5, {1, 2}", 0x2_0000_0001),
        ("cvt.u64.u32 %rd5, -1", 0xffff_ffff),
        ("cvt.s64.s32 %rd5, -1", u64::MAX),
        ("cvt.u32.u16 %r1, 0x12345", 0x2345),
        ("cvt.s32.s8 %r1, 0x180", 0xffff_ff80),
        ("setp.lt.s32 %p1, -1, 0; selp.b32 %r1, 7, 9, %p1", 7),
        ("setp.lt.u32 %p1, -1, 0; selp.b32 %r1, 7, 9, %p1", 9),
        ("setp.le.u64 %p1, 0x100000000, 1; not.pred %p1, %p1; selp.b32 %r1, 7, 9, %p1", 7),
        ("mov.pred %p1, -1; mov.u32 %r1, 1; @!%p1 mov.u32 %r1, 2", 1),
        // -1.5 × 1.75 = -2.625, then 2³², and a NaN.
        ("mul.rn.f32 %f1, 0fBFC00000, 0f3FE00000; cvt.rzi.s32.f32 %r1, %f1", 0xffff_fffe),
        ("cvt.rzi.u32.f32 %r1, 0fBFC00000", 0),
        ("cvt.rzi.s32.f32 %r1, 0f4F800000", 0x7fff_ffff),
        ("cvt.rzi.s32.f32 %r1, 0f7FC00000", 0),
    ];
    assert_results(cases);
}

fn in_each_lane(statements: &str) -> Vec<u32> {
    run(&format!("{statements}; st.global.u32 [%rd1], %r1;"), 1, 32, &[0; 32]).unwrap()
}

fn lanes(value: impl Fn(u32) -> u32) -> Vec<u32> {
    (0..32).map(value).collect()
}

#[test]
fn lanes_exchange_values_and_votes() {
    assert_eq!(in_each_lane("shfl.sync.up.b32 %r1|%p1, %r0, 3, 0, -1"), lanes(|l| if l < 3 { l } else { l - 3 }));
    assert_eq!(
        in_each_lane("shfl.sync.up.b32 %r1|%p1, %r0, 3, 0, -1; selp.b32 %r1, 1, 0, %p1"),
        lanes(|l| (l > 2).into())
    );
    assert_eq!(in_each_lane("shfl.sync.bfly.b32 %r1|%p1, %r0, 5, 31, -1"), lanes(|l| l ^ 5));
    assert_eq!(in_each_lane("shfl.sync.idx.b32 %r1|%p1, %r0, 39, 31, -1"), [7; 32]);
    // In segments of 8 lanes.
    assert_eq!(in_each_lane("shfl.sync.idx.b32 %r1|%p1, %r0, 2, 0x181f, -1"), lanes(|l| l / 8 * 8 + 2));
    assert_eq!(in_each_lane("setp.lt.u32 %p1, %r0, 5; vote.sync.ballot.b32 %r1, %p1, -1"), [31; 32]);
    for (lane, any) in [(31, 1), (32, 0)] {
        let vote = format!("setp.eq.u32 %p1, %r0, {lane}; vote.sync.any.pred %p1, %p1, -1; selp.b32 %r1, 1, 0, %p1");
        assert_eq!(in_each_lane(&vote), [any; 32]);
    }
}

#[test]
fn shuffles_down_stop_at_the_end_of_a_segment() {
    assert_eq!(
        in_each_lane("shfl.sync.down.b32 %r1|%p1, %laneid, 3, 31, -1"),
        lanes(|l| if l > 28 { l } else { l + 3 })
    );
    assert_eq!(
        in_each_lane("shfl.sync.down.b32 %r1, %r0, 1, 0x181f, -1"),
        lanes(|l| if l % 8 == 7 { l } else { l + 1 })
    );
}

#[test]
fn warps_and_blocks_agree_by_vote() {
    for (below, all, uniform) in [(0, 0, 1), (31, 0, 0), (32, 1, 1)] {
        let vote = |mode| {
            format!("setp.lt.u32 %p1, %r0, {below}; vote.sync.{mode}.pred %p1, %p1, -1; selp.b32 %r1, 1, 0, %p1")
        };
        assert_eq!((in_each_lane(&vote("all")), in_each_lane(&vote("uni"))), (vec![all; 32], vec![uniform; 32]));
    }
    for (below, any, all) in [(0, 0, 0), (39, 1, 0), (40, 1, 1)] {
        let in_block = |vote: &str| {
            run(&format!("setp.lt.u32 %p1, %r0, {below}; {vote}; st.global.u32 [%rd1], %r1;"), 1, 40, &[9; 40]).unwrap()
        };
        assert_eq!(in_block("bar.red.popc.u32 %r1, 0, %p1"), [below; 40]);
        assert_eq!(in_block("bar.red.or.pred %p1, 0, %p1; selp.b32 %r1, 1, 0, %p1"), [any; 40]);
        assert_eq!(in_block("bar.red.and.pred %p1, 0, %p1; selp.b32 %r1, 1, 0, %p1"), [all; 40]);
    }
}

#[test]
fn a_write_stays_ordered_however_many_barriers_follow() {
    // In shared memory, more than a stamp can count.
    for (space, address, barriers) in [("shared", "%rd2", 70_000), ("global", "%rd1", 600)] {
        let body = format!(
            "st.{space}.u32 [{address}], %r0; xor.b64 %rd4, {address}, 252; mov.u32 %r2, 0; AGAIN: bar.sync 0;
             ld.{space}.u32 %r1, [%rd4]; add.s32 %r2, %r2, 1; setp.lt.u32 %p1, %r2, {barriers}; @%p1 bra AGAIN;
             bar.sync 0; st.global.u32 [%rd1], %r1;"
        );
        assert_eq!(run(&body, 1, 64, &[0; 64]).unwrap(), Vec::from_iter((0..64).rev()));
    }
}

#[test]
fn a_register_keeps_its_value_from_one_turn_of_a_loop_to_the_next() {
    // %r4 is written only on the first turn, and %r5 is read before it is written.
    let body = "mov.u32 %r2, 0; mov.u32 %r1, 0; AGAIN: setp.eq.u32 %p1, %r2, 0; @%p1 mov.u32 %r4, 100;
                selp.b32 %r6, 0, %r5, %p1; add.s32 %r5, %r4, %r6; mov.u32 %r1, %r5; add.s32 %r7, %r2, 1;
                add.s32 %r8, %r7, %r7; sub.s32 %r2, %r8, %r7; setp.lt.u32 %p2, %r2, 3; @%p2 bra AGAIN";
    assert_eq!(in_each_lane(body), [300; 32]);
}

#[test]
fn lanes_leave_a_loop_one_by_one_and_meet_after_it() {
    let triangle = "mov.u32 %r1, 0; mov.u32 %r2, %r0; AGAIN: setp.eq.u32 %p1, %r2, 0; @%p1 bra DONE;
                    add.s32 %r1, %r1, %r2; sub.s32 %r2, %r2, 1; bra.uni AGAIN; DONE: bar.warp.sync -1";
    assert_eq!(in_each_lane(triangle), lanes(|l| l * (l + 1) / 2));
}

#[test]
fn vectors_are_loaded_and_stored_in_order() {
    let rotate = "ld.global.v4.u32 {%r1, %r2, %r3, %r4}, [%rd0]; st.global.v2.u32 [%rd0], {%r4, %r1};
                  st.global.v2.u32 [%rd0+8], {%r2, %r3};";
    assert_eq!(run(rotate, 1, 1, &[1, 2, 3, 4]).unwrap(), [4, 1, 2, 3]);
}

#[test]
fn barriers_order_shared_memory() {
    assert_eq!(run(&reversal("bar.sync 0;"), 3, 64, &[0; 192]).unwrap(), Vec::from_iter((0..192).map(|t| t ^ 63)));
    let swap = "st.shared.u32 [%rd2], %r0; bar.warp.sync -1; xor.b64 %rd2, %rd2, 4; ld.shared.u32 %r1, [%rd2]";
    assert_eq!(in_each_lane(swap), lanes(|l| l ^ 1));
}

#[test]
fn atomics_lose_nothing() {
    let body = "atom.global.add.u64 %rd5, [%rd0], 0x80000000; atom.global.max.u32 %r1, [%rd0+8], %r0;
                atom.global.or.b32 %r1, [%rd0+12], %r0;";
    assert_eq!(run(body, 5, 40, &[0; 4]).unwrap(), [0, 100, 199, 255]);
    for seed in 0..10 {
        set(c"STANDIN_SEED", seed);
        assert_eq!(roots_left("atom.global.cas.b32 %r6, [%rd4], %r4, %r5;", 4, 64), Ok(1));
    }
}

#[test]
fn the_seed_alone_decides_the_interleaving() {
    let order = |seed| {
        set(c"STANDIN_SEED", seed);
        run("atom.global.add.u32 %r1, [%rd0+1024], 1; st.global.u32 [%rd1], %r1;", 4, 64, &[0; 257]).unwrap()
    };
    assert_eq!([1, 2, 3, 1, 2, 3].map(order).into_iter().collect::<HashSet<_>>().len(), 3);
}

#[test]
fn work_is_counted() {
    let file = format!("{}/counts-{}", env!("CARGO_TARGET_TMPDIR"), std::process::id());
    set(c"STANDIN_COUNTS", &file);
    // Only the first 8 lanes of the second warp do the atomic.
    let body = "ld.global.u32 %r1, [%rd1]; shr.u32 %r1, %r0, 3; setp.ne.u32 %p1, %r1, 4; @%p1 bra DONE;
                atom.global.add.u32 %r1, [%rd0+256], 1; DONE:";
    run(body, 1, 64, &[0; 65]).unwrap();
    let counts: Counts = serde_json::from_str(&std::fs::read_to_string(&file).unwrap()).unwrap();
    std::fs::remove_file(file).unwrap();

    // Each warp runs 8 instructions of preamble, 4 of the body and a return.
    let kernel = counts.kernels["test"];
    assert_eq!((kernel.launches, kernel.warp_instructions, kernel.longest_warp), (1, 27, 14));
    assert_eq!((kernel.active_lanes, kernel.sectors, kernel.atomics, kernel.hottest_atomic), (26 * 32 + 8, 9, 8, 8));
    assert_eq!((counts.uploaded_bytes, counts.downloaded_bytes, counts.pageable_bytes), (260, 260, 520));
    assert_eq!((counts.peak_device_bytes, counts.leaked_bytes, counts.host_waits), (260, 260, 1));
}
