//! `clod demo`: the demo landscape as a file, to try the other commands on.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::Usage;

#[derive(clap::Args)]
pub struct Arguments {
    /// The file to write
    #[arg(short, long, value_name = "FILE.las")]
    output: PathBuf,
}

pub fn run(Arguments { output }: Arguments) -> Result<()> {
    let is_las = output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("las"));
    ensure!(is_las, Usage(format!("the demo is a LAS file, so {} must end in .las", output.display())));
    crate::demo::write(&output)
}
