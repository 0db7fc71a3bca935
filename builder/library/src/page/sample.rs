//! The coarse sample that the poster and the ground's heights are made from.

use anyhow::Result;
use clod_core::colour;
use clod_core::derived::{self, IMAGE_COLOUR, is_noise, shown_classes};
use clod_core::query::{Batch, Query};
use clod_core::view::Frustum;
use glam::{DVec3, Vec3};

use crate::Site;

/// Enough to cover the poster with dots of two or three pixels.
const POINTS: u64 = 100_000;

pub struct Dot {
    pub position: DVec3,
    /// From 0 to 255.
    pub colour: Vec3,
    /// The one that it is shown in.
    pub class: u8,
}

/// An even sample of all that a query selects.
pub fn overview(site: &Site, mut query: Query) -> Result<Vec<Dot>> {
    query.max_points = Some(POINTS);
    read(site, query)
}

/// Of those, the points that a view draws first.
pub fn seen_in(site: &Site, query: Query, frustum: Frustum) -> Result<Vec<Dot>> {
    read(site, query.seen_in(frustum, POINTS))
}

fn read(site: &Site, query: Query) -> Result<Vec<Dot>> {
    let manifest = site.manifest();
    let is_original = manifest.presentation.get("appearance").is_some_and(|it| it["color"] == "original_rgb");
    let derived = IMAGE_COLOUR.into_iter().filter(|_| !is_original).chain([derived::CLASS]);
    let is_there = |name: &&str| manifest.layers.iter().any(|layer| layer.column_index(name).is_some());
    // The other columns needed here are stored with the positions, so they come unasked.
    let query = query.with_columns(derived.filter(is_there));
    let mut dots = Vec::new();
    site.for_each(&query, &mut |batch| add_visible(&batch, &mut dots))?;
    Ok(dots)
}

fn add_visible(batch: &Batch, dots: &mut Vec<Dot>) {
    let points = &batch.points;
    let class = shown_classes(points, batch.layer());
    let withheld = batch.layer().column_index("withheld").and_then(|index| points.column(index));
    let is_visible = |&(point, _): &(usize, Vec3)| {
        withheld.is_none_or(|flags| flags[point] == 0) && !is_noise(class(point))
    };
    let visible = colour::true_colours(batch).into_iter().enumerate().filter(is_visible);
    dots.extend(visible.map(|(point, colour)| Dot {
        position: points.positions[point].into(),
        colour,
        class: class(point),
    }));
}
