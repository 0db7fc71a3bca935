//! Fuzzes the reader of LAS and LAZ files: their headers, chunk tables and CRS records.
#![no_main]

mod points;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| points::read("fuzz.las", bytes));
