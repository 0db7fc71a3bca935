//! The viewer's files, which `build.rs` gathers and every site gets a copy of.

/// Each file's path in a site, and its bytes.
pub(crate) const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/assets.rs"));
