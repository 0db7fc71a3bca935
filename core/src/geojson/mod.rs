//! GeoJSON: reading it, and carrying its shapes from one CRS to another.
//!
//! An edge is straight in the CRS of its file, and so curved in any other. Converting only its ends would put a
//! box of one degree a hundred metres off, so edges are halved until they are true. The arithmetic of a CRS is
//! passed in, which keeps the EPSG database out of this crate.
//!
//! Its twin in the browser is `www/map/geojson.js`. `tests/geojson_cases.json` holds both to one rule.

mod clip;
mod crs_name;
mod degrees;
mod placer;
mod read;
mod trace;

use glam::DVec3;
use serde_json::{Value, json};

pub use self::crs_name::CrsName;
pub use self::degrees::to_degrees;
pub use self::placer::{End, Placer, Plane};
pub use self::read::Document;
pub use self::trace::{Convert, Failure};
use crate::space::Bounds;

/// The most vertices that one polygon or line filter may have, over all its parts.
pub(crate) const MAX_VERTICES: usize = 1_000_000;

/// Positions in order. One without a height has NaN for z.
pub type Path = Vec<DVec3>;

/// The shapes of a feature, or of many.
#[derive(Clone, Debug, Default)]
pub struct Geometry {
    /// Each stands alone.
    pub points: Path,
    /// Each runs through its positions.
    pub lines: Vec<Path>,
    /// Each is an outer ring and its holes. A ring need not repeat its first position.
    pub polygons: Vec<Vec<Path>>,
}

impl Geometry {
    /// The lines and the rings.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.lines.iter().chain(self.polygons.iter().flatten())
    }

    /// Every position.
    pub fn positions(&self) -> impl Iterator<Item = DVec3> {
        self.points.iter().chain(self.paths().flatten()).copied()
    }

    /// Whether it has no position.
    pub fn is_empty(&self) -> bool {
        self.positions().next().is_none()
    }

    /// Whether the rectangle around it meets that under a box.
    pub fn may_meet(&self, bounds: &Bounds) -> bool {
        (0..2).all(|axis| {
            self.positions().any(|at| at[axis] >= bounds.min[axis])
                && self.positions().any(|at| at[axis] <= bounds.max[axis])
        })
    }

    /// Takes in the shapes of another.
    pub fn add(&mut self, other: Self) {
        self.points.extend(other.points);
        self.lines.extend(other.lines);
        self.polygons.extend(other.polygons);
    }

    /// The simplest GeoJSON geometry that holds it, with closed rings and each position passed through `round`.
    pub fn to_json(&self, round: impl Fn([f64; 3]) -> [f64; 3]) -> Value {
        let position = |at: &DVec3| Value::from(&round(at.to_array())[..if at.z.is_nan() { 2 } else { 3 }]);
        let line = |line: &Path| line.iter().map(position).collect::<Value>();
        let ring = |ring: &Path| ring.iter().chain(closing(ring)).map(position).collect::<Value>();
        let polygon = |rings: &Vec<Path>| rings.iter().map(ring).collect::<Value>();
        let kinds: [(&str, Vec<Value>); 3] = [
            ("Point", self.points.iter().map(position).collect()),
            ("LineString", self.lines.iter().map(line).collect()),
            ("Polygon", self.polygons.iter().map(polygon).collect()),
        ];
        let geometry = |(kind, mut parts): (&str, Vec<Value>)| {
            let (kind, coordinates) = match parts.len() {
                0 => return None,
                1 => (kind.to_owned(), parts.pop()?),
                _ => (format!("Multi{kind}"), parts.into()),
            };
            Some(Value::from_iter([("type", Value::from(kind)), ("coordinates", coordinates)]))
        };
        let mut geometries: Vec<Value> = kinds.into_iter().filter_map(geometry).collect();
        match geometries.len() {
            0 | 1 => geometries.pop().unwrap_or_default(),
            _ => json!({"type": "GeometryCollection", "geometries": geometries}),
        }
    }

    fn shifted(&self, east: f64) -> Self {
        Self {
            points: shifted(&self.points, east),
            lines: self.lines.iter().map(|line| shifted(line, east)).collect(),
            polygons: self
                .polygons
                .iter()
                .map(|it| it.iter().map(|ring| shifted(ring, east)).collect())
                .collect(),
        }
    }
}

fn shifted(path: &[DVec3], east: f64) -> Path {
    path.iter().map(|at| at.with_x(at.x + east)).collect()
}

/// The position that a ring lacks to end where it starts, if any.
fn closing(ring: &[DVec3]) -> Option<&DVec3> {
    ring.first().filter(|first| ring.last().is_some_and(|last| last.truncate() != first.truncate()))
}

fn closed(ring: &[DVec3]) -> Path {
    ring.iter().chain(closing(ring)).copied().collect()
}

/// The whole turns that take an x nearest to another.
fn turns_towards(x: f64, other: f64, turn: f64) -> f64 {
    turn * ((other - x) / turn).round()
}
