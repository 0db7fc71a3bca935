//! `clod terrain`: what its commands share.

mod answers;
mod files;
mod piles;
mod volume;

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::measured_points::MeasuredPoints;
use crate::Usage;
use crate::flag_values::positive;
use crate::measured_points::Reach;
use crate::output::Guard;
use crate::terrain::Terrain;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Prints the height, slope and aspect at some places
    Height(Question<answers::Height>),
    /// Lists every edge that a line crosses, as CSV or as an SVG chart
    Profile(Question<answers::Profile>),
    /// Writes height, slope, hillshade, or a surface or canopy model as a GeoTIFF or a PNG
    Raster(Question<files::Raster>),
    /// Writes contour lines as GeoJSON or DXF
    Contours(Question<files::Contours>),
    /// Counts the triangles, and writes them as PLY or glTF
    Mesh(Question<files::Mesh>),
    /// Prints the cut and fill of each pile, against the ground at its toe, a level or another layer
    #[command(mut_arg("polygon", |flag| flag.help(volume::BOUNDARY_HELP).help_heading(None)))]
    Volume(Question<volume::Arguments>),
    /// Writes the convex hull as GeoJSON
    #[command(mut_arg("max_edge", |flag| flag.hide(true)))]
    Hull(Question<files::Hull>),
}

/// The flags of one command, and those that choose the surface.
#[derive(clap::Args)]
pub struct Question<T: clap::Args> {
    /// A site, COPC file, ept.json, Potree 2 metadata.json, VPC or STAC item collection: a path or a URL
    site: String,
    #[command(flatten)]
    own: T,
    /// Leaves a hole for each triangle with a longer edge
    #[arg(long, value_name = "METRES", allow_hyphen_values = true, value_parser = positive)]
    max_edge: Option<f64>,
    #[command(flatten)]
    points: MeasuredPoints,
}

/// The files among the flags of one command.
pub trait Files {
    /// The arguments that may name files to read.
    fn inputs(&self) -> Option<&String> {
        None
    }

    /// The files that will be written, with those that go beside them.
    fn outputs(&self) -> Vec<PathBuf>;
}

impl<T: clap::Args + Files> Question<T> {
    fn answer(&self, reach: Reach, answer: impl FnOnce(&T, &Terrain) -> Result<()>) -> Result<()> {
        let site = super::open_dataset(&self.site)?;
        let guard = Guard::new(&site, self.points.filters.shapes().chain(self.own.inputs()));
        guard.check_all(self.own.outputs())?;
        answer(&self.own, &self.points.terrain(&site, "--layer", reach, self.max_edge)?)
    }
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Height(question) => question.answer(Reach::Nowhere, answers::Height::answer),
        Command::Profile(question) => question.answer(Reach::Nowhere, answers::Profile::answer),
        Command::Raster(question) => {
            question.own.check()?;
            question.answer(question.own.reach(), files::Raster::answer)
        }
        Command::Contours(question) => question.answer(Reach::Everywhere, files::Contours::answer),
        Command::Mesh(question) => question.answer(Reach::Everywhere, files::Mesh::answer),
        Command::Volume(question) => volume::run(question),
        Command::Hull(question) => {
            ensure!(
                question.max_edge.is_none(),
                Usage("--max-edge has no effect on the hull, which is convex".into())
            );
            question.answer(Reach::Nowhere, files::Hull::answer)
        }
    }
}
