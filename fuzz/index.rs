//! Fuzzes the decoder of index pages. The checksum is made to match, as a faulty writer's would.
#![no_main]

use clod_core::format::{Chunk, PackName, Page};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = Page::decode(&Chunk::new(PackName([1; 16]), 0, bytes), bytes);
});
