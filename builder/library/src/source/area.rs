//! Tells the nodes and files that `--polygon` cannot touch, from their boxes and before they are read.

use clod_core::format::Layer;
use clod_core::region::{Extent, Polygon, Region, Relation};
use clod_core::space::Bounds;

use super::{ReadOptions, Up};
use crate::crs::{self, Declared, Frame, System, Transform};
use crate::shape::{Shape, Shapes, Wanted};

/// Metres around a box, for the tolerance of a converted polygon.
const MARGIN: f64 = 0.2;

/// The same for a box that is converted itself, by other grids than its points: metres, and a share of its size.
const CONVERTED_MARGINS: [f64; 2] = [10.0, 0.01];

/// The polygon of a build, as one input sees it.
pub struct Area {
    /// None, if it lies far from the input.
    polygon: Option<Polygon>,
    /// That of the site, and the way there.
    frame: Frame,
    transform: Option<Transform>,
}

impl Area {
    /// For an input with that CRS and box. There is none if it is in any doubt, and then all is read.
    pub fn of(options: &ReadOptions, declared: &Declared, bounds: Bounds) -> Option<Self> {
        let text = options.within.as_ref().filter(|_| options.up.is_none_or(|up| up == Up::Z))?;
        let stated = if options.ignore_crs { None } else { System::declared(declared).ok()? };
        let system = stated.or_else(|| crs::option("--source-crs", options.source_crs.as_ref()?).ok());
        let framed =
            |system: &System| Frame { extent: Some(bounds), ..Frame::of(system, Some(bounds.centre())) };
        let mut area =
            Self { polygon: None, frame: system.as_ref().map(framed).unwrap_or_default(), transform: None };
        if let Some(target) = &options.crs {
            let target = crs::option("--crs", target).ok()?;
            let transform = Transform::between(&area.frame, &Frame::of(&target, None)).ok()?;
            area.frame = Frame::of(&target, Some(transform.apply(bounds.centre())?));
            area.transform = Some(transform);
        }
        let placed = area.placed(bounds)?;
        let frame = Frame { extent: Some(placed), ..area.frame.clone() };
        let mut shapes = Shapes { frame, bounds: placed, notes: Vec::new() };
        area.polygon = shapes.parse(&Shape::known(text, text), Wanted::Polygons, Polygon::parse).ok()?;
        // An input without a CRS may get one from the others, and the polygon with it another place.
        (system.is_some() || area.meets(bounds)).then_some(area)
    }

    /// A box of the input in the site's coordinates, and a little larger.
    fn placed(&self, bounds: Bounds) -> Option<Bounds> {
        let (mut placed, [mut metres, mut share]) = (bounds, [MARGIN, 0.0]);
        if let Some(transform) = &self.transform {
            let stops = [bounds.min, bounds.centre(), bounds.max];
            let grid = stops.iter().flat_map(|x| stops.map(|y| transform.apply([x[0], y[1], 0.0])));
            (placed, [metres, share]) =
                (Bounds::around(grid.collect::<Option<Vec<_>>>()?), CONVERTED_MARGINS);
        }
        Some(
            placed
                .grown([0, 1, 2].map(|axis| metres / self.frame.units.0[axis] + share * placed.size()[axis])),
        )
    }

    /// Whether a box of the input may hold a point of the polygon.
    pub fn meets(&self, bounds: Bounds) -> bool {
        let Some(polygon) = &self.polygon else { return false };
        let layer = Layer::from_header(String::new(), 1, bounds, 1.0, Vec::new());
        let relate = |placed| polygon.relate(&Extent::within(placed, &layer, self.frame.units));
        self.placed(bounds).map(relate) != Some(Relation::Outside)
    }
}
