//! Sections and floor plans, as PNG, GeoTIFF or DXF.
//!
//! A drawing's size and the pixels that suit it are known only once all its points have come. So they are placed and
//! coloured as they come, wait in a temporary file, and are drawn from there. The site is read once.

mod cad;
mod marks;
mod picture;
mod place;

use std::io::Write;
use std::sync::Arc;

use anyhow::{Result, ensure};
use clod_core::format::Manifest;
use clod_core::query::{Batch, Count, Query};
use clod_core::region::InvalidArgument;
use clod_core::section::{Color, Slab, check_length};
use clod_core::space::Rect;
use clod_core::terrain::Pixels;

use self::marks::{Marked, Marks};
pub use self::place::{GeoKeys, keys_by_code};
use super::geotiff::{Description, GeoTiff};
use super::png::{world_file, write_rgba_tiles};
use super::rounding::round_step;
use super::{NewTempFile, TempFile};

/// How many points are worth reading to foresee the count of a cut.
pub const POINTS_COUNTED: u64 = 200_000;

/// About 250 MB, and more than CAD programs open with ease.
const MOST_POINTS_IN_DXF: u64 = 5_000_000;
const MOST_PIXELS: u64 = 400_000_000;
const LONGEST_SIDE: u64 = 100_000;

/// Without a resolution, a picture has at most these pixels, and its longer side lies between these two.
const USUAL_PIXELS: f64 = 16e6;
const USUAL_SIDES: [f64; 2] = [200.0, 30_000.0];

/// Empty pixels around the points, so that no wall lies on the picture's edge.
const MARGIN: f64 = 4.0;

/// The kind of file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Format {
    Png,
    GeoTiff,
    Dxf,
}

impl Format {
    /// By the extension of a file's name.
    pub const NAMES: [(&str, Self); 4] =
        [("png", Self::Png), ("tif", Self::GeoTiff), ("tiff", Self::GeoTiff), ("dxf", Self::Dxf)];
}

/// All that is settled before the first point is read.
pub struct SectionPlan {
    /// The site's.
    pub manifest: Manifest,
    /// What is cut.
    pub slab: Slab,
    /// What the points are coloured by.
    pub color: Color,
    /// What is written.
    pub format: Format,
    /// The size of a pixel in metres, or else one that suits the points.
    pub resolution: Option<f64>,
    /// The site's horizontal CRS, if GeoTIFF can state it.
    pub keys: Option<GeoKeys>,
    /// How many points the temporary file has room for.
    pub most_points: u64,
}

impl SectionPlan {
    /// What to read of a query. Refuses a plan that cannot be drawn.
    pub fn narrow(&self, query: Query) -> Result<Query, InvalidArgument> {
        self.resolution.map(|metres| check_length("the resolution", metres)).transpose()?;
        if self.format == Format::Dxf && self.crs().is_some_and(|crs| crs.geographic) {
            return Err(InvalidArgument::new(
                "the site is in degrees, in which a DXF plan would not be to scale; save a PNG or a GeoTIFF",
            ));
        }
        self.slab.narrow(self.color.reading(query, &self.manifest)?)
    }

    /// Refuses a cut whose count, though it may be a guess, is well past the limit.
    pub fn foresee(&self, count: &Count) -> Result<()> {
        let points = count.least.max(count.points / 2);
        self.check_points(points / self.slab.stations().len().max(1) as u64, points)
    }

    /// Places and colours a batch, on any thread.
    pub fn encode(&self, batch: &Batch) -> Marked {
        let (mut marked, colours) =
            (Marked::of_layer(batch.layer_index()), self.color.of(batch, &self.manifest));
        self.slab
            .place(&batch.points.positions, |drawing, point, at| marked.add(drawing, at, colours[point]));
        marked
    }

    fn check_points(&self, in_drawing: u64, in_all: u64) -> Result<()> {
        let advice = "choose a thinner cut or a smaller area";
        ensure!(
            self.format != Format::Dxf || in_drawing <= MOST_POINTS_IN_DXF,
            "the cut has more than {} million points, which is the limit for DXF: {advice}, or save a picture",
            MOST_POINTS_IN_DXF / 1_000_000
        );
        ensure!(
            in_all <= self.most_points,
            "the cut has more than {} million points, which is the limit: {advice}",
            self.most_points / 1_000_000
        );
        Ok(())
    }

    /// What a drawing covers: its points, and of a section the whole line.
    fn area(&self, points: Rect) -> Rect {
        let Some([left, right]) = self.slab.ends() else { return points };
        Rect { min: [left, points.min[1]], max: [right, points.max[1]] }
    }

    fn pixels(&self, points: Rect, metres: f64) -> Result<Pixels> {
        let size = self.slab.scale().map(|unit| metres / unit);
        let pixels = Pixels::covering(&self.area(points.grown(size.map(|side| side * MARGIN))), size);
        let [width, height] = pixels.counts();
        let is_countable = pixels.steps.iter().all(|steps| steps.start.unsigned_abs() < 1 << 50);
        ensure!(
            is_countable && width.max(height) <= LONGEST_SIDE && pixels.total() <= MOST_PIXELS,
            "the picture would be at least {width} × {height} pixels; the limits are {LONGEST_SIDE} a side and {} \
             million in all: choose larger pixels or a smaller area",
            MOST_PIXELS / 1_000_000
        );
        Ok(pixels)
    }
}

/// The drawings of a cut, while their points come and after.
pub struct Drawings {
    plan: Arc<SectionPlan>,
    marks: Marks,
}

impl Drawings {
    /// Drawings without points.
    pub fn new(plan: Arc<SectionPlan>, temp_file: Box<dyn TempFile>) -> Self {
        Self { marks: Marks::new(temp_file, plan.slab.stations().len().max(1)), plan }
    }

    /// Adds points, and fails as soon as they are too many or too far apart.
    pub fn add(&mut self, marked: Marked) -> Result<()> {
        let plan = &self.plan;
        for drawing in self.marks.add(marked)? {
            let sheet = &self.marks.sheets[drawing];
            plan.check_points(sheet.points, self.marks.total())?;
            if let Some(metres) = plan.resolution.filter(|_| plan.format != Format::Dxf) {
                plan.pixels(sheet.extent, metres)?;
            }
        }
        Ok(())
    }

    /// The number of points in each drawing.
    pub fn points(&self) -> Vec<u64> {
        self.marks.sheets.iter().map(|sheet| sheet.points).collect()
    }

    /// The size of a pixel in metres, which is the same in all drawings. Some must have points.
    pub fn resolution(&self) -> f64 {
        self.plan.resolution.unwrap_or_else(|| {
            let (slab, sheets) = (&self.plan.slab, self.marks.sheets.iter().filter(|sheet| sheet.points > 0));
            let (mut finest, mut longest, mut outline) = (0.0_f64, 0.0_f64, 0.0);
            for sheet in sheets {
                let metres = |area: Rect| [0, 1].map(|axis| area.size()[axis] * slab.scale()[axis]);
                let [width, height] = metres(self.plan.area(sheet.extent));
                longest = longest.max(width).max(height);
                finest = finest.max((width * height / USUAL_PIXELS).sqrt());
                outline += 2.0 * metres(sheet.extent).iter().sum::<f64>();
            }
            // A cut's points lie along lines, which are about as long as its outline. Finer pixels would break them up.
            let unbroken = (2.0 * outline / self.marks.total() as f64).min(longest / USUAL_SIDES[0]);
            let least = unbroken.max(finest).max(longest / USUAL_SIDES[1]).max(1e-3);
            round_step(least / slab.unit()) * slab.unit()
        })
    }

    /// Writes a drawing that has points, with pixels of the [`resolution`](Self::resolution).
    pub fn write(
        &mut self,
        drawing: usize,
        resolution: f64,
        out: &mut dyn Write,
        temp_file: NewTempFile,
    ) -> Result<Written> {
        let (plan, title) = (&*self.plan, self.plan.slab.title(drawing));
        if plan.format == Format::Dxf {
            cad::write(plan, &mut self.marks, drawing, out)?;
            return Ok(Written { size: None, world_file: None, auxiliary: None });
        }
        let pixels = &plan.pixels(self.marks.sheets[drawing].extent, resolution)?;
        let tiles = picture::tiles(&mut self.marks, drawing, pixels);
        let (is_png, keys) = (plan.format == Format::Png, plan.crs().and(plan.keys.clone()));
        let auxiliary = plan.crs().filter(|_| is_png || keys.is_none()).and_then(place::auxiliary);
        if is_png {
            write_rgba_tiles(out, pixels, tiles, &title)?;
        } else {
            let description =
                Description { pixels, keys, bands: &["red", "green", "blue"], height_unit: None };
            let mut tiff = GeoTiff::in_colour(description, temp_file)?;
            for tiles in tiles {
                tiff.add(&tiles?)?;
            }
            tiff.write(out)?;
        }
        Ok(Written { size: Some(pixels.counts()), world_file: is_png.then(|| world_file(pixels)), auxiliary })
    }
}

/// A drawing that was written, and the texts that go beside it.
pub struct Written {
    /// The columns and rows of a picture.
    pub size: Option<[u64; 2]>,
    /// For `NAME.pgw`.
    pub world_file: Option<String>,
    /// For `NAME.EXTENSION.aux.xml`: the CRS of a plan that cannot hold it itself.
    pub auxiliary: Option<String>,
}
