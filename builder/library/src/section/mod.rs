//! Sections and floor plans as files. The geometry is in [`clod_core::section`], and the drawing in `clod-formats`.

mod files;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail};
use clod_core::format::{ColumnStatistics, Layer, Manifest};
use clod_core::section::Slab;
pub use clod_core::section::{Color, Cut};
use clod_formats::write::rounding::{Rounding, rounded};
use clod_formats::write::section::{Drawings, Format, POINTS_COUNTED, SectionPlan};
use serde::Serialize;

use self::files::Files;
use crate::measured_points::{Reach, select, without_earlier_dates, without_noise};
use crate::output::{Guard, format_of, temp_files_beside};
use crate::progress::Progress;
use crate::query::{InvalidArgument, Query, of_layers};
use crate::site::Site;

/// They wait in a file of 4 GB.
const MOST_POINTS: u64 = 200_000_000;

/// Enough for the range of the intensities.
const POINTS_SAMPLED: u64 = 20_000;

/// The empty stations that a note names.
const STATIONS_NAMED: usize = 10;

/// What is cut, and how it is drawn.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SectionOptions {
    /// Where the points are cut.
    pub cut: Cut,
    /// The full thickness in metres, of which half lies on each side.
    pub thickness: f64,
    /// The size of a pixel in metres; by default a round one that suits the points.
    pub resolution: Option<f64>,
    /// What the points are coloured by; ink by default.
    pub color: Color,
    /// Gives a section's axes, and the chainages in the names of files, in feet and not in metres.
    pub feet: bool,
    /// Draws withheld points too, as does a query that names that column.
    pub keep_withheld: bool,
}

impl SectionOptions {
    /// The defaults for a cut.
    pub fn new(cut: Cut, thickness: f64) -> Self {
        Self { cut, thickness, resolution: None, color: Color::Ink, feet: false, keep_withheld: false }
    }
}

/// What was written.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SectionSummary {
    /// The points in all drawings.
    pub points: u64,
    /// The size of a pixel in metres. DXF has none.
    pub resolution: Option<f64>,
    /// The columns and rows of the picture, if there is just one.
    pub size: Option<[u64; 2]>,
    /// All files, with those that go beside the drawings.
    pub files: Vec<PathBuf>,
    /// The stations of a series.
    pub stations: Vec<Station>,
}

/// One section of a series. Places are in the site's CRS.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Station {
    /// Metres along the centre line.
    pub chainage: f64,
    /// Where it crosses that line.
    pub centre: [f64; 2],
    /// Its end at the left, as seen along the line.
    pub left: [f64; 2],
    /// Its end at the right.
    pub right: [f64; 2],
    /// The points in it.
    pub points: u64,
    /// Its drawing, unless it has no points.
    pub file: Option<PathBuf>,
}

impl Site {
    /// Draws a cut through the points of a query as `.png`, `.tif` or `.dxf`, in bounded memory. A series adds each
    /// station's chainage to the name. No file appears before all are complete.
    ///
    /// Noise, withheld points and all but the newest dated layer are left out, unless the query names them.
    pub fn write_section(
        &self,
        path: impl AsRef<Path>,
        query: &Query,
        options: &SectionOptions,
        notes: &mut Vec<String>,
        progress: &Progress,
    ) -> crate::Result<SectionSummary> {
        Ok(write(self, path.as_ref(), query, options, &Guard::new(self, [""; 0]), notes, progress)?)
    }
}

pub(crate) fn write(
    site: &Site,
    path: &Path,
    query: &Query,
    options: &SectionOptions,
    guard: &Guard,
    notes: &mut Vec<String>,
    progress: &Progress,
) -> Result<SectionSummary> {
    let (manifest, plan) = (site.manifest(), Arc::new(plan_for(site, path, options)?));
    let files = Files::named_after(path, &plan);
    files.check(guard)?;
    if plan.format == Format::Dxf && plan.resolution.is_some() {
        notes.push(
            "a DXF has every point and no pixels, so --resolution has no effect; --spacing thins it".into(),
        );
    }
    let cut = plan.narrow(without_earlier_dates(manifest, query.clone(), notes))?;
    let query = select(site, cut.clone(), options.keep_withheld, "--layer", Reach::Nowhere, notes)?;

    let (temp_file, query) = (&temp_files_beside(path)?, without_noise(manifest, query)?);
    let mut drawings = Drawings::new(plan.clone(), temp_file()?);
    gather(site, &query, &plan, &mut drawings, progress).inspect_err(|_| progress.end())?;
    let points = drawings.points();
    if points.iter().all(|&count| count == 0) {
        progress.end();
        bail!("the cut is empty: {}", site.why_none(&cut));
    }
    let resolution = drawings.resolution();
    let outcome = files.write(&mut drawings, resolution, temp_file, progress);
    progress.end();
    let (written, size) = outcome?;

    let in_plan = |[x, y]: [f64; 2]| {
        let [x, y, _] = Rounding::new(manifest.units).position([x, y, 0.0]);
        [x, y]
    };
    let stations = plan.slab.stations().iter().zip(&points).zip(&files.drawings);
    let stations = Vec::from_iter(stations.map(|((station, &points), file)| Station {
        chainage: rounded(station.chainage),
        centre: in_plan(station.centre),
        left: in_plan(station.left),
        right: in_plan(station.right),
        points,
        file: (points > 0).then(|| file.clone()),
    }));
    notes.extend(note_on_empty(&stations).into_iter().chain(files.note_on_strays(&written)));
    Ok(SectionSummary {
        points: points.iter().sum(),
        resolution: (plan.format != Format::Dxf).then_some(resolution),
        size: size.filter(|_| stations.is_empty()),
        files: written,
        stations,
    })
}

fn plan_for(site: &Site, path: &Path, options: &SectionOptions) -> Result<SectionPlan> {
    if path == "-" {
        bail!(InvalidArgument::new("a drawing needs a file, not standard output"));
    }
    if options.feet && matches!(options.cut, Cut::Plan(_)) {
        bail!(InvalidArgument::new("--feet is for sections; a plan is in the site's CRS"));
    }
    Ok(SectionPlan {
        manifest: if options.color == Color::Intensity {
            with_intensities(site)?
        } else {
            site.manifest().clone()
        },
        slab: Slab::new(&options.cut, options.thickness, site.manifest().units, options.feet)?,
        color: options.color,
        format: format_of(Some(path), &Format::NAMES)?,
        resolution: options.resolution,
        keys: site.frame().horizontal().geo_keys().map(|keys| (keys.directory, keys.text)),
        most_points: MOST_POINTS,
    })
}

/// The headers of other formats tell no intensities, so their range is taken from the coarsest points.
fn with_intensities(site: &Site) -> Result<Manifest> {
    const NAME: &str = "intensity";
    let mut manifest = site.manifest().clone();
    let is_untold = |layer: &&mut Layer| {
        layer.column_index(NAME).is_some() && !layer.statistics.columns.contains_key(NAME)
    };
    for layer in manifest.layers.iter_mut().filter(is_untold) {
        let (mut query, mut values) = (of_layers(Some(&layer.name)).with_columns([NAME]), Vec::new());
        query.max_points = Some(POINTS_SAMPLED);
        for batch in site.query(&query) {
            values.extend(batch?.values(NAME).into_iter().flatten().filter(|value| value.is_finite()));
        }
        values.sort_by(f64::total_cmp);
        if let Some(last) = values.len().checked_sub(1) {
            let [min, low, high, max] = [0, 2, 98, 100].map(|percent| values[last * percent / 100]);
            layer.statistics.columns.insert(NAME.into(), ColumnStatistics { min, max, low, high });
        }
    }
    Ok(manifest)
}

fn gather(
    site: &Site,
    query: &Query,
    plan: &Arc<SectionPlan>,
    drawings: &mut Drawings,
    progress: &Progress,
) -> Result<()> {
    let count = site.wait(site.reader().count_within(query, POINTS_COUNTED))?;
    plan.foresee(&count)?;
    progress.begin("Cutting", count.points);
    let plan = plan.clone();
    for marked in site.query_map(query, move |batch| Ok(plan.encode(&batch))) {
        progress.check()?;
        let marked = marked?;
        progress.advance(marked.count());
        drawings.add(marked)?;
    }
    Ok(())
}

fn note_on_empty(stations: &[Station]) -> Option<String> {
    let empty = Vec::from_iter(stations.iter().filter(|it| it.points == 0).map(|it| it.chainage.to_string()));
    let more = if empty.len() > STATIONS_NAMED { ", …" } else { "" };
    let named = empty.chunks(STATIONS_NAMED).next()?.join(", ");
    Some(format!(
        "no points, and so no file, at {} of {} stations: {named}{more} m",
        empty.len(),
        stations.len()
    ))
}
