//! `clod export`.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;

use super::interrupt::Interrupt;
use crate::Progress;
use crate::export::{self, Placement};
use crate::query::Filters;
use crate::text::counted;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  clod export site --3d-tiles globe --height-offset 44.3")]
pub struct Arguments {
    /// A folder, an http(s):// URL or an s3:// URL
    site: String,
    /// The folder for tileset.json and its tiles
    #[arg(long = "3d-tiles", value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    placement: Placement,
    #[command(flatten)]
    filters: Filters,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let site = super::open_dataset(&arguments.site)?;
    let (query, notes) = arguments.filters.query_and_notes(site.manifest())?;
    super::say_notes(notes);
    let progress = Arc::new(Progress::on_terminal());
    let (interrupt, job) = (Interrupt::catch()?, progress.clone());
    std::thread::spawn(move || {
        interrupt.wait();
        job.stop();
    });

    let tileset = export::tiles(&site, &query, &arguments.folder, &arguments.placement, &progress)?;
    super::say_notes(tileset.notes);
    say!("Wrote {} to {}", counted(tileset.points, "point"), tileset.path.display());
    Ok(())
}
