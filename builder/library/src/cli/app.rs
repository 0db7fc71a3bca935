//! `clod app`: the viewer with no cloud.

use std::path::PathBuf;

use anyhow::Result;

#[derive(clap::Args)]
pub struct Arguments {
    /// Where to write it: a folder or an s3:// URL
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn run(Arguments { folder }: Arguments) -> Result<()> {
    crate::page::write_app(&folder)?;
    say!("Wrote the viewer. Put it on any web host, or try it with: clod serve {}", folder.display());
    Ok(())
}
