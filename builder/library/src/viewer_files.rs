//! The viewer's files, which every site gets a copy of.
//!
//! The `clod` crate defines them and the linker brings them here. As a dependency they would make every edit in
//! `www/` recompile this crate.

#![allow(unsafe_code, reason = "only the linker can look from a crate to one that depends on it")]

/// Each file's path in a site, and its bytes.
pub type ViewerFiles = &'static [(&'static str, &'static [u8])];

#[cfg(not(test))]
unsafe extern "Rust" {
    #[link_name = concat!("clod_viewer_files_", env!("CARGO_PKG_VERSION"))]
    pub(crate) safe fn all() -> ViewerFiles;
}

/// Unit tests are linked without `clod`.
#[cfg(test)]
pub(crate) fn all() -> ViewerFiles {
    &[]
}
