//! A small table from which a page works out longitude and latitude.
//!
//! `www/map/geography.js` reads it, and says why it has this form.

use std::f64::consts::PI;

use anyhow::{Context, Result, ensure};
use clod_core::space::Bounds;
use glam::{DVec2, DVec3};
use serde::Serialize;

use crate::ellipsoid::Ellipsoid;
use crate::frame::Frame;
use crate::grid::Grids;
use crate::system::System;
use crate::transform::Transform;

const NODES: usize = 8;
/// Metres around the site that the nodes should cover, for overlays that run on beyond it. A CRS may end sooner.
const MARGINS: [f64; 3] = [100_000.0, 1_000.0, 0.01];

/// The direction from the Earth's centre, on a grid of Chebyshev nodes.
#[derive(Debug, Serialize)]
pub struct Globe {
    xs: [f64; NODES],
    ys: [f64; NODES],
    vectors: Vec<[f64; 3]>,
    #[serde(skip)]
    miss: f64,
}

impl Globe {
    /// The table for points within `bounds`, or `None` if their frame claims no place on Earth.
    pub fn around(frame: &Frame, bounds: Bounds) -> Result<Option<Self>> {
        let Some(system) = System::of_frame(frame)?.filter(|system| !system.is_local()) else {
            return Ok(None);
        };
        ensure!(
            !system.is_geocentric(),
            "its CRS ({system}) counts from the Earth's centre, and not along a map"
        );
        ensure!(!bounds.is_empty(), "there are no points to place");
        // The table is a smooth function, which a grid is not.
        let transform = Transform::to_wgs84_with(frame, &Grids::default())?;
        let globe = MARGINS.into_iter().find_map(|margin| Self::sampled(frame, bounds, &transform, margin));
        let Bounds { min: [west, south, _], max: [east, north, _] } = bounds;
        globe.map(Some).with_context(|| {
            format!("{system} cannot hold x from {west} to {east} and y from {south} to {north}")
        })
    }

    /// About the most metres by which the table differs from the CRS, where most points lie.
    pub fn miss(&self) -> f64 {
        self.miss
    }

    fn sampled(frame: &Frame, bounds: Bounds, to_degrees: &Transform, margin: f64) -> Option<Self> {
        let [xs, ys] = [0, 1].map(|axis| {
            let reach = bounds.size()[axis] / 2.0 + margin / frame.units.0[axis];
            std::array::from_fn(|node| {
                bounds.centre()[axis] - reach * (PI * (node as f64 + 0.5) / NODES as f64).cos()
            })
        });
        let vector = |(x, y)| {
            let [longitude, latitude, _] = to_degrees.apply([x, y, 0.0])?.map(f64::to_radians);
            Some((DVec2::from_angle(longitude) * latitude.cos()).extend(latitude.sin()).into())
        };
        let vectors = ys.into_iter().flat_map(|y| xs.map(|x| (x, y))).map(vector).collect::<Option<_>>()?;
        let globe = Self { xs, ys, vectors, miss: 0.0 };
        let angle = |(x, y)| Some(globe.direction(x, y).distance(vector((x, y))?.into()));
        let widest = probes(frame.extent.unwrap_or(bounds)).filter_map(angle).fold(0.0, f64::max);
        Some(Self { miss: widest * Ellipsoid::WGS84.radius, ..globe })
    }

    /// The twin of the page's `vectorAt`.
    fn direction(&self, x: f64, y: f64) -> DVec3 {
        let across = lagrange_weights(self.xs, x);
        let weights = lagrange_weights(self.ys, y).into_iter().flat_map(|up| across.map(|it| it * up));
        weights.zip(&self.vectors).map(|(weight, &it)| weight * DVec3::from(it)).sum::<DVec3>().normalize()
    }
}

/// Evenly spaced places from edge to edge. Most lie between the nodes, where a table is at its worst.
fn probes(bounds: Bounds) -> impl Iterator<Item = (f64, f64)> {
    let along = move |axis: usize| {
        (0..=NODES).map(move |step| bounds.min[axis] + bounds.size()[axis] * step as f64 / NODES as f64)
    };
    along(1).flat_map(move |y| along(0).map(move |x| (x, y)))
}

fn lagrange_weights(nodes: [f64; NODES], value: f64) -> [f64; NODES] {
    nodes.map(|node| {
        let others = nodes.into_iter().filter(|&other| other != node);
        others.map(|other| (value - other) / (node - other)).product()
    })
}
