use crate::{Gpu, assert_fails, reversal, roots_left, run, set};

#[test]
fn an_overrun_by_one_word_is_caught() {
    let fill = "st.global.u32 [%rd1], %r0;";
    assert!(run(fill, 1, 33, &[0; 33]).is_ok());
    assert_fails(run(fill, 1, 34, &[0; 33]), "out of bounds");
    assert_fails(run("ld.global.u32 %r1, [%rd1+-4];", 1, 1, &[0]), "out of bounds");
    assert_fails(run("st.shared.u32 [%rd2], %r0;", 1, 65, &[0]), "out of bounds");
}

#[test]
fn a_misaligned_vector_is_caught() {
    assert_fails(run("ld.global.v2.u32 {%r1, %r2}, [%rd0+4];", 1, 1, &[0; 4]), "misaligned");
}

#[test]
fn a_read_of_uninitialised_memory_is_caught() {
    assert_fails(run("ld.shared.u32 %r1, [%rd2];", 1, 1, &[0]), "uninitialised");
    for body in ["ld.global.u32 %r1, [%rd1];", "atom.global.add.u32 %r1, [%rd1], 1;"] {
        let gpu = Gpu::new();
        assert_fails(gpu.launch(body, 1, 1, gpu.allocate(1)), "uninitialised");
    }
    let gpu = Gpu::new();
    assert_fails(gpu.download(gpu.allocate(1), 1), "uninitialised");
}

#[test]
fn a_missing_barrier_is_caught_in_any_interleaving() {
    for seed in 0..10 {
        set(c"STANDIN_SEED", seed);
        // With the tile cleared first, it is only the race that can give the kernel away.
        for barrier in ["", "bar.warp.sync -1;"] {
            let body = format!("st.shared.u32 [%rd2], 0; bar.sync 0; {}", reversal(barrier));
            assert_fails(run(&body, 1, 64, &[0; 64]), "races with");
        }
    }
}

#[test]
fn lanes_of_a_warp_may_not_count_on_running_together() {
    let swap = "st.shared.u32 [%rd2], %r0; xor.b64 %rd2, %rd2, 4; ld.shared.u32 %r1, [%rd2];";
    assert_fails(run(swap, 1, 32, &[0]), "a read races with a write");
    assert_fails(run("st.global.u32 [%rd0], %r0;", 1, 2, &[0]), "a write races with a write");
}

#[test]
fn a_write_is_checked_against_every_reader_not_only_the_last() {
    let body = "ld.global.u32 %r1, [%rd0]; setp.eq.u32 %p1, %r0, 31; @%p1 st.global.u32 [%rd0], 1;";
    assert_fails(run(body, 1, 32, &[0]), "a write races with a read");
}

#[test]
fn lanes_that_read_one_word_together_are_each_checked() {
    for lane in [0, 7, 31] {
        let write = format!("setp.eq.u32 %p1, %r0, {lane}; @%p1 st.global.u32 [%rd0], 1;");
        let read = "ld.global.u32 %r1, [%rd0];";
        assert_fails(run(&format!("{write} {read}"), 1, 32, &[0]), "a read races with a write");
        assert_fails(
            run(&format!("{read} bar.warp.sync -1; {read} {write}"), 1, 32, &[0]),
            "a write races with a read",
        );
        assert!(run(&format!("{read} bar.warp.sync -1; {write}"), 1, 32, &[0]).is_ok());
    }
}

#[test]
fn one_stray_lane_among_many_is_caught() {
    let stray = |bytes: u64| {
        let body = format!("setp.eq.u32 %p1, %r0, 9; @%p1 add.s64 %rd1, %rd1, {bytes}; ld.global.u32 %r1, [%rd1];");
        run(&body, 1, 32, &[0; 32])
    };
    assert!(stray(88).is_ok());
    assert_fails(stray(92), "out of bounds");
    assert_fails(stray(1 << 40), "out of bounds");
    assert_fails(stray(2), "misaligned");
}

#[test]
fn a_barrier_does_not_order_two_blocks() {
    let body = "st.global.u32 [%rd1], 1; bar.sync 0; xor.b64 %rd1, %rd1, 4; ld.global.u32 %r1, [%rd1];";
    assert!(run(body, 1, 2, &[0; 2]).is_ok());
    assert_fails(run(body, 2, 1, &[0; 2]), "races with");
}

#[test]
fn a_plain_or_cached_read_of_a_changing_word_is_caught() {
    assert_fails(run("atom.global.add.u32 %r1, [%rd0], 1; ld.global.u32 %r1, [%rd0];", 2, 1, &[0]), "races with");
    assert_fails(run("st.global.u32 [%rd0], 1; ld.global.nc.u32 %r1, [%rd0];", 1, 1, &[0]), "races with");
}

#[test]
fn a_plain_store_for_a_compare_and_swap_is_caught() {
    assert_fails(roots_left("st.global.u32 [%rd4], %r5; mov.u32 %r6, %r4;", 4, 64), "races with");
}

/// A relaxed store is no data race, so only the interleaving shows it. Each block is one thread, so that lanes that
/// run together cannot be what loses the unions.
#[test]
fn a_relaxed_store_for_a_compare_and_swap_loses_unions() {
    // As many warps at once as the default of 8 blocks gives the real kernels.
    set(c"STANDIN_RESIDENT_BLOCKS", 64);
    for seed in 0..10 {
        set(c"STANDIN_SEED", seed);
        assert!(roots_left("st.relaxed.gpu.global.u32 [%rd4], %r5; mov.u32 %r6, %r4;", 256, 1).unwrap() > 1);
    }
}

#[test]
fn a_divergent_barrier_is_caught() {
    let skipped_from = |thread| format!("setp.ge.u32 %p1, %r0, {thread}; @%p1 bra PAST; bar.sync 0; PAST:");
    assert_fails(run(&skipped_from(5), 1, 64, &[0]), "divergent barrier: some lanes");
    assert_fails(run(&skipped_from(32), 1, 64, &[0]), "divergent barrier: some warps");
    let two = "setp.ge.u32 %p1, %r0, 32; @%p1 bra OTHER; bar.sync 0; ret; OTHER: bar.sync 0;";
    assert_fails(run(two, 1, 64, &[0]), "divergent barrier: some warps");
}

#[test]
fn a_wrong_mask_is_caught() {
    let in_half = |statement| run(&format!("setp.ge.u32 %p1, %r0, 16; @%p1 bra PAST; {statement}; PAST:"), 1, 32, &[0]);
    assert!(in_half("shfl.sync.bfly.b32 %r1, %r0, 1, 31, 0xffff").is_ok());
    assert_fails(in_half("shfl.sync.bfly.b32 %r1, %r0, 1, 31, -1"), "a wrong mask");
    assert_fails(in_half("vote.sync.ballot.b32 %r1, %p1, 0xff"), "a wrong mask");
    assert_fails(in_half("shfl.sync.bfly.b32 %r1, %r0, 16, 31, 0xffff"), "a lane outside its mask");
}

#[test]
fn an_endless_loop_is_caught() {
    assert_fails(run("AGAIN: bra.uni AGAIN;", 1, 1, &[0]), "does not end");
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    for statement in [
        "rsqrt.approx.f32 %f1, %f1;",
        "add.f32 %f1, %f1, %f1;",
        "st.global.u8 [%rd0], 1;",
        "ld.u32 %r1, [%rd0];",
        "mov.u32 %r1, %clock;",
        "add.s32 %r1, 1;",
    ] {
        assert_fails(run(statement, 1, 1, &[0]), &format!("does not support `{statement}`"));
    }
}
