//! `clod completions`: a script that completes commands and flags.

use std::io::Write;

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

#[derive(clap::Args)]
#[command(after_help = "Example, for ~/.bashrc:\n  source <(clod completions bash)")]
pub struct Arguments {
    /// The shell
    shell: Shell,
}

pub fn run(Arguments { shell }: Arguments) -> Result<()> {
    // The generator panics on a closed pipe, so it is not given one.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut super::Arguments::command(), "clod", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}
