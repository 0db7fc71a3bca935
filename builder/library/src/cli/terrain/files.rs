//! The terrain commands that write the whole surface: raster, contours, mesh and hull.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clod_core::space::Rect;
use clod_core::terrain::{Levels, Pixels, Shading, ring_area};
use clod_formats::write::rounding::rounded;
use serde_json::json;

use super::Files;
use crate::cli::ground::Reach;
use crate::cli::say_notes;
use crate::flag_values::{corners, finite, positive};
use crate::output::{format_of, start_features, write_text};
use crate::query::{Bounds, InvalidArgument};
use crate::terrain::{ImageFormat, LineFormat, MeshFormat, Terrain};

/// A file and, if it is of that kind, the one that goes beside it.
fn with_sidecar(path: &Path, kind: &str, sidecar: &str) -> Vec<PathBuf> {
    let has_sidecar = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(kind));
    [path.to_owned()].into_iter().chain(has_sidecar.then(|| path.with_extension(sidecar))).collect()
}

#[derive(clap::Args)]
pub struct Raster {
    /// The file to write: .tif, or .png with a world file beside it
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The size of a pixel
    #[arg(long, value_name = "METRES", default_value_t = 1.0, allow_hyphen_values = true, value_parser = positive)]
    resolution: f64,
    /// What the pixels show
    #[arg(long, default_value = "height")]
    kind: Kind,
    /// The area to cover, x0,y0,x1,y1; unlike with --box, points around it count [default: the hull's]
    #[arg(long, value_name = "CORNERS", allow_hyphen_values = true, value_parser = corners)]
    extent: Option<Bounds>,
    /// Where a hillshade's sun stands, clockwise from north [default: 315]
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true, value_parser = finite)]
    azimuth: Option<f64>,
    /// How high it stands [default: 45]
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true, value_parser = finite)]
    altitude: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    Height,
    Slope,
    Hillshade,
}

impl Files for Raster {
    fn outputs(&self) -> Vec<PathBuf> {
        with_sidecar(&self.output, "png", "pgw")
    }
}

impl Raster {
    pub fn check(&self) -> Result<()> {
        ensure!(
            self.output != Path::new("-"),
            InvalidArgument::new("a raster needs a file, not standard output")
        );
        for (flag, value) in [("--azimuth", self.azimuth), ("--altitude", self.altitude)] {
            ensure!(
                value.is_none() || self.kind == Kind::Hillshade,
                InvalidArgument::new(format!("{flag} is for --kind hillshade only"))
            );
        }
        if let Some(altitude) = self.altitude {
            ensure!(
                (0.0..=90.0).contains(&altitude),
                InvalidArgument::new(format!("the sun stands from 0 to 90 degrees high, not {altitude}"))
            );
        }
        ensure!(
            self.extent.is_none_or(|extent| extent.min[2].is_infinite()),
            InvalidArgument::new(
                "--extent is x0,y0,x1,y1 and has no z; choose points by height with --box or --where"
            )
        );
        Ok(())
    }

    pub fn reach(&self) -> Reach {
        self.extent.map_or(Reach::Everywhere, Reach::Within)
    }

    pub fn answer(&self, terrain: &Terrain) -> Result<()> {
        let Self { output, azimuth, altitude, .. } = self;
        let format = format_of(Some(output), &ImageFormat::EXTENSIONS)?;
        let shading = match self.kind {
            Kind::Height => Shading::Height,
            Kind::Slope => Shading::Slope,
            Kind::Hillshade => {
                Shading::Hillshade { azimuth: azimuth.unwrap_or(315.0), altitude: altitude.unwrap_or(45.0) }
            }
        };
        let area = self.extent.map_or_else(|| terrain.ask(terrain.surface.hull()).map(Bounds::around), Ok)?;
        let pixels =
            Pixels::covering(&Rect::from(area), [0, 1].map(|axis| self.resolution / terrain.units().0[axis]));
        let values = match terrain.raster(&pixels, shading, output, format)? {
            Some([low, high]) => format!("from {low:.3} to {high:.3}"),
            None => "none of them on the surface".into(),
        };
        let [width, height] = pixels.counts();
        say!("Wrote {width} × {height} pixels, {values}, to {}", output.display());
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Contours {
    /// The file to write: .geojson or .dxf [default: GeoJSON on standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The height between two lines
    #[arg(long, value_name = "METRES", default_value_t = 1.0, allow_hyphen_values = true, value_parser = positive)]
    interval: f64,
    /// A z that has a line
    #[arg(long, value_name = "Z", default_value_t = 0.0, allow_hyphen_values = true, value_parser = finite)]
    base: f64,
    /// Writes GeoJSON in longitude and latitude
    #[arg(long)]
    wgs84: bool,
}

impl Files for Contours {
    fn outputs(&self) -> Vec<PathBuf> {
        Vec::from_iter(self.output.clone())
    }
}

impl Contours {
    pub fn answer(&self, terrain: &Terrain) -> Result<()> {
        let format = format_of(self.output.as_deref(), &LineFormat::EXTENSIONS)?;
        ensure!(
            !self.wgs84 || format == LineFormat::GeoJson,
            InvalidArgument::new("--wgs84 is for GeoJSON only")
        );
        let interval = self.interval / terrain.units().0[2];
        let levels = Levels { base: self.base % interval, interval };
        let mut notes = Vec::new();
        let lines = write_text(self.output.as_deref(), |out| {
            terrain.contours(levels, format, self.wgs84, out, &mut notes)
        })?;
        say_notes(notes);
        say!("Wrote {lines} {}", if lines == 1 { "line" } else { "lines" });
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Mesh {
    /// The file to write: .ply, .glb, or .gltf with a .bin beside it
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Prints the statistics as JSON
    #[arg(long)]
    json: bool,
}

impl Files for Mesh {
    fn outputs(&self) -> Vec<PathBuf> {
        self.output.iter().flat_map(|path| with_sidecar(path, "gltf", "bin")).collect()
    }
}

impl Mesh {
    pub fn answer(&self, terrain: &Terrain) -> Result<()> {
        let found = match self.output.as_deref() {
            Some(path) if path == "-" => {
                return Err(InvalidArgument::new("a mesh needs a file, not standard output").into());
            }
            Some(path) => terrain.mesh(path, format_of(Some(path), &MeshFormat::EXTENSIONS)?)?,
            None => terrain.mesh_statistics()?,
        };
        write_text(None, |out| {
            if self.json {
                return Ok(writeln!(out, "{}", serde_json::to_string(&found)?)?);
            }
            writeln!(out, "{} vertices, {} triangles", found.vertices, found.triangles)?;
            writeln!(
                out,
                "mean degree {}, highest {}\ndegree  vertices",
                found.mean_degree, found.max_degree
            )?;
            Ok(found.degrees.iter().try_for_each(|(degree, count)| writeln!(out, "{degree:6}{count:10}"))?)
        })
    }
}

#[derive(clap::Args)]
pub struct Hull {
    /// The .geojson file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Writes longitude and latitude
    #[arg(long)]
    wgs84: bool,
}

impl Files for Hull {
    fn outputs(&self) -> Vec<PathBuf> {
        Vec::from_iter(self.output.clone())
    }
}

impl Hull {
    pub fn answer(&self, terrain: &Terrain) -> Result<()> {
        format_of(self.output.as_deref(), &[("geojson", ()), ("json", ())])?;
        let (corners, [x, y, _]) = (terrain.ask(terrain.surface.hull())?, terrain.units().0);
        let area = ring_area(&corners.iter().map(|&[x, y, _]| [x, y]).collect::<Vec<_>>()) * x * y;
        let properties = json!({"area": rounded(area), "corners": corners.len()});
        write_text(self.output.as_deref(), |out| {
            let mut notes = Vec::new();
            let mut features = start_features(out, &terrain.site.frame(), self.wgs84, &[], &mut notes)?;
            say_notes(notes);
            features.add_polygon(corners, &properties)?;
            features.finish()
        })
    }
}
