//! What heights are measured from, and in.

use super::unit::{self, FOOT, SURVEY_FOOT};
use super::wkt::{Node, authority, quoted};

/// The vertical systems that lidar comes in: EPSG code, datum and unit. Others are known by their code alone.
const KNOWN: [(u32, &str, f64); 31] = [
    (3855, "EGM2008", 1.0),
    (3900, "N2000", 1.0),
    (5613, "RH2000", 1.0),
    (5621, "EVRF2007", 1.0),
    (5701, "ODN", 1.0),
    (5702, "NGVD29", SURVEY_FOOT),
    (5703, "NAVD88", 1.0),
    (5709, "NAP", 1.0),
    (5710, "Ostend", 1.0),
    (5711, "AHD", 1.0),
    (5713, "CGVD28", 1.0),
    (5714, "MSL", 1.0),
    (5720, "NGF-IGN69", 1.0),
    (5728, "LN02", 1.0),
    (5729, "LHN95", 1.0),
    (5754, "Poolbeg", 0.3048007491),
    (5773, "EGM96", 1.0),
    (5778, "GHA", 1.0),
    (5782, "Alicante", 1.0),
    (5783, "DHHN92", 1.0),
    (5799, "DVR90", 1.0),
    (5941, "NN2000", 1.0),
    (6360, "NAVD88", SURVEY_FOOT),
    (6647, "CGVD2013", 1.0),
    (6695, "JGD2011", 1.0),
    (7837, "DHHN2016", 1.0),
    (7839, "NZVD2016", 1.0),
    (7968, "NGVD29", 1.0),
    (8050, "MSL", FOOT),
    (8052, "MSL", SURVEY_FOOT),
    (8228, "NAVD88", FOOT),
];

/// A vertical CRS.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Vertical {
    pub name: String,
    pub code: Option<u32>,
    /// Metres in one unit.
    pub unit: f64,
}

impl Vertical {
    /// Heights of which only the unit is known.
    pub fn in_unit(unit: f64) -> Self {
        Self { name: format!("height ({})", unit::name(unit)), code: None, unit }
    }

    /// The system with a code. A `unit` that the file gives besides wins: the code then only tells the datum.
    pub fn of_code(code: u32, unit: Option<f64>) -> Self {
        let Some((_, datum, own_unit)) = KNOWN.into_iter().find(|known| known.0 == code) else {
            return Self { name: format!("height EPSG:{code}"), code: Some(code), unit: unit.unwrap_or(1.0) };
        };
        let unit = unit.unwrap_or(own_unit);
        let code = KNOWN.into_iter().find(|known| known.1 == datum && unit::same(known.2, unit));
        let suffix = if unit == 1.0 { String::new() } else { format!(" ({})", unit::name(unit)) };
        Self { name: format!("{datum} height{suffix}"), code: code.map(|known| known.0), unit }
    }

    pub fn from_wkt(node: &Node) -> Self {
        let unit = unit::of(node);
        let name = node.name().to_owned();
        match node.code() {
            Some(code) => Self { name, ..Self::of_code(code, unit) },
            None => Self { name, code: None, unit: unit.unwrap_or(1.0) },
        }
    }

    pub fn to_wkt(&self) -> String {
        let (name, datum) = (quoted(&self.name), quoted(self.datum().as_deref().unwrap_or("unknown")));
        let (unit, code) = (unit::to_wkt(self.unit), authority(self.code));
        format!("VERT_CS[{name},VERT_DATUM[{datum},2005],{unit},AXIS[\"Up\",UP]{code}]")
    }

    /// Whether the two are known to count from different surfaces. Names are too free to tell that.
    pub fn has_other_datum(&self, other: &Self) -> bool {
        self.datum().zip(other.datum()).is_some_and(|(one, other)| one != other)
    }

    fn datum(&self) -> Option<String> {
        let code = self.code?;
        let known = KNOWN.into_iter().find(|known| known.0 == code);
        Some(known.map_or_else(|| format!("EPSG:{code}"), |known| known.1.to_owned()))
    }
}
