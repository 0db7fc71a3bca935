//! Finds what is wrong with a site, or with the host that serves it.

mod content;
mod host;
mod packs;
mod page;
mod privacy;

use std::fmt;

pub use content::content;
pub use host::host;

const MOST_FAULTS_SHOWN: usize = 20;

/// The files without which a visitor sees nothing.
const PAGE: &str = "index.html";
const SCRIPT: &str = "clod-viewer.js";
const WASM: &str = "viewer/engine_bg.wasm";

/// How much a [`Finding`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// As it should be.
    Good,
    /// The site works, but more slowly or in fewer places than it could.
    Warning,
    /// Visitors or queries will fail.
    Fault,
}

/// The outcome of one test.
#[derive(Clone, Debug, PartialEq, Eq)]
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
