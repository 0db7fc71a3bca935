//! A coordinate reference system as a site or a file records it. Converting one takes `clod-crs`.

mod declared;
mod stated;
pub mod unit;
pub mod wkt;

use serde::{Deserialize, Serialize};

pub use self::declared::{Declared, Length, Lengths};
pub use self::stated::Stated;

/// A coordinate reference system. The builder reads and converts them; a site only names one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Crs {
    /// A name for people, such as `Amersfoort / RD New`.
    pub name: String,
    /// `EPSG:28992`, or `EPSG:2991+6360` with a vertical system, where the codes are known.
    pub code: Option<String>,
    /// The definition as well-known text, where there is one.
    pub wkt: Option<String>,
    /// The horizontal part as a PROJ string, where it can be converted to longitude and latitude.
    pub proj: Option<String>,
    /// Whether x and y are longitude and latitude.
    pub geographic: bool,
}

impl Crs {
    /// The code if it says all that the text does, and else the text, on one line.
    pub fn shortest_definition(&self) -> Option<String> {
        let (code, wkt) = (self.code.as_deref(), self.wkt.as_deref());
        let says_more = |code: &str| {
            wkt.is_some_and(|wkt| {
                wkt.starts_with("LOCAL_CS") || (wkt.contains("VERT") && !code.contains('+'))
            })
        };
        code.filter(|code| !says_more(code)).or(wkt).map(|text| text.replace(char::is_control, " "))
    }
}
