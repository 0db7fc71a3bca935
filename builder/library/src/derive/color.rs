//! Colours points from orthophotos: each gets the pixel that it lies in, seen from above.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Context, Result, ensure};
use clod_core::cell::Cell;
use clod_core::format::Layer;
use clod_core::space::Rect;
use clod_formats::image::Pixels;
use glam::{DVec2, UVec2};
use indicatif::HumanCount;

use super::images::{Image, Images, open_all, unusable};
use super::options::ColorOptions;
use super::point::{Point, Values};
use super::report::Report;
use super::step::{Scope, Step, derivation, near};
use crate::Site;
use crate::crs::{Frame, Grids};
use crate::placement::Placement;
use crate::site::{Derivation, Derivations};
use crate::source::{Spool, some_of};

pub const BYTES_PER_THREAD: u64 = 48 << 20;

/// Tiles come back to an image, and opening it may mean unpacking it. So this many stay open, needed or not.
const IMAGES_KEPT: usize = 32;

struct Opened {
    placement: Placement,
    pixels: Pixels,
}

pub struct Colouring<'a> {
    site: Frame,
    grids: Grids,
    /// Those that meet the layer, in the order given.
    images: Vec<Image>,
    /// By the index of the image.
    opened: BTreeMap<usize, Opened>,
    new_spool: &'a (dyn Fn() -> Spool + Sync),
    derivation: Derivation,
    /// A full channel of the new colours, and of those that the layer has from an earlier run.
    white: u16,
    white_before: u16,
    /// Whether points outside the images keep the colours of an earlier run.
    keeps_earlier: bool,
    notes: Vec<String>,
    coloured: AtomicU64,
    /// Whether an earlier run has shown that these images colour some point.
    is_known: bool,
}

impl<'a> Colouring<'a> {
    pub fn new(
        site: &Site,
        layer: &Layer,
        options: &ColorOptions,
        new_spool: &'a (dyn Fn() -> Spool + Sync),
    ) -> Result<Self> {
        let frame = Frame { extent: Some(layer.bounds), ..site.frame() };
        let grids = Grids::new(options.grids.as_deref())?;
        let Images { used: images, digest, mut notes } =
            open_all(options, &frame, &grids, layer.bounds.into())?;
        let earlier = Derivations::of(site.manifest()).get(layer, "color").cloned().unwrap_or_default();
        let brightest = images.iter().map(|image| image.photo.white).max().unwrap_or_default();
        let keeps_earlier = options.recipe.is_none();
        let white_before = earlier.white.filter(|_| keeps_earlier).unwrap_or(brightest);
        // Tiles of one camera fill more or fewer of their 16 bits, and must not be scaled against each other.
        let white = if brightest > 255 { brightest.max(white_before) } else { brightest };
        if white < white_before {
            notes.push("these images have 8 bits, so the earlier colours now do too".into());
        }
        let derivation = Derivation {
            white: Some(white),
            ..derivation([layer], options.recipe.as_ref().unwrap_or(&digest))
        };
        Ok(Self {
            site: frame,
            grids,
            images,
            opened: BTreeMap::new(),
            new_spool,
            is_known: earlier.recipe == derivation.recipe,
            derivation,
            white,
            white_before,
            keeps_earlier,
            notes,
            coloured: 0.into(),
        })
    }

    fn keeps_depth(&self) -> bool {
        (self.white_before > 255) == (self.white > 255)
    }

    fn old_colour(&self, point: &Point) -> Values {
        match if self.keeps_earlier { point.before } else { [0; 3] } {
            [0, 0, 0] => scaled(point.colour, point.white, self.white),
            before if self.keeps_depth() => before,
            before => scaled(before.map(|raw| raw as u16), self.white_before, self.white),
        }
    }
}

fn scaled(colour: [u16; 3], from: u16, to: u16) -> Values {
    let [from, to] = [from.max(1), to].map(u32::from);
    colour.map(|value| ((u32::from(value).min(from) * to + from / 2) / from) as i32)
}

impl Step for Colouring<'_> {
    fn name(&self) -> &'static str {
        "color"
    }

    fn derivation(&self) -> Derivation {
        self.derivation.clone()
    }

    fn affected(&self, areas: &[Rect]) -> Result<Scope> {
        Ok(near(areas, [0.0; 2]))
    }

    fn replaced(&self, _: &Derivation) -> Option<Vec<Rect>> {
        let footprints = || self.images.iter().map(|image| image.footprint).collect();
        (self.keeps_earlier && self.keeps_depth()).then(footprints)
    }

    fn prepare(&mut self, tiles: &[(Cell, Rect)]) -> Result<()> {
        let is_needed =
            |&index: &usize| tiles.iter().any(|(_, area)| self.images[index].footprint.meets(area));
        let needed: Vec<usize> = (0..self.images.len()).filter(is_needed).collect();
        if self.opened.len() > IMAGES_KEPT {
            self.opened.retain(|index, _| needed.contains(index));
        }
        // One at a time, as a JPEG is whole in memory while it is unpacked.
        for index in needed {
            if let Entry::Vacant(entry) = self.opened.entry(index) {
                let Image { file, photo, frame, .. } = &self.images[index];
                let pixels = photo.pixels(&file.clone().with_spool(&(self.new_spool)()).blob());
                let placement = Placement::in_frame(&photo.georeference, frame, &self.site, &self.grids)?;
                entry.insert(Opened { placement, pixels: pixels.with_context(|| unusable(file))? });
            }
        }
        Ok(())
    }

    fn values(&self, _: Cell, points: &[Point]) -> Result<Vec<Values>> {
        let place = |index: usize| DVec2::from_slice(&points[index].position);
        let (area, mut found) = (Rect::around((0..points.len()).map(place)), vec![None; points.len()]);
        for (&image, Opened { placement, pixels }) in &self.opened {
            let Image { file, photo, footprint, .. } = &self.images[image];
            let is_open = |&index: &usize| found[index].is_none() && footprint.contains(place(index).into());
            let pixel_of = |index: usize| {
                let pixel = placement.pixel_at(place(index));
                (pixel.cmpge(DVec2::ZERO).all() && pixel.cmplt(placement.size).all())
                    .then(|| (index, pixel.as_uvec2()))
            };
            let candidates = 0..if footprint.meets(&area) { points.len() } else { 0 };
            let (indices, places): (Vec<usize>, Vec<UVec2>) =
                candidates.filter(is_open).filter_map(pixel_of).unzip();
            for (index, samples) in
                indices.into_iter().zip(pixels.samples(&places).with_context(|| unusable(file))?)
            {
                found[index] = samples
                    .map(|it| if photo.is_wide { it.map(i32::from) } else { scaled(it, 255, self.white) });
            }
        }
        self.coloured.fetch_add(found.iter().flatten().count() as u64, Relaxed);
        Ok(found
            .into_iter()
            .zip(points)
            .map(|(new, point)| new.unwrap_or_else(|| self.old_colour(point)))
            .collect())
    }

    fn conclude(&self, _: &Site, _: &Layer, visited: u64, report: &mut Report) -> Result<()> {
        let coloured = self.coloured.load(Relaxed);
        let names: Vec<String> = self.images.iter().map(|image| image.file.name.clone()).collect();
        ensure!(
            coloured > 0 || self.is_known,
            "{} misses the cloud: no point lies on a pixel with data",
            some_of(&names)
        );
        report.uncovered += visited - coloured;
        report.notes.extend(self.notes.iter().cloned());
        report.notes.extend((coloured < visited).then(|| {
            let (outside, visited) = (HumanCount(visited - coloured), HumanCount(visited));
            format!(
                "{outside} of {visited} points lie outside every image, and keep the colour that they had"
            )
        }));
        Ok(())
    }
}
