//! Any bytes as a Tipsy snapshot of two pieces, its `.iord`, its parameter file and its log.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    matchmaker_fuzz::read_files(&["run.010.0", "run.010.1", "run.010.iord", "run.param", "run.log"], bytes);
});
