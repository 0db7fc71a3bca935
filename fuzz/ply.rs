//! Fuzzes the reader of PLY files.
#![no_main]

mod points;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| points::read("fuzz.ply", bytes));
