//! What a step tells its caller.

use std::collections::BTreeMap;

use serde::Serialize;

/// What a step did.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The points whose values were worked out. It is 0 if all were up to date.
    pub points: u64,
    /// Those of them that no image or surface covers.
    pub uncovered: u64,
    /// For noise and ground: the number of them in each derived class.
    pub classes: BTreeMap<u8, u64>,
    /// For a difference: how far apart the layers are where nothing has changed.
    pub offset: Option<Offset>,
    /// The bytes of the packs that were written.
    pub pack_bytes: u64,
    /// What else the user should hear.
    pub notes: Vec<String>,
}

/// How far a layer lies above another on stable ground.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Offset {
    /// The median difference there, in metres.
    pub median: f64,
    /// The share of the shared ground that counts as stable, from 0 to 1.
    pub stable_share: f64,
}
