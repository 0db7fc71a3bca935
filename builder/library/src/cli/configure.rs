//! `clod configure`: a site's title, start view and the like, changed without touching its packs.

use std::path::PathBuf;

use anyhow::Result;

use crate::Progress;
use crate::page::{self, Presentation};

#[derive(clap::Args)]
pub struct Arguments {
    /// The site: a folder or an s3:// URL
    site: PathBuf,
    #[command(flatten)]
    presentation: Presentation,
}

pub fn run(arguments: Arguments) -> Result<()> {
    super::say_notes(page::configure_with(
        &arguments.site,
        &arguments.presentation,
        &Progress::on_terminal(),
    )?);
    say!("Updated the page of {}.", crate::store::open(&arguments.site)?);
    Ok(())
}
