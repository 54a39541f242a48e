//! `STANDIN_RECORD` and `STANDIN_REPLAY`. Settings belong to a thread, so each run has its own.

use std::ffi::CStr;

use standin::*;

use crate::{Gpu, Outcome, assert_fails, run, set};

const INCREMENT: &str = "atom.global.add.u32 %r1, [%rd1], 1;";
const RECORD: &CStr = c"STANDIN_RECORD";
const REPLAY: &CStr = c"STANDIN_REPLAY";

fn file(name: &str) -> String {
    format!("{}/recording-{name}", env!("CARGO_TARGET_TMPDIR"))
}

fn with<T: Send>(setting: &CStr, file: &str, work: impl FnOnce() -> T + Send) -> T {
    let set_and_work = || {
        set(setting, file);
        work()
    };
    std::thread::scope(|scope| scope.spawn(set_and_work).join().unwrap())
}

fn open_context() -> Outcome<()> {
    let mut context = 0;
    set(c"STANDIN_SHARED", false);
    cu!(cuInit(0)).and_then(|()| cu!(cuDevicePrimaryCtxRetain(&mut context, 0)))?;
    cu!(cuCtxSetCurrent(context))
}

#[test]
fn a_replay_serves_the_recorded_downloads_and_runs_nothing() {
    let file = file("served");
    assert_eq!(with(RECORD, &file, || run(INCREMENT, 1, 2, &[5, 6])), Ok(vec![6, 7]));
    assert_eq!(with(REPLAY, &file, || run(INCREMENT, 1, 2, &[0, 0])), Ok(vec![6, 7]));
}

#[test]
fn a_replay_refuses_other_calls() {
    let file = file("other");
    with(RECORD, &file, || run(INCREMENT, 1, 2, &[5, 6])).unwrap();
    let allocate_more = || open_context().and_then(|()| cu!(cuMemAlloc_v2(&mut 0, 12)));
    assert_fails(with(REPLAY, &file, allocate_more), "is `allocate 12 bytes`");
    assert_fails(with(REPLAY, &file, || run(INCREMENT, 2, 2, &[5, 6])), "is `launch test on 2 x 1 x 2");
    assert_fails(with(REPLAY, &file, || run("", 1, 2, &[5, 6])), "is `load the PTX");
    let then = |work: fn(&Gpu, u64) -> Outcome<()>| {
        with(REPLAY, &file, || {
            let gpu = Gpu::new();
            work(&gpu, gpu.upload(&[5, 6]))
        })
    };
    assert_fails(then(|gpu, address| gpu.launch(INCREMENT, 1, 2, address + 4)), "is `launch test on 1 x 1 x 2");
    assert_fails(then(|gpu, address| gpu.download(address, 2).map(drop)), "is `download 8 bytes");
    let stop_early = || open_context().and_then(|()| cu!(cuDevicePrimaryCtxRelease_v2(0)));
    assert_fails(with(REPLAY, &file, stop_early), "is `the end of the context`");
}

#[test]
fn each_rank_has_a_file_and_two_contexts_cannot_share_one() {
    let file = file("ranks");
    let on_rank = |setting, rank: u32, start: u32| {
        with(setting, &file, || {
            set(c"OMPI_COMM_WORLD_RANK", rank);
            run(INCREMENT, 1, 1, &[start]).unwrap()
        })
    };
    assert_eq!([on_rank(RECORD, 0, 10), on_rank(RECORD, 1, 20)], [[11], [21]]);
    assert_eq!([on_rank(REPLAY, 0, 0), on_rank(REPLAY, 1, 0)], [[11], [21]]);
    assert_fails(with(RECORD, &format!("{file}.1"), open_context), "another context uses it");
}

#[test]
fn a_missing_or_foreign_recording_is_refused() {
    assert_fails(with(REPLAY, &file("missing"), open_context), "cannot read the recording");
    std::fs::write(file("foreign"), "some other file").unwrap();
    assert_fails(with(REPLAY, &file("foreign"), open_context), "cut short, or not one");
}
