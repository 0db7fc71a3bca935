//! An argument that cannot be used, with the place in its text marked.

use std::fmt;
use std::ops::Range;

/// Characters shown on each side of a mistake.
const CONTEXT: usize = 60;

/// What is wrong with a filter or another argument. It prints as a message, then the text with the place marked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InvalidArgument {
    message: String,
    /// The text before, at and after the place.
    place: Option<[String; 3]>,
}

impl InvalidArgument {
    /// A mistake that has no place in a text.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None }
    }

    /// A mistake at some bytes of a text.
    pub(crate) fn at(text: &str, span: Range<usize>, message: impl Into<String>) -> Self {
        let start = text.floor_char_boundary(span.start.saturating_sub(CONTEXT));
        let marked = text.floor_char_boundary(span.end.min(span.start + CONTEXT));
        let end = text.floor_char_boundary(marked + CONTEXT);
        let part = |range: Range<usize>| text[range].replace(char::is_control, " ");
        let dots = |is_cut| if is_cut { "..." } else { "" };
        let before = dots(start > 0).to_owned() + &part(start..span.start);
        let after = part(marked..end) + dots(end < text.len());
        Self { message: message.into(), place: Some([before, part(span.start..marked), after]) }
    }
}

impl fmt::Display for InvalidArgument {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)?;
        let Some([before, at, after]) = &self.place else { return Ok(()) };
        let (indent, marks) = (" ".repeat(before.chars().count()), "^".repeat(at.chars().count().max(1)));
        write!(formatter, "\n  {before}{at}{after}\n  {indent}{marks}")
    }
}

impl std::error::Error for InvalidArgument {}

/// The known name that a wrong one was most likely meant to be, unless none is like it.
///
/// ```
/// use clod_core::region::nearest_name;
///
/// let names = ["x", "intensity", "classification", "gps_time"];
/// assert_eq!(nearest_name("GpsTime", &names), Some("gps_time"));
/// assert_eq!(nearest_name("class", &names), Some("classification"));
/// assert_eq!(nearest_name("colour", &names), None);
/// ```
pub fn nearest_name<'a>(wrong: &str, known: &[&'a str]) -> Option<&'a str> {
    let wrong = wrong.to_lowercase();
    let likeness = |name: &str| {
        let name = name.to_lowercase();
        let is_part = wrong.len() > 2 && name.contains(&wrong);
        strsim::normalized_damerau_levenshtein(&wrong, &name).max(if is_part { 0.6 } else { 0.0 })
    };
    let alike =
        known.iter().rev().map(|&name| (likeness(name), name)).filter(|(likeness, _)| *likeness >= 0.5);
    alike.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name)
}
