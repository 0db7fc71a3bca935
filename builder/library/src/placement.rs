//! The way between a site's coordinates and the pixels of an image.

use anyhow::{Context, Result};
use clod_core::space::Rect;
use clod_formats::image::Georeference;
use glam::{DAffine2, DVec2};

use crate::crs::{Frame, Grids, System, Transform};

/// Positions that cannot be converted become NaN.
pub struct Placement {
    /// The image's columns and rows.
    pub size: DVec2,
    world_from_pixel: DAffine2,
    pixel_from_world: DAffine2,
    /// From the site's CRS to the image's and back, where they differ.
    transforms: Option<[Transform; 2]>,
    /// Which of the two has no CRS.
    without_crs: Option<&'static str>,
}

impl Placement {
    pub fn new(image: &Georeference, site: &Frame) -> Result<Self> {
        Self::in_frame(image, &frame_of(image)?, site, Grids::of_environment())
    }

    /// The same for an image whose coordinates are in a given frame.
    pub fn in_frame(image: &Georeference, own: &Frame, site: &Frame, grids: &Grids) -> Result<Self> {
        let (size, world_from_pixel) = (image.size.as_dvec2(), image.world_from_pixel);
        let both_ways = || {
            anyhow::Ok([
                Transform::between_with(site, own, grids)?,
                Transform::between_with(own, site, grids)?,
            ])
        };
        let transforms = (!is_same_plane(site, own)).then(both_ways).transpose();
        Ok(Self {
            size,
            world_from_pixel,
            pixel_from_world: image.pixel_from_world(),
            transforms: transforms.context("its CRS cannot be converted to the site's")?,
            without_crs: match (&own.crs, &site.crs) {
                (None, Some(_)) => Some("it"),
                (Some(_), None) => Some("the site"),
                _ => None,
            },
        })
    }

    /// What was assumed, or how accurate the conversion is.
    pub fn note(&self) -> Option<String> {
        let assumption = |which| format!("{which} has no CRS, so its coordinates were taken as the site's");
        self.without_crs.map(assumption).or_else(|| Some(self.transforms.as_ref()?[0].caveat()?.into()))
    }

    pub fn pixel_at(&self, site: DVec2) -> DVec2 {
        self.pixel_from_world.transform_point2(self.convert(0, site))
    }

    pub fn site_at(&self, pixel: DVec2) -> DVec2 {
        self.convert(1, self.world_from_pixel.transform_point2(pixel))
    }

    fn convert(&self, way: usize, at: DVec2) -> DVec2 {
        let Some(transforms) = &self.transforms else { return at };
        transforms[way].apply_flat(at).unwrap_or(DVec2::NAN)
    }

    /// The box of the image in the site's coordinates, as far as it matters to an area.
    pub fn footprint(&self, area: Rect) -> Rect {
        let of_image = lattice(DVec2::ZERO, self.size).map(|pixel| self.site_at(pixel));
        // An image of a continent has no useful outline in a local CRS.
        let is_shown = |pixel: DVec2| pixel.cmpge(DVec2::ZERO).all() && pixel.cmple(self.size).all();
        let of_area = lattice(area.min.into(), area.max.into()).filter(|&at| is_shown(self.pixel_at(at)));
        Rect::around(of_image.filter(|at| at.is_finite()).chain(of_area))
    }
}

/// What an image says of its CRS.
pub fn frame_of(image: &Georeference) -> Result<Frame> {
    let middle = image.world_from_pixel.transform_point2(image.size.as_dvec2() / 2.0);
    Frame::declared(&image.crs, middle.extend(0.0).into())
}

fn lattice(min: DVec2, max: DVec2) -> impl Iterator<Item = DVec2> {
    const STEPS: u8 = 32;
    let shares = || (0..=STEPS).map(|step| f64::from(step) / f64::from(STEPS));
    shares().flat_map(move |y| shares().map(move |x| min + (max - min) * DVec2::new(x, y)))
}

/// Whether x and y mean the same in two frames. They are taken to, where one has no CRS.
pub fn is_same_plane(one: &Frame, other: &Frame) -> bool {
    let plane = |frame| Some(System::of_frame(frame).ok()??.horizontal());
    plane(one).zip(plane(other)).is_none_or(|(one, other)| one.is_same(&other))
}
