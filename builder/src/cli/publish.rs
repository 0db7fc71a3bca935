//! `clod publish`: a site into a bucket.

use std::path::PathBuf;

use anyhow::Result;
use indicatif::HumanBytes;

use crate::{Progress, Site, store};

#[derive(clap::Args)]
pub struct Arguments {
    /// The site: a folder, an http(s):// URL or an s3:// URL
    site: PathBuf,
    /// Where it goes: an s3:// URL or a folder
    destination: PathBuf,
    /// Keep the packs that the site no longer needs, for visitors in mid-view
    #[arg(long)]
    keep_old: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let (site, to) = (Site::open(&arguments.site)?, store::open(&arguments.destination)?);
    let done = site.publish(&arguments.destination, arguments.keep_old, &Progress::on_terminal())?;
    done.notes.iter().for_each(|note| say!("note: {note}"));
    say!("Published {to}: {} of {} packs were new ({}).", done.copied, done.packs, HumanBytes(done.bytes));
    Ok(())
}
