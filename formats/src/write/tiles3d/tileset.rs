//! The tree of tiles, and its JSON.

use clod_core::space::Bounds;
use glam::DVec3;
use serde_json::{Value, json};

use super::axes::LocalAxes;

const GENERATOR: &str = "clod";

/// A tile with all below it.
pub struct Tile {
    /// Its points or its tileset, as a path within the folder of tiles.
    content: Option<String>,
    /// The upright box around its points and all below.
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
    /// A tile whose points are in the file `content`.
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

    /// Becomes a link to the tileset that it has been written as.
    pub fn link_to(&mut self, tileset: String) {
        (self.content, self.children, self.count) = (Some(tileset), Vec::new(), 1);
    }

    /// A tileset with this root. `tiles` is the way from its file to the folder of tiles.
    pub fn to_tileset(&self, tiles: &str, axes: &LocalAxes) -> String {
        let mut root = self.to_json(tiles, axes);
        root["refine"] = "ADD".into();
        let asset = json!({"version": "1.1", "extras": {"generator": GENERATOR}});
        json!({"asset": asset, "geometricError": self.error_when_absent(), "root": root}).to_string()
    }

    /// Large enough that even a single point is shown from some way off.
    fn error_when_absent(&self) -> f64 {
        DVec3::from(self.bounds.size()).length().max(self.error).max(1.0)
    }

    fn to_json(&self, tiles: &str, axes: &LocalAxes) -> Value {
        let mut tile =
            json!({"boundingVolume": {"box": axes.box_of(&self.bounds)}, "geometricError": self.error});
        if let Some(content) = &self.content {
            tile["content"] = json!({"uri": format!("{tiles}/{content}")});
        }
        if !self.children.is_empty() {
            tile["children"] = self.children.iter().map(|child| child.to_json(tiles, axes)).collect();
        }
        tile
    }
}

/// Whether a file is a tileset that clod wrote.
pub fn is_own_tileset(bytes: &[u8]) -> bool {
    let tileset = serde_json::from_slice::<Value>(bytes);
    tileset.is_ok_and(|tileset| tileset["asset"]["extras"]["generator"] == GENERATOR)
}
