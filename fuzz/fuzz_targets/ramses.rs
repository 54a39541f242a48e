//! Any bytes as the files of a RAMSES output.
#![no_main]

const FILES: [&str; 5] =
    ["info_00001.txt", "part_00001.out00001", "part_00001.out00002", "header_00001.txt", "part_file_descriptor.txt"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| matchmaker_fuzz::read_files(&FILES, bytes));
