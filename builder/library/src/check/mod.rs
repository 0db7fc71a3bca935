//! Finds what is wrong with a site, or with the host that serves it.

mod content;
mod host;
mod packs;
mod page;
mod privacy;

use std::fmt;
use std::path::Path;

use crate::error::Result;
use crate::progress::Progress;
use crate::site::Site;

const MOST_FAULTS_SHOWN: usize = 20;

/// How long a browser may keep a pack.
const FOR_EVER: &str = "max-age=31536000, immutable";

/// The files without which a visitor sees nothing.
const PAGE: &str = "index.html";
const SCRIPT: &str = "clod-viewer.js";
const WASM: &str = "viewer/engine_bg.wasm";

/// Tests in a few requests how the host at `address` serves the site that was opened there. It finds nothing unless
/// that is an `http(s)://` URL.
pub fn host(address: impl AsRef<Path>, site: &Site) -> Result<Vec<Finding>> {
    site.require_built()?;
    Ok(host::host(address.as_ref(), site)?)
}

/// Reads all of a site: each pack against its name, each point against the index, and the files of the page.
/// Damage is a finding, so this fails only if it is stopped.
pub fn content(site: &Site, progress: &Progress) -> Result<Vec<Finding>> {
    site.require_built()?;
    let findings = content::content(site, progress);
    progress.check().map_err(anyhow::Error::new)?;
    Ok(findings)
}

/// How much a [`Finding`] matters, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Verdict {
    /// As it should be.
    Good,
    /// The site works, but more slowly or in fewer places than it could.
    Warning,
    /// Visitors or queries will fail.
    Fault,
}

/// The outcome of one test. Its `Display` is the line that `clod check` prints.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// How much it matters.
    pub verdict: Verdict,
    /// What was tested, in a word or two.
    pub topic: &'static str,
    /// What was found, and what to change.
    pub detail: String,
}

impl Verdict {
    fn on(self, topic: &'static str, detail: impl Into<String>) -> Finding {
        Finding { verdict: self, topic, detail: detail.into() }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.verdict {
            Verdict::Good => "ok",
            Verdict::Warning => "warning",
            Verdict::Fault => "FAULT",
        };
        write!(formatter, "{verdict:<8} {}: {}", self.topic, self.detail)
    }
}
