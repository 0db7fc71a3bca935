//! Where the tiles of the finest zoom lie, and how large their pixels are.

use anyhow::{Context, Result, ensure};
use clod_core::space::{Bounds, Rect};
use glam::{DVec2, DVec3, UVec2};

use crate::crs::Frame;
use crate::placement::Placement;

/// Pixels along the side of a tile.
pub const TILE: u32 = 512;
/// The margin is half of the site's longer side, and at least this many metres.
const LEAST_MARGIN: f64 = 250.0;
/// The index of this many takes 14 MB, which every visitor would fetch.
const MOST_TILES: f64 = 262_144.0;

pub struct Grid<'a> {
    pub placement: &'a Placement,
    /// The north-west corner.
    pub corner: DVec2,
    /// From one pixel to the next, so y is negative.
    pub step: DVec2,
    /// The columns and rows of tiles that are wanted.
    pub tiles: UVec2,
}

impl<'a> Grid<'a> {
    pub fn new(placement: &'a Placement, frame: &Frame, bounds: Bounds) -> Result<Self> {
        let (site, units) = (Rect::from(bounds), DVec3::from(frame.units.0).truncate());
        let margin = ((DVec2::from(site.size()) * units).max_element() / 2.0).max(LEAST_MARGIN) / units;
        let around = site.grown(margin.into());
        let footprint = placement.footprint(around);
        let area = footprint.intersection(&around).filter(|_| footprint.meets(&site)).with_context(|| {
            let doubt = placement.note().map(|note| format!(" ({note})")).unwrap_or_default();
            format!(
                "it misses the site: it lies at {}, and the points at {}{doubt}",
                shown(footprint),
                shown(site)
            )
        })?;

        // The pixels are as large as the image's, and start at a corner of one. So an image that needs no
        // turning is copied, and not blurred.
        let anchor = placement.site_at(placement.pixel_at(area.centre().into()).round());
        let length = |probe: DVec2| {
            probe.length() / placement.pixel_at(anchor + probe).distance(placement.pixel_at(anchor))
        };
        let step = DVec2::new(length(DVec2::X * 8.0 / units), -length(DVec2::Y * 8.0 / units));
        let pixels_to = |x, y| (DVec2::new(x, y) - anchor) / step;
        // Rounding errors must not add a row of pixels.
        let first = (pixels_to(area.min[0], area.max[1]) + 0.01).floor();
        let end = (pixels_to(area.max[0], area.min[1]) - 0.01).ceil();
        ensure!((end - first).is_finite(), "its CRS does not reach the site");
        let tiles = ((end - first) / f64::from(TILE)).ceil().max(DVec2::ONE);
        ensure!(
            tiles.element_product() <= MOST_TILES,
            "it would take {} tiles, and the limit is {MOST_TILES}; `gdal_translate -outsize` makes it coarser",
            tiles.element_product()
        );
        Ok(Self { placement, corner: anchor + first * step, step, tiles: tiles.as_uvec2() })
    }

    pub fn max_zoom(&self) -> u32 {
        self.tiles.max_element().next_power_of_two().ilog2()
    }

    /// The place in the image of a place among the pixels of the finest zoom.
    pub fn image_pixel_at(&self, pixel: UVec2) -> DVec2 {
        self.placement.pixel_at(self.corner + pixel.as_dvec2() * self.step)
    }
}

fn shown(Rect { min, max }: Rect) -> String {
    format!("{:.3},{:.3} to {:.3},{:.3}", min[0], min[1], max[0], max[1])
}
