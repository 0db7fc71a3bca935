//! `clod cell`.

use std::io::Write;

use anyhow::Result;
use clod_core::global_grid::{FINEST_RESOLUTION, GlobalCell};
use serde_json::{Value, json};

use crate::Usage;
use crate::cli::output::write_text;
use crate::crs::Frame;
use crate::flag_values::numbers;
use crate::output::start_features;

/// Enough for an outline to have the cell's area to 0.01%, also where the projection bends its sides.
const SEGMENTS: u32 = 32;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Prints the code of the cell around a place
    Encode {
        /// Degrees on WGS 84; with a height in metres for a 3-D code, and GPS seconds for a 4-D one
        #[arg(required = true, value_name = "LON,LAT[,HEIGHT[,TIME]]", allow_hyphen_values = true)]
        place: String,
        /// From 0, a tenth of the Earth, to 32, under 2 mm
        #[arg(long, value_name = "N", default_value_t = FINEST_RESOLUTION, value_parser = resolution())]
        resolution: u8,
    },
    /// Prints the centre and the size of each cell, as a line of JSON
    Decode {
        #[arg(required = true, value_name = "CODE")]
        cells: Vec<GlobalCell>,
    },
    /// Prints the outlines of cells as GeoJSON
    Outline {
        #[arg(required = true, value_name = "CODE")]
        cells: Vec<GlobalCell>,
    },
}

pub fn resolution() -> clap::builder::RangedI64ValueParser<u8> {
    clap::value_parser!(u8).range(0..=i64::from(FINEST_RESOLUTION))
}

pub fn run(command: Command) -> Result<()> {
    write_text(None, |out| match command {
        Command::Encode { place, resolution } => {
            let cell = GlobalCell::around(&numbers(&place).map_err(Usage)?, resolution);
            Ok(writeln!(out, "{}", cell.map_err(|error| Usage(error.to_string()))?)?)
        }
        Command::Decode { cells } => {
            Ok(cells.iter().try_for_each(|cell| writeln!(out, "{}", describe(cell)))?)
        }
        Command::Outline { cells } => outlines(&cells, out),
    })
}

fn describe(cell: &GlobalCell) -> Value {
    let mut description = json!({"cell": cell.to_string(), "face": cell.face(), "resolution": cell.resolution(), "area": cell.area()});
    for (name, value) in ["longitude", "latitude", "height", "time"].into_iter().zip(cell.centre()) {
        description[name] = value.into();
    }
    for (name, range) in [("heights", cell.heights()), ("times", cell.times())] {
        range.inspect(|range| description[name] = json!(range));
    }
    description
}

fn outlines(cells: &[GlobalCell], out: &mut dyn Write) -> Result<()> {
    let mut features = start_features(out, &Frame::default(), false, &[], &mut Vec::new())?;
    for cell in cells {
        features.add_outline(cell.outline(SEGMENTS), None, &describe(cell))?;
    }
    features.finish()
}
