//! Reads a system from well-known text of version 1 (in GDAL's or Esri's dialect) or 2.

use anyhow::{Context, Result, bail};

use super::{Shape, System};
use crate::datum::{Datum, Stated};
use crate::epsg::WGS84;
use crate::helmert::Shift;
use crate::projection::Projection;
use crate::unit::{self, DEGREE};
use crate::vertical::Vertical;
use crate::wkt::{Node, squeezed};

const PROJECTED: [&str; 3] = ["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEODETIC: [&str; 8] =
    ["GEOGCS", "GEOCCS", "GEOGCRS", "GEODCRS", "GEOGRAPHICCRS", "GEODETICCRS", "BASEGEOGCRS", "BASEGEODCRS"];
const VERTICAL: [&str; 4] = ["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"];

impl System {
    /// What a text means, held against the code that it claims.
    pub(crate) fn from_wkt(text: &str) -> Result<Self> {
        let written = Self::read_wkt(text)?;
        let Some(listed) = written.code.and_then(Self::of_code) else {
            // WKT 2 gives the code of a compound system, and none of its parts.
            let whole = Node::parse(text)?.code().and_then(Self::of_code);
            return Ok(whole.filter(|whole| whole.is_same(&written)).unwrap_or(written));
        };
        let has_axes = text.to_ascii_uppercase().matches("AXIS").count() > 1;
        let horizontal = match (&written.shape, &listed.shape) {
            // Writers of feet often keep the code of the metric system, which other programs would then believe.
            (Shape::Projected(..), _) if !unit::same(written.unit, listed.unit) => {
                Self::new(&written.name, written.shape.clone(), written.unit).under_fitting_code(written.code)
            }
            // WKT 1 has no words for some projections, and often loses turned axes.
            (Shape::Unplaced, Shape::Projected(..)) if unit::same(written.unit, listed.unit) => listed,
            (Shape::Projected(_, own), Shape::Projected(_, map)) if own.axes() != map.axes() && !has_axes => {
                listed
            }
            _ => return Ok(written),
        };
        Ok(written.vertical.into_iter().fold(horizontal, Self::with_vertical))
    }

    /// What a text says.
    pub(crate) fn read_wkt(text: &str) -> Result<Self> {
        let root = Node::parse(text)?;
        let whole = unbound(&root);
        let is_compound = whole.is(&["COMPD_CS", "COMPOUNDCRS"]);
        let first = if is_compound { whole.children.first().context("it is empty")? } else { &root };
        let node = unbound(first);

        let mut system = horizontal(node)?;
        if let Shape::Projected(datum, _) | Shape::Geographic(datum) | Shape::Geocentric(datum) =
            &mut system.shape
        {
            datum.stated = datum.stated.take().or_else(|| bound_shift(first).or_else(|| bound_shift(&root)));
        }
        system.wkt = Some(text.to_owned());
        system.vertical = match is_compound {
            true => {
                whole.children.iter().map(unbound).find(|part| part.is(&VERTICAL)).map(Vertical::from_wkt)
            }
            // Esri and libLAS attach it to the horizontal system. Its unit is then more reliable than its code.
            false => node.child(&VERTICAL).map(|part| Vertical { code: None, ..Vertical::from_wkt(part) }),
        };
        if let Some(axis) =
            node.children("AXIS").nth(2).filter(|_| system.datum().is_some() && !system.is_geocentric())
        {
            let heights = Vertical::ellipsoidal(unit::of(axis).unwrap_or(system.height_unit()));
            system.vertical =
                Some(heights.measured(heights.unit, node.directions().any(|way| way == "down")));
        } else if system.vertical.is_none() && node.directions().nth(2).is_some_and(|way| way == "down") {
            system.vertical =
                Some(Vertical { is_depth: true, name: "depth".into(), ..Vertical::in_unit(system.unit) });
        }
        Ok(system)
    }
}

/// Whether a text has a projected system, be its projection known here or not.
pub(super) fn has_projection(text: &str) -> bool {
    fn is_in(node: &Node) -> bool {
        node.is(&PROJECTED) || node.children.iter().any(is_in)
    }
    Node::parse(text).is_ok_and(|root| is_in(&root))
}

fn horizontal(node: &Node) -> Result<System> {
    let is_cartesian = node.child(&["CS"]).is_some_and(|cs| cs.name().eq_ignore_ascii_case("cartesian"));
    let own_unit = unit::of(node);
    let datum = |crs: &Node| Datum::from_wkt(crs).context("it has no datum with an ellipsoid");
    let shape = if node.is(&PROJECTED) {
        let placed = node.child(&GEODETIC).and_then(|base| {
            let angle_unit = unit::of(base).unwrap_or(DEGREE);
            Some((Datum::from_wkt(base)?, Projection::from_wkt(node, angle_unit, own_unit.unwrap_or(1.0))?))
        });
        placed.map_or(Shape::Unplaced, |(datum, projection)| {
            // Older spellings of Web Mercator put its sphere in the datum, but mean WGS 84.
            let has_sphere = projection.is_web_mercator() && datum.ellipsoid.inverse_flattening == 0.0;
            let meant = has_sphere.then(|| System::of_code(4326)?.datum().cloned()).flatten();
            Shape::Projected(meant.unwrap_or(datum), projection)
        })
    } else if node.is(&["GEOCCS"]) || (node.is(&GEODETIC) && is_cartesian) {
        Shape::Geocentric(datum(node)?)
    } else if node.is(&GEODETIC) {
        Shape::Geographic(datum(node)?)
    } else if node.is(&["LOCAL_CS", "ENGCRS", "ENGINEERINGCRS", "DERIVEDPROJCRS"]) {
        Shape::Unplaced
    } else {
        bail!("{:.40} is no horizontal system", node.keyword);
    };
    let unit = own_unit.unwrap_or(if matches!(shape, Shape::Geographic(_)) { DEGREE } else { 1.0 });
    Ok(System::bare(node.name(), node.code(), shape, unit))
}

/// The CRS itself, where WKT 2 has wrapped it together with a transformation.
fn unbound(node: &Node) -> &Node {
    node.child(&["SOURCECRS"]).and_then(|source| source.children.first()).unwrap_or(node)
}

/// The transformation in that wrapping, which is WKT 2's form of `TOWGS84`.
fn bound_shift(node: &Node) -> Option<Stated> {
    const NAMES: [&str; 7] = [
        "xaxistranslation",
        "yaxistranslation",
        "zaxistranslation",
        "xaxisrotation",
        "yaxisrotation",
        "zaxisrotation",
        "scaledifference",
    ];
    let target = Datum::from_wkt(node.child(&["TARGETCRS"])?.children.first()?)?;
    let transformation = node.child(&["ABRIDGEDTRANSFORMATION"]).filter(|_| target.code == Some(WGS84))?;
    if let Some(file) = transformation.child(&["PARAMETERFILE"]) {
        return file.values.get(1).cloned().map(Stated::Grids);
    }
    let is_coordinate_frame =
        squeezed(transformation.child(&["METHOD"])?.name()).starts_with("coordinateframe");
    let mut shift: Shift = [0.0; 7];
    for parameter in transformation.children("PARAMETER") {
        let index = NAMES.iter().position(|name| *name == squeezed(parameter.name()))?;
        shift[index] = match (index, parameter.number(1)?) {
            (3..6, rotation) if is_coordinate_frame => -rotation,
            (6, factor) => (factor - 1.0) * 1e6,
            (_, number) => number,
        };
    }
    Some(Stated::Shift(shift))
}
