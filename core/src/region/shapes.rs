//! The regions that are not polytopes: polygons, corridors, a spacing, layers, and the outside of any region.

use glam::DVec2;

use super::capsules::Capsules;
use super::edges::Edge;
use super::geometry::{Geometry, Path, check_paths};
use super::{Extent, InvalidArgument, LARGEST_OFFSET_METRES, ROUNDING, Region, Relation, Sample};
use crate::format::Layer;
use crate::lod::Lod;
use crate::space::{Bounds, Rect, Units};

type Ring = Vec<[f64; 2]>;

/// All heights over one or more polygons, with their edges and without their holes.
#[derive(Clone, Debug)]
pub struct Polygon(Capsules);

impl Polygon {
    /// The union of the polygons in some WKT or GeoJSON.
    pub fn parse(text: &str) -> Result<Self, InvalidArgument> {
        Self::of_parts(&Geometry::parse(text)?.polygons)
    }

    /// One polygon: its outer ring, then any holes. A ring need not repeat its first vertex.
    pub fn new(rings: &[Vec<[f64; 2]>]) -> Result<Self, InvalidArgument> {
        Self::of_parts(&[rings.iter().map(|ring| path(ring)).collect()])
    }

    /// The rings of each polygon in some WKT or GeoJSON.
    pub fn rings_in(text: &str) -> Result<Vec<Vec<Ring>>, InvalidArgument> {
        let polygons = Geometry::parse(text)?.polygons;
        Self::of_parts(&polygons)?;
        let ring = |ring: &Path| ring.iter().map(DVec2::to_array).collect();
        Ok(polygons.iter().map(|rings| rings.iter().map(ring).collect()).collect())
    }

    fn of_parts(polygons: &[Vec<Path>]) -> Result<Self, InvalidArgument> {
        check_paths(polygons.iter().flatten())?;
        let mut parts = Vec::new();
        for rings in polygons.iter().filter(|rings| !rings.is_empty()) {
            let mut closed = Vec::new();
            for ring in rings {
                let ring = if ring.len() > 1 && ring.first() == ring.last() { &ring[1..] } else { ring };
                if ring.len() < 3 {
                    return Err(InvalidArgument::new(format!(
                        "a polygon's ring needs 3 corners, but has {}",
                        ring.len()
                    )));
                }
                closed.push([ring, &ring[..1]].concat());
            }
            parts.push(closed);
        }
        if parts.is_empty() {
            return Err(InvalidArgument::new("the shape has no POLYGON or MULTIPOLYGON in it"));
        }
        Ok(Self(Capsules::new(&parts)))
    }

    /// Whether x and y of a position are in the polygon or on its edge.
    pub fn contains(&self, [x, y]: [f64; 2], units: Units) -> bool {
        Band::new(&self.0, 0.0, units).encloses(DVec2::new(x, y))
    }
}

impl Region for Polygon {
    fn relate(&self, extent: &Extent) -> Relation {
        let rect = Rect::from(extent.bounds);
        let outline = Band::new(&self.0, 0.0, extent.units);
        if outline.meets(rect) {
            Relation::Cut
        } else {
            Relation::known(!outline.encloses(rect.min.into()), true)
        }
    }

    fn sift(&self, sample: &Sample, keep: &mut [bool]) {
        let outline = Band::new(&self.0, 0.0, sample.units);
        sample.sift_positions(keep, |[x, y, _]| outline.encloses(DVec2::new(x, y)));
    }

    fn bounds(&self, _units: Units) -> Bounds {
        self.0.rect().column()
    }
}

/// All heights within half a width of one or more lines, so with round ends.
#[derive(Clone, Debug)]
pub struct Corridor {
    edges: Capsules,
    width: f64,
}

impl Corridor {
    /// The corridor of a full width in metres along the lines in some WKT or GeoJSON.
    pub fn parse(text: &str, width: f64) -> Result<Self, InvalidArgument> {
        Self::of_parts(&Geometry::parse(text)?.lines, width)
    }

    /// The corridor of a full width in metres along one line.
    pub fn new(line: &[[f64; 2]], width: f64) -> Result<Self, InvalidArgument> {
        Self::of_parts(&[path(line)], width)
    }

    /// The vertices of each line in some WKT or GeoJSON.
    pub fn lines_in(text: &str) -> Result<Vec<Vec<[f64; 2]>>, InvalidArgument> {
        let lines = Geometry::parse(text)?.lines;
        Self::of_parts(&lines, 0.0)?;
        Ok(lines.iter().map(|line| line.iter().map(DVec2::to_array).collect()).collect())
    }

    fn of_parts(lines: &[Path], width: f64) -> Result<Self, InvalidArgument> {
        check_paths(lines.iter())?;
        if !(width.is_finite() && width >= 0.0) {
            return Err(InvalidArgument::new(format!("a corridor cannot be {width} metres wide")));
        }
        if lines.is_empty() {
            return Err(InvalidArgument::new("the shape has no LINESTRING or MULTILINESTRING in it"));
        }
        if let Some(line) = lines.iter().find(|line| line.len() < 2) {
            return Err(InvalidArgument::new(format!("a line needs 2 vertices, but has {}", line.len())));
        }
        let parts: Vec<_> = lines.iter().map(|line| vec![line.clone()]).collect();
        Ok(Self { edges: Capsules::new(&parts), width })
    }

    fn band(&self, units: Units) -> Band<'_> {
        Band::new(&self.edges, self.width / 2.0, units)
    }
}

impl Region for Corridor {
    fn relate(&self, extent: &Extent) -> Relation {
        let (band, rect) = (self.band(extent.units), Rect::from(extent.bounds));
        if band.meets(rect) { Relation::known(false, band.covers(rect)) } else { Relation::Outside }
    }

    fn sift(&self, sample: &Sample, keep: &mut [bool]) {
        let band = self.band(sample.units);
        sample.sift_positions(keep, |[x, y, _]| band.contains(DVec2::new(x, y)));
    }

    fn bounds(&self, units: Units) -> Bounds {
        self.edges.rect().grown(self.band(units).margin.into()).column()
    }
}

fn path(vertices: &[[f64; 2]]) -> Path {
    vertices.iter().copied().map(DVec2::from).collect()
}

/// What lies within some metres of any edge. Tests of boxes allow one more rounding, and so err towards [`Relation::Cut`].
struct Band<'a> {
    edges: &'a Capsules,
    radius: f64,
    slack: f64,
    metres: DVec2,
    /// How far to look for edges, in world units.
    margin: DVec2,
}

impl<'a> Band<'a> {
    fn new(edges: &'a Capsules, radius: f64, Units([x, y, _]): Units) -> Self {
        let (metres, Rect { min, max }) = (DVec2::new(x, y), edges.rect());
        let farthest = (DVec2::from(min).abs().max(DVec2::from(max).abs()) * metres).max_element();
        let slack = ROUNDING * (2.0 * farthest + radius + LARGEST_OFFSET_METRES);
        Self { edges, radius, slack, metres, margin: (radius + 2.0 * slack) / metres }
    }

    fn contains(&self, point: DVec2) -> bool {
        self.reaches(self.radius + self.slack, |edge| edge.distance(point, self.metres))
    }

    /// Whether a point lies in the band or within its rings.
    fn encloses(&self, point: DVec2) -> bool {
        let near = Rect { min: (point - self.margin).into(), max: (point + self.margin).into() };
        let is_on = |edge: &Edge| {
            edge.rect().meets(&near) && edge.distance(point, self.metres) <= self.radius + self.slack
        };
        self.edges.rect().meets(&near) && self.edges.holds(point, self.margin.max_element(), is_on)
    }

    fn meets(&self, rect: Rect) -> bool {
        self.reaches(self.radius + 2.0 * self.slack, |edge| edge.distance_to_rect(rect, self.metres))
    }

    /// The band around one edge is convex, so it holds a rectangle if it holds the corners.
    fn covers(&self, rect: Rect) -> bool {
        let farthest = |edge: &Edge| {
            rect.corners().map(|at| edge.distance(at.into(), self.metres)).into_iter().fold(0.0, f64::max)
        };
        self.reaches(self.radius, farthest)
    }

    fn reaches(&self, limit: f64, distance: impl Fn(&Edge) -> f64) -> bool {
        self.edges.any_within(limit, self.metres.max_element(), distance)
    }
}

/// An even sample whose points lie about this many metres apart, where the data is that dense.
#[derive(Clone, Copy, Debug)]
pub struct Spacing(pub f64);

impl Spacing {
    /// The spacing of the sample in which a point is the last to be included.
    pub fn of(lod: Lod, layer: &Layer) -> f64 {
        // Below the top level, the count grows as 4^cLoD. Within it, it grows from nothing.
        let value = lod.value(layer.top_level);
        let count = if value < 1.0 { ((2.0 * value).exp2() - 1.0) * 4.0 / 3.0 } else { (2.0 * value).exp2() };
        layer.spacing / count.max(0.0).sqrt()
    }
}

impl Region for Spacing {
    fn relate(&self, extent: &Extent) -> Relation {
        let [widest, narrowest] = extent.lods.map(|lod| Self::of(lod, extent.layer));
        Relation::known(widest < self.0, narrowest >= self.0)
    }

    fn sift(&self, sample: &Sample, keep: &mut [bool]) {
        let Some((lods, layer)) = sample.lods() else { return };
        keep.iter_mut().zip(lods).for_each(|(keep, &lod)| *keep = *keep && Self::of(lod, layer) >= self.0);
    }
}

/// The layers with these names.
#[derive(Clone, Debug)]
pub struct Layers(pub Vec<String>);

impl Region for Layers {
    fn relate(&self, extent: &Extent) -> Relation {
        Relation::known(!self.0.contains(&extent.layer.name), true)
    }

    fn sift(&self, sample: &Sample, keep: &mut [bool]) {
        if sample.lods().is_some_and(|(_, layer)| !self.0.contains(&layer.name)) {
            keep.fill(false);
        }
    }
}

/// All that is not in a region. The region's edges are left out with it.
#[derive(Clone, Debug)]
pub struct Not<R>(pub R);

impl<R: Region> Region for Not<R> {
    fn relate(&self, extent: &Extent) -> Relation {
        self.0.relate(extent).opposite()
    }

    fn sift(&self, sample: &Sample, keep: &mut [bool]) {
        let mut inside = keep.to_vec();
        self.0.sift(sample, &mut inside);
        keep.iter_mut().zip(inside).for_each(|(keep, inside)| *keep &= !inside);
    }

    fn reads(&self, column: &str) -> bool {
        self.0.reads(column)
    }

    fn check(&self, columns: &[&str]) -> Result<(), InvalidArgument> {
        self.0.check(columns)
    }
}
