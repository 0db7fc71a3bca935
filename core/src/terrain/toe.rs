//! The toe of a pile: the surface along its outline, and the base that is spanned across that.
//!
//! The base is a Delaunay triangulation of posts along the outline, constrained to follow it round bays. A post at
//! every edge that the outline crosses would be simpler. But the triangle in the middle covers up to half of the area,
//! so the noise of three points would tilt the whole pile, and each survey would get other triangles. So the outline
//! alone says where the posts stand, and each takes the mean height of a stretch of the toe. What is averaged is the
//! height above the plane that fits the toe best, which keeps any even slope exact, round corners and across gaps.
//!
//! Holes have no toe. One that is cut round a conveyor's leg would pull the base up to the top of the pile.

use glam::{DMat2, DVec2, DVec3};
use spade::{ConstrainedDelaunayTriangulation, HasPosition, Point2, Triangulation};

use super::boundary::Boundary;
use super::plane::{Vertex, between, keep_lowest, order, ring_area, side, sides, stretch, xy};
use super::profile::Station;
use super::tin::Tin;
use super::{Answer, Cloud, Error, Surface};
use crate::space::{Rect, Units};

/// The most metres of the toe on either side of a post that make its height.
const REACH: f64 = 2.5;

/// Posts stand further apart if there would be more than this, besides the corners.
const MOST_POSTS: f64 = 10_000.0;

/// The surface along the outer rings of a boundary.
pub struct Toe {
    rings: Vec<Ring>,
    units: Units,
}

struct Ring {
    corners: Vec<[f64; 2]>,
    /// In metres.
    length: f64,
    /// One for each stretch that lies on the surface.
    runs: Vec<Vec<Station>>,
}

impl<C: Cloud> Surface<C> {
    /// The toe of a boundary. At least half of each outer ring must lie on the surface.
    pub async fn toe(&self, boundary: &Boundary) -> Answer<Toe, C> {
        let mut rings = Vec::new();
        for corners in boundary.rings.iter().filter(|ring| ring_area(ring) > 0.0) {
            let length = sides(corners).map(|side| metres_of(side, self.units)).sum();
            let runs = self.profile(&[corners, &corners[..1]].concat()).await?;
            let ring = Ring { corners: corners.clone(), length, runs };
            if ring.covered() < length / 2.0 {
                return Err(Error::NoToe { percent: (100.0 * ring.covered() / length) as u8 });
            }
            rings.push(ring);
        }
        if rings.is_empty() { Err(Error::NoToe { percent: 0 }) } else { Ok(Toe { rings, units: self.units }) }
    }
}

impl Toe {
    /// The metres of the outline.
    pub fn length(&self) -> f64 {
        self.rings.iter().map(|ring| ring.length).sum()
    }

    /// The metres of it that have no surface, without what rounding leaves.
    pub fn gap(&self) -> f64 {
        let gap = self.length() - self.rings.iter().map(Ring::covered).sum::<f64>();
        if gap > 1e-6 * self.length() { gap } else { 0.0 }
    }

    /// Its lowest z.
    pub fn lowest(&self) -> f64 {
        let stations = self.rings.iter().flat_map(|ring| ring.runs.iter().flatten());
        stations.map(|station| station.position[2]).fold(f64::INFINITY, f64::min)
    }

    /// Its mean z, by length.
    pub fn mean(&self) -> f64 {
        let sum: f64 = self.rings.iter().flat_map(Ring::weighted).map(|(at, metres)| at.z * metres).sum();
        sum / self.rings.iter().map(Ring::covered).sum::<f64>()
    }

    /// The base across it, which covers its convex hull.
    pub fn base<E>(&self) -> Result<Tin, Error<E>> {
        let least_spacing = self.length() / MOST_POSTS;
        let rings = Vec::from_iter(self.rings.iter().map(|ring| ring.posts(least_spacing, self.units)));
        // In order, ties on a circle fall the same way wherever a ring starts.
        let mut vertices = rings.concat();
        keep_lowest(&mut vertices);
        let index_of =
            |[x, y, _]: Vertex| vertices.partition_point(|it| order(it, &[x, y, f64::MIN]).is_lt());
        let edges = rings.iter().flat_map(|ring| sides(ring)).map(|(from, to)| [from, to].map(index_of));
        let mut edges = Vec::from_iter(edges.filter(|[from, to]| from != to));
        edges.sort_unstable();

        let post = |(&at, index)| Post { flat: DVec2::from(xy(at)) * stretch(self.units), index };
        let posts = vertices.iter().zip(0..).map(post).collect();
        // Only rounding makes edges cross, where two rings touch. There either edge will do.
        let mesh = ConstrainedDelaunayTriangulation::<Post>::try_bulk_load_cdt(posts, edges, |_| {})
            .map_err(|_| Error::Coordinate)?;
        let mut triangles = Vec::new();
        for face in mesh.inner_faces() {
            let mut corners = face.vertices().map(|corner| corner.data().index);
            let first = (0..3).min_by_key(|&at| corners[at]).unwrap_or_default();
            corners.rotate_left(first);
            let [a, b, c] = corners.map(|corner| xy(vertices[corner as usize]));
            triangles.extend((side(a, b, c) > 0.0).then_some(corners));
        }
        triangles.sort_unstable();
        let area = Rect::around(vertices.iter().copied().map(xy));
        Ok(Tin { area, units: self.units, vertices, triangles })
    }
}

struct Post {
    /// Its x and y, made equally long.
    flat: DVec2,
    index: u32,
}

impl HasPosition for Post {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.flat.to_array().into()
    }
}

fn metres_of((from, to): ([f64; 2], [f64; 2]), units: Units) -> f64 {
    ((DVec2::from(to) - DVec2::from(from)) * DVec2::from(xy(units.0))).length()
}

impl Ring {
    /// The metres that lie on the surface.
    fn covered(&self) -> f64 {
        self.runs.iter().fold(0.0, |sum, run| sum + run[run.len() - 1].distance - run[0].distance)
    }

    /// The stations, each with the metres that it stands for.
    fn weighted(&self) -> impl Iterator<Item = (DVec3, f64)> {
        self.runs.iter().flat_map(|run| run.windows(2)).flat_map(|pair| {
            pair.iter().map(|end| (end.position.into(), (pair[1].distance - pair[0].distance) / 2.0))
        })
    }

    /// The plane of least squares.
    fn plane(&self, units: Units) -> impl Fn([f64; 2]) -> f64 {
        let centre = self.weighted().map(|(at, metres)| at * metres).sum::<DVec3>() / self.covered();
        let offset = move |at: DVec2| (at - centre.truncate()) * stretch(units);
        let (mut spread, mut rise) = (DMat2::ZERO, DVec2::ZERO);
        for (at, metres) in self.weighted() {
            let away = offset(at.truncate());
            spread += DMat2::from_cols(away * away.x, away * away.y) * metres;
            rise += away * (at.z - centre.z) * metres;
        }
        // Stations on one line leave the slope across it open. This makes it level.
        spread += DMat2::IDENTITY * 1e-12 * (spread.x_axis.x + spread.y_axis.y);
        let slope = spread.inverse() * rise;
        move |at| centre.z + slope.dot(offset(at.into()))
    }

    /// Its corners, and evenly spaced places between them.
    fn posts(&self, least_spacing: f64, units: Units) -> Vec<Vertex> {
        let plane = self.plane(units);
        let above = |it: &Station| [it.distance, it.position[2] - plane(xy(it.position))];
        let bumps = Cycle::new(self.runs.iter().flatten().map(above).collect(), self.length);
        // A small or narrow pile follows its ground more closely.
        let breadth = ring_area(&self.corners) * units.0[0] * units.0[1] / self.length;
        let spacing = (REACH.min(breadth / 4.0) / 2.0).max(least_spacing);
        let reach = (2.0 * spacing).min(REACH);

        let (mut posts, mut start) = (Vec::new(), 0.0);
        for (from, to) in sides(&self.corners) {
            let metres = metres_of((from, to), units);
            let steps = (metres / spacing).round().max(1.0);
            for share in (0..steps as u32).map(|step| f64::from(step) / steps) {
                let ([x, y], along) = (between(from, to, share), start + share * metres);
                let bump = (bumps.integral(along + reach) - bumps.integral(along - reach)) / (2.0 * reach);
                posts.push([x, y, plane([x, y]) + bump]);
            }
            start += metres;
        }
        posts
    }
}

/// A function of the distance round a ring, which is straight between its knots.
struct Cycle {
    /// Distances and values. The last is the first again, one round later.
    knots: Vec<[f64; 2]>,
    /// The integral up to each.
    sums: Vec<f64>,
    period: f64,
}

impl Cycle {
    fn new(mut knots: Vec<[f64; 2]>, period: f64) -> Self {
        knots.push([knots[0][0] + period, knots[0][1]]);
        let mut sums = vec![0.0];
        for pair in knots.windows(2) {
            sums.push(sums[sums.len() - 1] + (pair[1][0] - pair[0][0]) * pair[0][1].midpoint(pair[1][1]));
        }
        Self { knots, sums, period }
    }

    /// From the first knot to any distance.
    fn integral(&self, distance: f64) -> f64 {
        let rounds = ((distance - self.knots[0][0]) / self.period).floor();
        let (along, last) = (distance - rounds * self.period, self.knots.len() - 1);
        let next = self.knots.partition_point(|knot| knot[0] <= along).clamp(1, last);
        let ([start, from], [end, to]) = (self.knots[next - 1], self.knots[next]);
        let share = if end > start { (along - start) / (end - start) } else { 0.0 };
        let part = (along - start) * (from + (to - from) * share / 2.0);
        rounds * self.sums[last] + self.sums[next - 1] + part
    }
}
