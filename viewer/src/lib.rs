//! Fetches and draws a clod site in the browser.
//!
//! Data flows one way: `web` fetches the ranges that the `loader` asks for, the `cloud` decodes them to
//! `splats`, `fitting` gives each a `shape`, a `scene` picks those of one picture, and `render` draws it. Only `web` and most of `render`
//! need a browser; all decisions are made in the other modules, which also build natively, for their tests.

#![cfg_attr(not(target_arch = "wasm32"), allow(dead_code, reason = "the callers are in `web` and `render`"))]

mod camera;
mod cloud;
mod external_camera;
mod failure;
mod fitting;
mod guest;
#[cfg(test)]
#[allow(dead_code, reason = "the tests of `clod-core` use the rest")]
#[path = "../../core/tests/in_memory/mod.rs"]
mod in_memory;
mod loader;
mod look;
mod navigation;
mod pacing;
mod plain_bytes;
mod render;
mod scene;
mod shape;
mod splats;
mod viewer;
#[cfg(target_arch = "wasm32")]
mod web;

#[cfg(target_arch = "wasm32")]
pub use self::{
    failure::Failure,
    web::{Connection, Files, open_datasets_with},
};

/// A frame makes thousands of look-ups, for which the standard hash is too slow.
type Map<K, V> = std::collections::HashMap<K, V, foldhash::fast::FixedState>;
type Set<T> = std::collections::HashSet<T, foldhash::fast::FixedState>;
