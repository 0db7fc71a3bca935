//! A small table from which the page works out longitude, latitude and the height of the ground.
//!
//! `www/map/geography.js` reads it, and says why it has this form.

use std::collections::VecDeque;

use clod_core::derived::GROUND;
use clod_core::format::Manifest;
use clod_crs::Globe;
use glam::{DVec2, DVec3, Vec3Swizzles};
use serde::Serialize;

use super::sample::Dot;
use crate::crs::Frame;

const GROUND_CELLS: f64 = 48.0;

#[derive(Serialize)]
pub struct Table {
    /// The code by which GeoJSON can name the site's own coordinates.
    epsg: Option<u32>,
    /// The same for its heights.
    vertical: Option<u32>,
    globe: Option<Globe>,
    ground: Ground,
}

impl Table {
    pub fn of(manifest: &Manifest, dots: &[Dot]) -> Self {
        let frame = Frame::from(manifest);
        Self {
            epsg: frame.epsg_code(),
            vertical: frame.vertical_code(),
            globe: Globe::around(&frame, manifest.bounds()).ok().flatten(),
            ground: Ground::of(manifest, dots),
        }
    }

    pub fn is_on_earth(&self) -> bool {
        self.globe.is_some()
    }
}

/// The lowest height in each cell of a coarse grid.
#[derive(Serialize)]
struct Ground {
    origin: [f64; 2],
    cell: [f64; 2],
    columns: usize,
    heights: Vec<f64>,
}

impl Ground {
    fn of(manifest: &Manifest, dots: &[Dot]) -> Self {
        let frame = manifest.frame();
        let (origin, units) = (DVec3::from(frame.min).xy(), DVec3::from(manifest.units.0).xy());
        let metres = (DVec3::from(frame.size()).xy() * units).max(DVec2::splat(1e-3));
        let cells = (metres / metres.max_element() * GROUND_CELLS).ceil();
        let (cell, columns) = (metres / units / cells, cells.x as usize);

        let has_ground = dots.iter().any(|dot| dot.class == GROUND);
        let mut lowest = vec![None; cells.element_product() as usize];
        for dot in dots.iter().filter(|dot| !has_ground || dot.class == GROUND) {
            let at = ((dot.position.xy() - origin) / cell).clamp(DVec2::ZERO, cells - 1.0).as_usizevec2();
            let height: &mut Option<f64> = &mut lowest[at.y * columns + at.x];
            *height = Some(height.map_or(dot.position.z, |height| height.min(dot.position.z)));
        }
        spread(&mut lowest, columns);
        let heights = lowest.iter().map(|height| (height.unwrap_or(frame.min[2]) * 100.0).round() / 100.0);
        Self { origin: origin.into(), cell: cell.into(), columns, heights: heights.collect() }
    }
}

/// Gives each empty cell the height of the nearest that has one.
fn spread(heights: &mut [Option<f64>], columns: usize) {
    let mut known: VecDeque<usize> = (0..heights.len()).filter(|&cell| heights[cell].is_some()).collect();
    while let Some(cell) = known.pop_front() {
        let beside =
            [cell.wrapping_sub(1), cell + 1].into_iter().filter(|other| other / columns == cell / columns);
        for other in beside.chain([cell.wrapping_sub(columns), cell + columns]) {
            if heights.get(other) == Some(&None) {
                heights[other] = heights[cell];
                known.push_back(other);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_empty_cell_takes_the_nearest_height_and_rows_do_not_wrap() {
        let mut heights = [None, None, None, Some(1.0), None, None, None, None, Some(2.0), None, None, None];
        spread(&mut heights, 4);
        assert_eq!(heights.map(Option::unwrap), [2.0, 1.0, 1.0, 1.0, 2.0, 2.0, 1.0, 1.0, 2.0, 2.0, 2.0, 1.0]);
    }
}
