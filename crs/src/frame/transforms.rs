//! Conversions to and from the frame of a site, chosen for where its points lie.

use anyhow::{Context, Result};

use super::Frame;
use crate::grid::Grids;
use crate::system::System;
use crate::transform::{NoGeoid, Transform, listed};
use crate::vertical::Surface;

impl Transform {
    /// From a site's coordinates to longitude and latitude on WGS 84, in degrees, and height in metres.
    pub fn to_wgs84(frame: &Frame) -> Result<Self> {
        Self::to_wgs84_with(frame, Grids::of_environment())
    }

    /// The same with other grids than those of `PROJ_DATA`.
    pub fn to_wgs84_with(frame: &Frame, grids: &Grids) -> Result<Self> {
        Self::for_site(&placed(frame)?, &listed(4326)?, frame, grids)
    }

    /// The inverse of [`Self::to_wgs84`].
    pub fn from_wgs84(frame: &Frame) -> Result<Self> {
        Self::for_site(&listed(4326)?, &placed(frame)?, frame, Grids::of_environment())
    }

    /// From x and y in one frame to those in another. Heights are not converted.
    pub fn between(from: &Frame, to: &Frame) -> Result<Self> {
        Self::between_with(from, to, Grids::of_environment())
    }

    /// The same with other grids than those of `PROJ_DATA`.
    pub fn between_with(from: &Frame, to: &Frame, grids: &Grids) -> Result<Self> {
        let site = if to.extent.is_some() { to } else { from };
        Self::for_site(&placed(from)?.horizontal(), &placed(to)?.horizontal(), site, grids)
    }

    /// Like [`Self::to_wgs84_with`], with heights above the ellipsoid. The inner error says why a site's heights
    /// cannot be taken there.
    pub fn to_wgs84_ellipsoid(frame: &Frame, grids: &Grids) -> Result<Result<Self, String>> {
        let system = placed(frame)?;
        if *system.surface() == Surface::Unknown {
            return Ok(Err(
                "the site's CRS names no vertical datum: name one with --source-crs, as in EPSG:28992+5709"
                    .into(),
            ));
        }
        match Self::new(&system, &listed(4979)?, &frame.place(), grids) {
            Ok(transform) => Ok(Ok(transform)),
            Err(error) => error.downcast().map(|NoGeoid(why)| Err(why)),
        }
    }

    fn for_site(from: &System, to: &System, site: &Frame, grids: &Grids) -> Result<Self> {
        Self::beyond_grids([from, to], &placed(site)?, &site.place(), grids)
    }
}

fn placed(frame: &Frame) -> Result<System> {
    System::of_frame(frame)?.context("the site has no CRS: build it with --source-crs")
}
