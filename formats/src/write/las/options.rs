//! What is asked of a LAS file.

use clod_core::space::Bounds;

use crate::las::{Header, Vlr};

/// What a file is meant to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Some points of a site.
    Extract,
    /// One source, given back under its own header.
    Original,
}

/// How to plan a LAS file.
#[derive(Clone, Copy)]
pub struct LasOptions<'a> {
    /// What the file is meant to be.
    pub purpose: Purpose,
    /// Keeps to what COPC allows: LAS 1.4, and point formats 6 to 8.
    pub copc: bool,
    /// A box around the points, which may be infinite. The smaller it is, the finer a grid can cover it.
    pub reach: Bounds,
    /// Rounds coordinates to this step, where otherwise they would have to be exact.
    pub scale: Option<f64>,
    /// Rounds an axis on which the sources share no grid, in place of refusing.
    pub may_round: bool,
    /// Whether the column of that name is written. If not, its field holds zeros.
    pub wants: &'a dyn Fn(&str) -> bool,
    /// The names of the columns that batches have other values in than their sources.
    pub set: &'a [String],
    /// Whether a source's header and records describe the site's CRS. If not, the site's WKT replaces them.
    pub has_site_crs: &'a dyn Fn(&Header, &[Vlr]) -> bool,
}

impl LasOptions<'_> {
    /// Whether the file is to be its source again, down to the sign of its scale.
    pub(super) fn gives_back(&self) -> bool {
        self.purpose == Purpose::Original && !self.copc
    }
}
