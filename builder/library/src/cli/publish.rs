//! `clod publish`: a site into a bucket.

use std::path::PathBuf;

use anyhow::Result;
use indicatif::HumanBytes;

use crate::{Progress, PublishOptions, Site, store};

#[derive(clap::Args)]
pub struct Arguments {
    /// The site: a folder, an http(s):// URL or an s3:// URL
    site: PathBuf,
    /// Where it goes: an s3:// URL or a folder
    destination: PathBuf,
    #[command(flatten)]
    options: PublishOptions,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let (site, to) = (Site::open(&arguments.site)?, store::open(&arguments.destination)?);
    let done = site.publish_with(&arguments.destination, &arguments.options, &Progress::on_terminal())?;
    super::say_notes(done.notes);
    say!("Published {to}: {} of {} packs were new ({}).", done.copied, done.packs, HumanBytes(done.bytes));
    Ok(())
}
