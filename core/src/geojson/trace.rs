//! Converts a path, with as many more positions as its edges need to stay true.

use glam::{DVec2, DVec3};

use super::{Path, turns_towards};

/// This many halvings take an edge around the Earth below a tenth of a millimetre.
const MOST_HALVINGS: usize = 40;

/// An edge that bends both ways can be true in its middle alone. One of fewer metres than this cannot.
const SHORT_EDGE: f64 = 500.0;

/// A jump of more metres than this is a tear in the map, and not the border between two datum shifts.
const WIDEST_STEP: f64 = 1000.0;

/// Converts x and y, unless they lie outside either system.
pub type Convert<'a> = dyn Fn(DVec2) -> Option<DVec2> + 'a;

/// Why a shape could not be converted.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    /// At this position, as given.
    #[error("{} {} lies beyond where the coordinate systems work", .0.x, .0.y)]
    Outside(DVec2),
    /// The positions that it may have are used up.
    #[error("it needs too many vertices to follow its edges")]
    TooLong,
}

/// A position as given, and as converted.
#[derive(Clone, Copy)]
struct Vertex {
    given: DVec3,
    converted: DVec2,
}

pub(super) struct Tracer<'a> {
    pub convert: &'a Convert<'a>,
    /// The metres between two converted positions.
    pub metres: &'a dyn Fn(DVec2, DVec2) -> f64,
    /// The metres that an edge may be off, near a converted position.
    pub tolerance: &'a dyn Fn(DVec2) -> f64,
    /// If converted x starts anew after this much, a path runs on beyond that instead.
    pub turn: Option<f64>,
    /// How many more positions may be made.
    pub budget: usize,
}

impl Tracer<'_> {
    pub fn point(&self, point: DVec3) -> Result<DVec3, Failure> {
        Ok(self.vertex(point)?.converted.extend(point.z))
    }

    pub fn path(&mut self, path: &[DVec3]) -> Result<Path, Failure> {
        let Some(&first) = path.first() else { return Ok(Path::new()) };
        let mut from = self.vertex(first)?;
        let mut traced = vec![from.converted.extend(first.z)];
        let mut ahead = Vec::new();
        for &next in &path[1..] {
            ahead.push((self.vertex(next)?, 0));
            while let Some((to, halvings)) = ahead.pop() {
                let to = self.beside(to, from);
                let middle = self.middle(from, to)?;
                if halvings < MOST_HALVINGS && !self.is_true(from, middle, to)? {
                    ahead.extend([(to, halvings + 1), (middle, halvings + 1)]);
                    continue;
                }
                if halvings == MOST_HALVINGS && (self.metres)(from.converted, to.converted) > WIDEST_STEP {
                    return Err(Failure::Outside(to.given.truncate()));
                }
                self.budget = self.budget.checked_sub(1).ok_or(Failure::TooLong)?;
                traced.push(to.converted.extend(to.given.z));
                from = to;
            }
        }
        Ok(traced)
    }

    fn vertex(&self, given: DVec3) -> Result<Vertex, Failure> {
        let converted = (self.convert)(given.truncate()).ok_or(Failure::Outside(given.truncate()))?;
        Ok(Vertex { given, converted })
    }

    fn beside(&self, mut vertex: Vertex, other: Vertex) -> Vertex {
        vertex.converted.x +=
            self.turn.map_or(0.0, |turn| turns_towards(vertex.converted.x, other.converted.x, turn));
        vertex
    }

    fn middle(&self, from: Vertex, to: Vertex) -> Result<Vertex, Failure> {
        Ok(self.beside(self.vertex(from.given.midpoint(to.given))?, from))
    }

    /// The test is the same from either end, so polygons that share an edge still do when converted.
    fn is_true(&self, from: Vertex, middle: Vertex, to: Vertex) -> Result<bool, Failure> {
        let fits = |from: Vertex, middle: Vertex, to: Vertex| {
            let miss = (self.metres)(from.converted.midpoint(to.converted), middle.converted);
            miss <= (self.tolerance)(middle.converted)
        };
        Ok(fits(from, middle, to)
            && ((self.metres)(from.converted, to.converted) < SHORT_EDGE
                || fits(from, self.middle(from, middle)?, middle)
                    && fits(middle, self.middle(middle, to)?, to)))
    }
}
