//! What a finished step leaves in the workspace.

use anyhow::Result;
use clod_core::format::{Chunk, PackName, PackRange, Summary};
use serde::{Deserialize, Serialize};

use super::workspace::Workspace;

/// All that the step above needs to know.
#[derive(Serialize, Deserialize)]
pub struct Outcome {
    /// The subtree's page, unless it has no points.
    pub page: Option<(Summary, Chunk)>,
    /// The page with its coarsest slices.
    pub opening: Option<PackRange>,
    /// The rows that belong to coarser levels.
    pub handed_up: Vec<u8>,
    /// The name and size of its packs, and of those of the steps below.
    pub packs: Vec<(PackName, u64)>,
}

impl Outcome {
    pub fn file_name(step: usize) -> String {
        format!("built/{step}")
    }

    pub fn load(workspace: &Workspace, step: usize) -> Result<Self> {
        workspace.load(&Self::file_name(step))
    }
}
