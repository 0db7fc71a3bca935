//! `clod terrain`: what its commands share.

mod answers;
mod files;

use anyhow::Result;

use crate::Site;
use crate::numbers::positive;
use crate::progress::Progress;
use crate::query::Filters;
use crate::terrain::Terrain;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Prints the height, slope and aspect at some places
    Height(Question<answers::Height>),
    /// Lists every edge that a line crosses, as CSV or as an SVG chart
    Profile(Question<answers::Profile>),
    /// Writes height, slope or hillshade as a GeoTIFF or a PNG
    Raster(Question<files::Raster>),
    /// Writes contour lines as GeoJSON or DXF
    Contours(Question<files::Contours>),
    /// Counts the triangles, and writes them as PLY or glTF
    Mesh(Question<files::Mesh>),
    /// Prints the cut and fill in a polygon, against a level or another layer
    #[command(mut_arg("polygon", |flag| flag.help(answers::PLOT_HELP).help_heading(None)))]
    Volume(Question<answers::Volume>),
    /// Writes the convex hull as GeoJSON
    Hull(Question<files::Hull>),
}

/// The flags of one command, and those that choose the surface.
#[derive(clap::Args)]
pub struct Question<T: clap::Args> {
    /// A folder, an http(s):// URL or an s3:// URL
    site: String,
    #[command(flatten)]
    own: T,
    /// Leaves a hole for each triangle with a longer edge
    #[arg(long, value_name = "METRES", allow_hyphen_values = true, value_parser = positive)]
    max_edge: Option<f64>,
    #[command(flatten)]
    filters: Filters,
}

impl<T: clap::Args> Question<T> {
    fn answer(&self, answer: impl FnOnce(&T, &Terrain) -> Result<()>) -> Result<()> {
        let (site, progress) = (Site::open(&self.site)?, Progress::on_terminal());
        answer(
            &self.own,
            &Terrain::open(&site, &self.filters.query(site.manifest())?, self.max_edge, &progress)?,
        )
    }
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Height(question) => question.answer(answers::Height::answer),
        Command::Profile(question) => question.answer(answers::Profile::answer),
        Command::Raster(question) => question.answer(files::Raster::answer),
        Command::Contours(question) => question.answer(files::Contours::answer),
        Command::Mesh(question) => question.answer(files::Mesh::answer),
        Command::Volume(question) => answers::volume(question),
        Command::Hull(question) => question.answer(files::Hull::answer),
    }
}
