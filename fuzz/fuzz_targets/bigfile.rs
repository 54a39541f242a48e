//! Any bytes as the attributes and the columns of a bigfile snapshot.
#![no_main]

const FILES: [&str; 9] = [
    "1/Position/header",
    "1/Position/000000",
    "1/Position/000001",
    "1/Velocity/header",
    "1/Velocity/000000",
    "1/Mass/header",
    "1/Mass/000000",
    "Header/attr-v2",
    "Header/attr",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| matchmaker_fuzz::read_files(&FILES, bytes));
