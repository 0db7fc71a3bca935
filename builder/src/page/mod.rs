//! The files of a site that show it: the page and the viewer.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::{Site, assets};

/// How the page presents a site.
#[derive(Clone, Debug, Default, Serialize, Deserialize, clap::Args)]
#[command(next_help_heading = "Presentation")]
pub struct Presentation {
    /// The page's title
    #[arg(long, value_name = "TEXT")]
    pub title: Option<String>,
}

impl Presentation {
    /// Sets what was given, and leaves the rest as it was.
    pub(crate) fn apply(&self, presentation: &mut serde_json::Map<String, serde_json::Value>) -> Result<()> {
        presentation.extend(self.title.clone().map(|title| ("title".into(), title.into())));
        Ok(())
    }
}

/// The path and bytes of each file.
pub(crate) fn files(_site: &Site) -> Result<Vec<(String, Vec<u8>)>> {
    Ok(assets::FILES.iter().map(|&(path, bytes)| (path.into(), bytes.into())).collect())
}
