//! The coarse sample that the poster and the ground's heights are made from.

use anyhow::Result;
use clod_core::colour;
use clod_core::query::{Batch, Query};
use clod_core::view::Frustum;
use glam::{DVec3, Vec3};
use pollster::block_on;

use crate::Site;

/// Enough to cover the poster with dots of two or three pixels.
const POINTS: u64 = 100_000;
const NOISE: [u64; 2] = [7, 18];

pub struct Dot {
    pub position: DVec3,
    /// From 0 to 255.
    pub colour: Vec3,
    pub class: u8,
}

/// An even sample of the whole site.
pub fn overview(site: &Site) -> Result<Vec<Dot>> {
    let mut query = Query::default();
    query.max_points = Some(POINTS);
    read(site, query)
}

/// The points that a view draws first.
pub fn seen_in(site: &Site, frustum: Frustum) -> Result<Vec<Dot>> {
    read(site, Query::default().seen_in(frustum, POINTS))
}

fn read(site: &Site, query: Query) -> Result<Vec<Dot>> {
    // The columns needed here are stored with the positions, so they come unasked.
    let mut dots = Vec::new();
    let query = query.with_columns([]);
    block_on(site.reader().for_each(&query, |batch| add_visible(&batch, &mut dots)))
        .map_err(|error| site.explain(error))?;
    Ok(dots)
}

fn add_visible(batch: &Batch, dots: &mut Vec<Dot>) {
    let points = &batch.points;
    let [class, withheld] = ["classification", "withheld"].map(|name| {
        let values = batch.layer().column_index(name).and_then(|index| points.column(index));
        move |point: usize| values.map_or(0, |values| values[point])
    });
    let is_visible = |&(point, _): &(usize, Vec3)| withheld(point) == 0 && !NOISE.contains(&class(point));
    let visible = colour::stored(batch).into_iter().enumerate().filter(is_visible);
    dots.extend(visible.map(|(point, colour)| Dot {
        position: points.positions[point].into(),
        colour,
        class: class(point) as u8,
    }));
}
