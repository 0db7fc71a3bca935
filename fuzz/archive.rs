//! Fuzzes the unpacking of zip and gzip.
#![no_main]

mod points;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| points::read("fuzz.gz", bytes));
