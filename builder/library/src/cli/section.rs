//! `clod section`: a floor plan, a section, or a series of cross-sections.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::builder::Resettable;

use super::output::write_text;
use super::with_notes;
use crate::flag_values::{finite, positive};
use crate::output::Guard;
use crate::query::{Filters, InvalidArgument};
use crate::section::{self, Color, Cut, SectionOptions, SectionSummary};
use crate::terrain::read_line;
use crate::text::counted;
use crate::{Progress, Site};

/// A road with its verges and ditches, in metres.
const WIDTH: f64 = 30.0;

#[derive(clap::Args)]
pub struct Arguments {
    /// A site, COPC file, ept.json, Potree 2 metadata.json, VPC or STAC item collection: a path or a URL
    site: String,
    /// Prints the files, and the stations of a series, as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: Flags,
}

/// The flags that Python takes too.
#[derive(clap::Args)]
#[command(about = None, long_about = None, mut_arg("width", |flag| {
    let help = "The full width of each cross-section [default: 30], or else of the corridor";
    flag.requires(Resettable::Reset).help(help).help_heading(None)
}))]
pub struct Flags {
    /// The file to write: .png with a world file beside it, .tif or .dxf
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Cuts upright along a line, given as x0,y0,x1,y1,…, as WKT, or as a WKT or GeoJSON file
    #[arg(long, value_name = "LINE", allow_hyphen_values = true, required_unless_present = "plan")]
    line: Option<String>,
    /// Cuts level around this z, for a floor plan
    #[arg(long, value_name = "Z", allow_hyphen_values = true, value_parser = finite, conflicts_with = "line")]
    plan: Option<f64>,
    /// The full thickness of the cut, of which half lies on each side
    #[arg(long, value_name = "METRES", allow_hyphen_values = true, value_parser = positive)]
    thickness: f64,
    /// Cuts square to the line at this interval, into files that are named by chainage
    #[arg(long, value_name = "METRES", allow_hyphen_values = true, value_parser = positive, conflicts_with_all = ["plan", "corridor"])]
    every: Option<f64>,
    /// The size of a pixel [default: a round one that suits the points]
    #[arg(long, value_name = "METRES", allow_hyphen_values = true, value_parser = positive)]
    resolution: Option<f64>,
    /// What the points are coloured by
    #[arg(long, value_name = "ink|rgb|intensity|height", default_value = "ink")]
    color: Color,
    /// Draws a section in feet, and not in metres
    #[arg(long)]
    feet: bool,
    /// Draws withheld points too, as does a --where that names them
    #[arg(long)]
    keep_withheld: bool,
    #[command(flatten)]
    filters: Filters,
}

impl Flags {
    /// Writes the drawings.
    pub fn write(
        mut self,
        site: &Site,
        notes: &mut Vec<String>,
        progress: &Progress,
    ) -> Result<SectionSummary> {
        let line =
            self.line.as_ref().map(|text| read_line(site, text, notes)).transpose()?.unwrap_or_default();
        let cut = match (self.plan, self.every) {
            (Some(z), _) => Cut::Plan(z),
            (_, Some(every)) => {
                Cut::Series { line, every, width: self.filters.width.take().unwrap_or(WIDTH) }
            }
            _ => Cut::Line(line),
        };
        ensure!(
            self.filters.width.is_none() || self.filters.corridor.is_some(),
            InvalidArgument::new("--width is for --every or --corridor; the depth of a cut is --thickness")
        );
        let Self { thickness, resolution, color, feet, keep_withheld, .. } = self;
        let options = SectionOptions { cut, thickness, resolution, color, feet, keep_withheld };
        let (query, on_shapes) = self.filters.query_and_notes(site.manifest())?;
        notes.extend(on_shapes);
        let guard = Guard::new(site, self.filters.shapes().chain(&self.line));
        section::write(site, &self.output, &query, &options, &guard, notes, progress)
    }
}

pub fn run(Arguments { site, json, flags }: Arguments) -> Result<()> {
    let site = super::open_dataset(site)?;
    let summary = with_notes(|notes| flags.write(&site, notes, &Progress::on_terminal()))?;
    say!("{}", in_words(&summary));
    match json {
        true => write_text(None, |out| Ok(writeln!(out, "{}", serde_json::to_string(&summary)?)?)),
        false => Ok(()),
    }
}

fn in_words(SectionSummary { points, resolution, size, files, stations }: &SectionSummary) -> String {
    let size = size.map(|[width, height]| format!("{width} × {height} ")).unwrap_or_default();
    let pixels =
        resolution.map(|metres| format!(" in {size}pixels of {} m", metres as f32)).unwrap_or_default();
    let sections = Vec::from_iter(stations.iter().filter_map(|station| station.file.as_ref()));
    let files = match sections[..] {
        [first, .., last] => {
            format!("{} sections, from {} to {}", sections.len(), first.display(), last.display())
        }
        _ => Vec::from_iter(files.iter().map(|file| file.display().to_string())).join(", "),
    };
    format!("Wrote {}{pixels} to {files}", counted(*points, "point"))
}
