//! The `crs` member, in the forms that programs write.

use std::fmt;

use serde_json::Value;

/// Names other than EPSG's codes, by their last word. The order of axes is always east, north.
const ALIASES: [(&str, u32); 9] = [
    ("crs84", 4326),
    ("crs84h", 4326),
    ("84", 4326),
    ("wgs84", 4326),
    ("crs83", 4269),
    ("crs27", 4267),
    ("900913", 3857),
    ("102100", 3857),
    ("3785", 3857),
];

/// The system that a file names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CrsName {
    /// One code.
    Epsg(u32),
    /// A horizontal and a vertical system.
    Compound(u32, u32),
    /// Well-known text or a PROJ string.
    Definition(String),
}

impl CrsName {
    /// Longitude and latitude on WGS 84, which GeoJSON has unless it says otherwise.
    pub const WGS84: Self = Self::Epsg(4326);

    /// The name without the vertical system of a pair.
    #[must_use]
    pub fn horizontal(&self) -> Self {
        if let Self::Compound(code, _) = self { Self::Epsg(*code) } else { self.clone() }
    }

    /// A link is never followed: it counts only if its address tells the code.
    pub(super) fn read(member: &Value) -> Result<Option<Self>, String> {
        if member.is_null() {
            return Ok(None);
        }
        let properties = &member["properties"];
        let texts = [member, &properties["name"], &properties["href"], &properties["urn"]];
        let text = match (texts.into_iter().find_map(Value::as_str), member["type"].as_str()) {
            (Some(text), _) => text.to_owned(),
            (None, Some(authority)) if !properties["code"].is_null() => {
                format!("{authority}:{}", properties["code"]).replace('"', "")
            }
            _ => return Err(format!("its `crs`, {:.80}, names no system", member.to_string())),
        };
        Self::parse(text.trim()).map(Some).ok_or_else(|| format!("its `crs`, {text:.80}, is not known"))
    }

    fn parse(text: &str) -> Option<Self> {
        if text.contains('[') || text.contains("+proj=") {
            return Some(Self::Definition(text.into()));
        }
        let text = text.to_ascii_lowercase();
        let mut codes = text.trim_start_matches("urn:ogc:def:crs,").split([',', '+', '&']).map(code);
        let horizontal = codes.next()??;
        Some(
            codes
                .next()
                .flatten()
                .map_or(Self::Epsg(horizontal), |vertical| Self::Compound(horizontal, vertical)),
        )
    }
}

/// The code in one part of a name. After a `+`, it stands alone.
fn code(part: &str) -> Option<u32> {
    let words = || part.rsplit([':', '/', '#']).map(str::trim).filter(|word| !word.is_empty());
    let last = words().next()?;
    let alias = ALIASES.into_iter().find(|alias| alias.0 == last).map(|alias| alias.1);
    alias.or_else(|| {
        words().find_map(|word| word.parse().ok()).filter(|_| part.contains("epsg") || part == last)
    })
}

impl fmt::Display for CrsName {
    fn fmt(&self, text: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Epsg(code) => write!(text, "EPSG:{code}"),
            Self::Compound(horizontal, vertical) => write!(text, "EPSG:{horizontal}+{vertical}"),
            Self::Definition(definition) => write!(text, "{definition:.60}"),
        }
    }
}
