//! Names for the columns that LAS does not define.

use std::collections::HashSet;

use super::{TimeOffset, standard_kind};

/// Gives each extra column of one source a name that no other column has.
///
/// ```
/// let mut names = clod_formats::las::Names::default();
/// assert_eq!(names.claim("height"), "height");
/// assert_eq!(names.claim("height"), "height_2");
/// assert_eq!(names.claim("intensity"), "intensity_extra");
/// ```
#[derive(Debug, Default)]
pub struct Names(HashSet<String>);

impl Names {
    /// The wanted name if it is free and printable, else one like it.
    pub fn claim(&mut self, wanted: &str) -> String {
        let mut stem = wanted.trim().replace(char::is_control, "_");
        if stem.is_empty() {
            stem.push_str("unnamed");
        }
        let is_standard = standard_kind(&stem).is_some() || TimeOffset::of_column(&stem).is_some();
        if matches!(&*stem, "x" | "y" | "z" | "X" | "Y" | "Z" | "clod") || is_standard {
            stem.push_str("_extra");
        }
        let mut name = stem.clone();
        for number in 2.. {
            if self.0.insert(name.clone()) {
                break;
            }
            name = format!("{stem}_{number}");
        }
        name
    }
}
