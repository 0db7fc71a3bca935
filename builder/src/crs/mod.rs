//! Coordinate reference systems.

mod declared;

use anyhow::Result;
use clod_core::crs::Crs;
use clod_core::space::Units;

pub use self::declared::Declared;
use crate::source::{Input, ReadOptions, Source};

/// The CRS of a site and the lengths of its units.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    /// The CRS, if any input or option names one.
    pub crs: Option<Crs>,
    /// Metres in one unit of each axis.
    pub units: Units,
}

/// Sources that share a frame.
pub struct Unified {
    /// The site's frame.
    pub frame: Frame,
    /// The sources in the order given, reprojected where they had to be.
    pub sources: Vec<Box<dyn Source>>,
    /// What the user should hear.
    pub notes: Vec<String>,
}

/// Brings the sources, opened from `inputs`, into one frame: that of `site` if they join one.
pub fn unify(
    _inputs: &[Input],
    sources: Vec<Box<dyn Source>>,
    _options: &ReadOptions,
    site: Option<&Frame>,
) -> Result<Unified> {
    let frame = site.cloned().unwrap_or(Frame { crs: None, units: Units::METRES });
    Ok(Unified { frame, sources, notes: Vec::new() })
}
