//! `clod check`: whether a site is intact, and well served.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::Usage;
use crate::check::{self, Finding, Verdict};
use crate::{Progress, Site};

#[derive(clap::Args)]
pub struct Arguments {
    /// The site: a folder, an http(s):// URL or an s3:// URL
    site: PathBuf,
    /// Test the web host in a few requests, and do not download the site
    #[arg(long)]
    host_only: bool,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let site = Site::open(&arguments.site)?;
    let mut findings = check::host(&arguments.site, &site)?;
    let mut printed = print(&findings);
    if arguments.host_only {
        ensure!(!findings.is_empty(), Usage("--host-only needs an http(s):// URL".into()));
    } else {
        let of_content = check::content(&site, &Progress::on_terminal())?;
        printed = printed.and(print(&of_content));
        findings.extend(of_content);
    }
    let failing = if arguments.strict { Verdict::Warning } else { Verdict::Fault };
    match findings.iter().find(|finding| finding.verdict >= failing) {
        Some(first) => anyhow::bail!("{} fails the check: {}", site.store(), first.detail),
        None => Ok(printed?),
    }
}

fn print(findings: &[Finding]) -> std::io::Result<()> {
    findings.iter().try_for_each(|finding| writeln!(std::io::stdout(), "{finding}"))
}
