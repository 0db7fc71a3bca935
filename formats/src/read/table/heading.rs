//! What the columns of a table mean, going by the names that programs and people give them.

use crate::las::PointFormat;
use anyhow::{Result, bail};
use clod_core::record::Kind;

pub(in crate::read) const POSITION: [&str; 3] = ["x", "y", "z"];
pub(in crate::read) const COLOUR: [&str; 3] = ["red", "green", "blue"];

/// Other names of standard columns, as [`key`] writes them. Where a table has several, the first counts.
#[rustfmt::skip]
const ALIASES: [(&str, &[&str]); 13] = [
    ("x", &["easting", "eastings", "east", "rechtswert", "rechts", "ost", "e", "longitude", "lon", "long", "lng"]),
    ("y", &["northing", "northings", "north", "hochwert", "hoch", "nord", "n", "latitude", "lat"]),
    ("z", &["elevation", "elev", "height", "altitude", "alt", "level", "hhe", "hoehe", "h", "el", "rl"]),
    ("intensity", &["i", "int", "intensities"]),
    ("red", &["r", "diffusered", "rf"]),
    ("green", &["g", "diffusegreen", "gf"]),
    ("blue", &["b", "diffuseblue", "bf"]),
    ("classification", &["class"]),
    ("nir", &["infrared", "nearinfrared"]),
    ("return_number", &["returnnum", "return"]),
    ("number_of_returns", &["numreturns", "returns"]),
    ("edge_of_flight_line", &["flightlineedge"]),
    ("point_source_id", &["sourceid"]),
];

/// The head of one column.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::read) struct Heading {
    /// The name in the file. An empty one leaves the column out.
    pub name: String,
    /// The standard column that this is, if any: `x`, `intensity`, `red` and so on.
    pub role: Option<String>,
    /// The type that the file declares.
    pub kind: Option<Kind>,
    /// The value for full brightness, where the file declares it.
    pub full: Option<f64>,
    /// The darkest and brightest that the file allows, which count if its values have to be stretched.
    pub limits: Option<[f64; 2]>,
}

impl Heading {
    /// Headings with the roles that their names tell. Each role goes to one column at most.
    pub fn all(names: impl IntoIterator<Item = impl Into<String>>) -> Vec<Self> {
        let mut headings: Vec<_> =
            names.into_iter().map(|name| Self { name: name.into(), ..Self::default() }).collect();
        let keys: Vec<_> = headings.iter().map(|heading| key(&heading.name)).collect();
        let column_of = |role: &str| {
            let aliases =
                ALIASES.iter().filter(|known| known.0 == role).flat_map(|known| known.1.iter().copied());
            let own = key(role);
            std::iter::once(&*own).chain(aliases).find_map(|name| keys.iter().position(|key| key == name))
        };
        // A lone `r` is a range or a radius.
        let has_colour = COLOUR.into_iter().all(|channel| column_of(channel).is_some());

        let standard = [0, 8].into_iter().flat_map(PointFormat::new).flat_map(PointFormat::fields);
        for role in POSITION.map(String::from).into_iter().chain(standard.map(|field| field.column.name)) {
            if let Some(column) = column_of(&role).filter(|_| has_colour || !COLOUR.contains(&&*role)) {
                headings[column].role = Some(role);
            }
        }
        headings
    }

    pub fn is_longitude(&self) -> bool {
        ["longitude", "lon", "long", "lng"].contains(&&*key(&self.name))
    }

    pub fn is(&self, role: &str) -> bool {
        self.role.as_deref() == Some(role)
    }
}

/// The columns of x, y and z.
pub(super) fn position(headings: &[Heading]) -> Result<[usize; 3]> {
    match POSITION.map(|axis| headings.iter().position(|heading| heading.is(axis))) {
        [Some(x), Some(y), Some(z)] => Ok([x, y, z]),
        _ => {
            let names: Vec<_> = headings.iter().take(20).map(|heading| &*heading.name).collect();
            bail!("x, y and z are not all among its columns ({})", names.join(", "))
        }
    }
}

/// A name without case, punctuation, unit or filler: `Easting (m)`, `POINT_X` and `scalar_Intensity` lose theirs.
fn key(name: &str) -> String {
    const FILLERS: [&str; 12] = [
        "m",
        "ft",
        "usft",
        "deg",
        "scalar",
        "coord",
        "coordinate",
        "pos",
        "position",
        "value",
        "utm",
        "point",
    ];
    let name = name.split(['(', '[', '（']).next().unwrap_or_default().to_ascii_lowercase();
    let words = name.split(|letter: char| letter.is_ascii() && !letter.is_ascii_alphanumeric());
    let key: String =
        words.filter(|word| !FILLERS.contains(word)).flat_map(str::chars).filter(char::is_ascii).collect();
    key.strip_prefix("point").map_or(key.clone(), str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn roles(names: &str) -> String {
        let roles =
            Heading::all(names.split(',')).into_iter().map(|heading| heading.role.unwrap_or("-".into()));
        roles.collect::<Vec<_>>().join(",")
    }

    #[test]
    fn names_tell_roles() {
        assert_eq!(roles("Point,Northing (m),EASTING [m],Höhe,Code"), "-,y,x,z,-");
        assert_eq!(
            roles("//X,Y,Z,R,G,B,scalar_Intensity,PointSourceId"),
            "x,y,z,red,green,blue,intensity,point_source_id"
        );
        assert_eq!(roles("n,lon,lat,POINT_X,POINT_Y,z_m,height,r"), "-,-,-,x,y,z,-,-");
    }
}
