//! The tree of tiles, and its JSON.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use clod_core::space::Bounds;
use glam::DVec3;
use serde_json::{Value, json};

use super::globe::Globe;

const GENERATOR: &str = "clod";

pub(super) struct Tile {
    /// Its points or its tileset, as a path within the folder of tiles.
    content: Option<String>,
    /// The [upright](Globe::upright_bounds) box around its points and all below.
    bounds: Bounds,
    /// The geometric error while its children are not drawn.
    error: f64,
    children: Vec<Tile>,
    /// Its points and all below.
    pub points: u64,
    /// The tiles in memory: this one and all below.
    pub count: usize,
}

impl Tile {
    pub fn new(content: String, points: u64, bounds: Bounds, error: f64, children: Vec<Self>) -> Self {
        let mut tile =
            Self { content: Some(content), bounds, error: 0.0, children: Vec::new(), points, count: 1 };
        for child in &children {
            tile.bounds = tile.bounds.union(child.bounds);
            // Errors must not rise on the way down.
            tile.error = tile.error.max(error).max(child.error);
            tile.points += child.points;
            tile.count += child.count;
        }
        Self { children, ..tile }
    }

    /// One tile for some, if there are any.
    pub fn around(mut tiles: Vec<Self>) -> Option<Self> {
        if tiles.len() <= 1 {
            return tiles.pop();
        }
        let tile = Self::new(String::new(), 0, Bounds::EMPTY, 0.0, tiles);
        Some(Self { content: None, error: tile.error_when_absent(), ..tile })
    }

    /// Writes the subtree as a tileset in the folder of `tiles`, and becomes the link to it.
    pub fn move_to_file(&mut self, tiles: &Path, name: String, globe: &Globe) -> Result<()> {
        self.write(&tiles.join(&name), "..", globe).with_context(|| format!("cannot write {name}"))?;
        (self.content, self.children, self.count) = (Some(name), Vec::new(), 1);
        Ok(())
    }

    /// Writes a tileset with this root. `tiles` is the way from that file to the folder of tiles.
    pub fn write(&self, path: &Path, tiles: &str, globe: &Globe) -> Result<()> {
        let mut root = self.to_json(tiles, globe);
        root["refine"] = "ADD".into();
        let asset = json!({"version": "1.1", "extras": {"generator": GENERATOR}});
        let tileset = json!({"asset": asset, "geometricError": self.error_when_absent(), "root": root});
        Ok(fs::write(path, tileset.to_string())?)
    }

    /// Large enough that even a single point is shown from some way off.
    fn error_when_absent(&self) -> f64 {
        DVec3::from(self.bounds.size()).length().max(self.error).max(1.0)
    }

    fn to_json(&self, tiles: &str, globe: &Globe) -> Value {
        let mut tile =
            json!({"boundingVolume": {"box": globe.box_of(&self.bounds)}, "geometricError": self.error});
        if let Some(content) = &self.content {
            tile["content"] = json!({"uri": format!("{tiles}/{content}")});
        }
        if !self.children.is_empty() {
            tile["children"] = self.children.iter().map(|child| child.to_json(tiles, globe)).collect();
        }
        tile
    }
}

/// Whether a file is a tileset that clod wrote.
pub(super) fn is_ours(path: &Path) -> bool {
    let tileset = fs::read(path).ok().and_then(|bytes| serde_json::from_slice::<Value>(&bytes).ok());
    tileset.is_some_and(|tileset| tileset["asset"]["extras"]["generator"] == GENERATOR)
}
