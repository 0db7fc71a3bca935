//! Fuzzes the decoders of hot and cold chunks. The first byte is the number of points, less one.
#![no_main]

use std::sync::LazyLock;

use clod_core::format::{Chunk, Cold, Manifest, PackName, Slice};

static SITE: LazyLock<Manifest> = LazyLock::new(|| {
    let path = std::env::var("CLOD_FUZZ_MANIFEST").expect("scripts/fuzz names a manifest");
    Manifest::parse(&std::fs::read(path).expect("it exists")).expect("it is valid")
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&count, bytes)) = bytes.split_first() else { return };
    let (layer, points) = (&SITE.layers[0], usize::from(count) + 1);
    let hot = Chunk::new(PackName([1; 16]), 0, bytes);
    let lods = [clod_core::lod::Lod::MAX; 2];
    let slice = Slice { points: points as u32, lods, hot, cold: vec![Cold::Stored(hot)] };
    if let Ok(decoded) = slice.decode_hot(bytes, layer, SITE.units) {
        assert_eq!(decoded.len(), points);
    }
    if let Ok(values) = slice.decode_cold(bytes, layer, 0) {
        assert_eq!(values.len(), points);
    }
});
