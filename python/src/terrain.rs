//! A site's surface. Arrays cross as the bytes of their numbers, and notes as the last item of an answer.

use std::ffi::OsString;
use std::sync::Arc;

use anyhow::Context;
use clod::Progress;
use clod::query::Filters;
use clod::terrain::{self, Base, ContourOptions, RasterOptions, Shading, TerrainOptions};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::flags::parse;
use crate::job;
use crate::site::Site;

type Bytes<'py> = Bound<'py, PyByteArray>;
type Notes = Vec<String>;
/// A name, the cut, the fill, the area, and the level that was found.
type Pile = (String, f64, f64, f64, Option<f64>);

fn bytes_of<'py, T: Copy, const SIZE: usize>(
    python: Python<'py>,
    numbers: &[T],
    encode: impl Fn(T) -> [u8; SIZE],
) -> PyResult<Bytes<'py>> {
    PyByteArray::new_with(python, numbers.len() * SIZE, |bytes| {
        bytes.as_chunks_mut().0.iter_mut().zip(numbers).for_each(|(to, &number)| *to = encode(number));
        Ok(())
    })
}

fn rows_of<'py, const WIDTH: usize>(python: Python<'py>, rows: &[[f64; WIDTH]]) -> PyResult<Bytes<'py>> {
    bytes_of(python, rows.as_flattened(), f64::to_ne_bytes)
}

fn places_in(bytes: &[u8]) -> Vec<[f64; 2]> {
    let numbers = bytes.as_chunks().0;
    numbers.as_chunks().0.iter().map(|place: &[_; 2]| place.map(f64::from_ne_bytes)).collect()
}

#[pyclass(frozen)]
pub struct Terrain {
    terrain: Arc<terrain::Terrain>,
    #[pyo3(get)]
    notes: Notes,
}

impl Terrain {
    fn ask<T: Send + 'static>(
        &self,
        python: Python,
        question: impl FnOnce(&terrain::Terrain, &Progress) -> clod::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let terrain = self.terrain.clone();
        job::run(python, Progress::hidden(), move |progress| Ok(question(&terrain, progress)?))
    }
}

#[pymethods]
impl Terrain {
    #[new]
    fn new(
        python: Python,
        site: &Site,
        flags: Vec<OsString>,
        max_edge: Option<f64>,
        keep_withheld: bool,
    ) -> PyResult<Self> {
        let (site, filters, mut options) =
            (site.0.clone(), parse::<Filters>(flags)?, TerrainOptions::default());
        (options.max_edge, options.keep_withheld) = (max_edge, keep_withheld);
        job::run(python, Progress::hidden(), move |_| {
            let (query, mut notes) = filters.query_and_notes(site.manifest())?;
            let terrain = terrain::Terrain::open(&site, &query, &options)?;
            notes.extend_from_slice(terrain.notes());
            Ok(Self { terrain: terrain.into(), notes })
        })
    }

    /// Rows of z, slope and aspect.
    fn sample<'py>(&self, python: Python<'py>, places: &[u8]) -> PyResult<Bytes<'py>> {
        let places = places_in(places);
        let row = |it: terrain::Height| [it.z, it.slope, it.aspect.unwrap_or(f64::NAN)];
        let rows: Vec<_> = self.ask(python, move |terrain, progress| {
            Ok(terrain
                .heights(&places, progress)?
                .into_iter()
                .map(|it| it.map_or([f64::NAN; 3], row))
                .collect())
        })?;
        rows_of(python, &rows)
    }

    /// Rows of distance, x, y, z and part.
    fn profile<'py>(&self, python: Python<'py>, line: String) -> PyResult<(Bytes<'py>, Notes)> {
        let (profile, notes) = self.ask(python, move |terrain, _| {
            let mut notes = Vec::new();
            Ok((terrain.profile(&terrain::read_line(terrain.site(), &line, &mut notes)?)?, notes))
        })?;
        let mut rows = Vec::new();
        for (stations, part) in profile.parts.into_iter().zip(1..) {
            for terrain::Station { distance, position: [x, y, z], .. } in stations {
                rows.push([distance, x, y, z, part.into()]);
            }
        }
        Ok((rows_of(python, &rows)?, notes))
    }

    /// The values, the pixels in a row, and the affine transform.
    fn raster<'py>(
        &self,
        python: Python<'py>,
        resolution: f64,
        kind: &str,
        extent: Option<[f64; 4]>,
        azimuth: f64,
        altitude: f64,
    ) -> PyResult<(Bytes<'py>, usize, [f64; 6])> {
        let mut options = RasterOptions::default();
        (options.resolution, options.extent) = (resolution, extent);
        options.shading = match kind {
            "height" => Shading::Height,
            "slope" => Shading::Slope,
            "hillshade" => Shading::Hillshade { azimuth, altitude },
            "surface" => Shading::Surface,
            "canopy" => Shading::Canopy,
            _ => {
                return Err(PyValueError::new_err(format!(
                    "kind is height, slope, hillshade, surface or canopy, not {kind:?}"
                )));
            }
        };
        let raster = self.ask(python, move |terrain, progress| terrain.raster(&options, progress))?;
        let ([left, top], [across, down]) = (raster.corner, raster.pixel_size);
        Ok((
            bytes_of(python, &raster.values, f32::to_ne_bytes)?,
            raster.width,
            [across, 0.0, left, 0.0, -down, top],
        ))
    }

    /// Rows of x, y and z for each line.
    fn contours<'py>(&self, python: Python<'py>, interval: f64, base: f64) -> PyResult<Vec<Bytes<'py>>> {
        let mut options = ContourOptions::default();
        (options.interval, options.base) = (interval, base);
        let contours = self.ask(python, move |terrain, progress| terrain.contours(&options, progress))?;
        let rows = |it: terrain::Contour| Vec::from_iter(it.line.iter().map(|&[x, y]| [x, y, it.height]));
        contours.into_iter().map(|contour| rows_of(python, &rows(contour))).collect()
    }

    /// The vertices and the triangles.
    fn mesh<'py>(&self, python: Python<'py>) -> PyResult<(Bytes<'py>, Bytes<'py>)> {
        let mesh = self.ask(python, |terrain, progress| terrain.mesh(progress))?;
        Ok((
            rows_of(python, &mesh.vertices)?,
            bytes_of(python, mesh.triangles.as_flattened(), u64::to_ne_bytes)?,
        ))
    }

    fn hull<'py>(&self, python: Python<'py>) -> PyResult<Bytes<'py>> {
        rows_of(python, &self.ask(python, |terrain, _| terrain.hull())?.corners)
    }

    /// A row for each outline with `each`, and else one in all. `level` counts only without `base` and `against`.
    fn volumes(
        &self,
        python: Python,
        polygon: Option<String>,
        each: bool,
        base: Option<&str>,
        level: f64,
        against: Option<&Self>,
    ) -> PyResult<(Vec<Pile>, Notes)> {
        let base = match base {
            None => Base::Level(level),
            Some("toe") => Base::Toe,
            Some("lowest") => Base::Lowest,
            Some("mean") => Base::Mean,
            Some(other) => {
                return Err(PyValueError::new_err(format!("base is toe, lowest or mean, not {other:?}")));
            }
        };
        let against = against.map(|other| other.terrain.clone());
        self.ask(python, move |terrain, progress| {
            let (site, mut notes) = (terrain.site(), Vec::new());
            let outlines = match polygon {
                Some(text) if each => {
                    let outlines = terrain::read_outlines(site, &text, &mut notes)?;
                    outlines.into_iter().map(|it| (it.name, Some(it.boundary))).collect()
                }
                Some(text) => vec![(String::new(), Some(terrain::read_boundary(site, &text, &mut notes)?))],
                None => vec![(String::new(), None)],
            };
            let (base, mut piles) = (against.as_deref().map_or(base, Base::Terrain), Vec::new());
            for (name, boundary) in outlines {
                let subject = if each { format!("{name:?}: ") } else { String::new() };
                let volume = terrain.volume(boundary.as_ref(), base, progress);
                let volume = if each { volume.with_context(|| format!("{name:?}"))? } else { volume? };
                notes.extend(volume.notes.iter().map(|note| format!("{subject}{note}")));
                piles.push((name, volume.cut, volume.fill, volume.area, volume.level));
            }
            Ok((piles, notes))
        })
    }
}
