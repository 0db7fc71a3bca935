//! The terrain commands that write the whole surface: raster, contours, mesh and hull.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::Files;
use crate::Progress;
use crate::cli::output::write_text;
use crate::cli::with_notes;
use crate::flag_values::{corners, finite, positive};
use crate::measured_points::Reach;
use crate::output::{format_of, with_sidecar};
use crate::query::{Bounds, InvalidArgument};
use crate::terrain::{ContourOptions, LineFormat, RasterOptions, RasterSummary, Shading, Terrain};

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
    /// The z of the triangles
    Height,
    /// Their steepness in degrees
    Slope,
    /// How squarely they face the sun, from 0 to 1
    Hillshade,
    /// The z of the highest point in each pixel, without noise and pits
    Surface,
    /// The metres from the ground up to that
    Canopy,
}

impl Files for Raster {
    fn outputs(&self) -> Vec<PathBuf> {
        with_sidecar(&self.output)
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
        self.options().check()?;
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

    fn options(&self) -> RasterOptions {
        let Self { azimuth, altitude, .. } = self;
        let shading = match self.kind {
            Kind::Height => Shading::Height,
            Kind::Slope => Shading::Slope,
            Kind::Surface => Shading::Surface,
            Kind::Canopy => Shading::Canopy,
            Kind::Hillshade => {
                Shading::Hillshade { azimuth: azimuth.unwrap_or(315.0), altitude: altitude.unwrap_or(45.0) }
            }
        };
        let extent = self.extent.map(|Bounds { min, max }| [min[0], min[1], max[0], max[1]]);
        RasterOptions { resolution: self.resolution, shading, extent }
    }

    pub fn answer(&self, terrain: &Terrain) -> Result<()> {
        let RasterSummary { width, height, range } =
            terrain.write_raster(&self.output, &self.options(), &Progress::on_terminal())?;
        let values = match range {
            Some([low, high]) => format!("from {low:.3} to {high:.3}"),
            None => "none of them on the surface".into(),
        };
        say!("Wrote {width} × {height} pixels, {values}, to {}", self.output.display());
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
        let geojson = if self.wgs84 { LineFormat::GeoJsonWgs84 } else { LineFormat::GeoJson };
        let choices = [("geojson", geojson), ("json", geojson), ("dxf", LineFormat::Dxf)];
        let format = format_of(self.output.as_deref(), &choices)?;
        ensure!(!self.wgs84 || format == geojson, InvalidArgument::new("--wgs84 is for GeoJSON only"));
        let (options, progress) =
            (ContourOptions { interval: self.interval, base: self.base }, Progress::on_terminal());
        let lines = write_text(self.output.as_deref(), |out| {
            Ok(with_notes(|notes| terrain.write_contours(out, format, &options, notes, &progress))?)
        })?;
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
        self.output.iter().flat_map(|path| with_sidecar(path)).collect()
    }
}

impl Mesh {
    pub fn answer(&self, terrain: &Terrain) -> Result<()> {
        let found = match &self.output {
            Some(path) => terrain.write_mesh(path, &Progress::on_terminal())?,
            None => terrain.mesh_statistics(&Progress::on_terminal())?,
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
        write_text(self.output.as_deref(), |out| {
            Ok(with_notes(|notes| terrain.write_hull(out, self.wgs84, notes))?)
        })
    }
}
