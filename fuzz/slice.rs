//! Fuzzes the decoders of hot and cold chunks. The first byte is the number of points, less one.
#![no_main]

use std::sync::LazyLock;

use clod_core::format::{Manifest, decode_cold, decode_hot};

static SITE: LazyLock<Manifest> = LazyLock::new(|| {
    let path = std::env::var("CLOD_FUZZ_MANIFEST").expect("scripts/fuzz names a manifest");
    Manifest::parse(&std::fs::read(path).expect("it exists")).expect("it is valid")
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&count, bytes)) = bytes.split_first() else { return };
    let (layer, points) = (&SITE.layers[0], usize::from(count) + 1);
    if let Ok(decoded) = decode_hot(bytes, points, &layer.columns, SITE.units) {
        assert_eq!(decoded.len(), points);
    }
    if let Ok(values) = decode_cold(bytes, points) {
        assert_eq!(values.len(), points);
    }
});
