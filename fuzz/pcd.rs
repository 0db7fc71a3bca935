//! Fuzzes the reader of PCD files, and its decompression.
#![no_main]

mod points;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| points::read("fuzz.pcd", bytes));
