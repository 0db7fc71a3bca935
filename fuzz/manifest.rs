//! Fuzzes the reader of `clod.json`.
#![no_main]

use clod_core::format::Manifest;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(manifest) = Manifest::parse(bytes) {
        let _ = (manifest.points(), manifest.bounds());
        Manifest::parse(manifest.to_json().as_bytes()).expect("what was read can be written and read again");
    }
});
