//! Brings a site up to date with the `clod.toml` that describes it.
//!
//! ```text
//! file ──────► goal ──────────► plan ───────────► apply
//! keys, as     digests of all   what differs      builds, derives and the page,
//! flags        that it names    from the record   each followed by the record
//! ```
//!
//! Each action is one commit of the site. The record holds only for the state of the site that it names, so after a
//! kill or a change by other means, work is done again and never left out. Paths are relative to the working directory.

mod apply;
mod file;
mod goal;
mod keys;
mod plan;
mod record;
mod steps;
mod tiles;

pub use self::apply::{Deployment, Outcome};
pub use self::file::Config;
pub use self::plan::Action;
