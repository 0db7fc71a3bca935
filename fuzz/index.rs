//! Fuzzes the decoder of index pages, past the checksum, which a faulty writer's would match.
#![no_main]

use clod_core::fetch::Part;
use clod_core::format::{PackName, Page};
use clod_core::tree::Tree;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(nodes) = Page::decode(PackName([1; 16]), bytes) else { return };
    let Some(top) = nodes.first() else { return };
    let _ = Tree::below(top.summary.clone(), Part::whole(0.into())).attach(Tree::ROOT, nodes, true);
});
