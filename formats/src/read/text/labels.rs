//! What the words above a column say beyond its role: its unit, and that it counts downwards.

use clod_core::crs::{Length, Lengths};

use super::cells::Separator;
use super::rows::first_point;
use super::sniff::Sample;
use crate::read::table::{Heading, POSITION, Value};

pub(super) const DEPTH_ADVICE: &str = "if depths count downwards, turn them into heights with a CRS of depths, as in --source-crs EPSG:32631+5715";

/// The spellings of each unit, as [`words`] writes them. The first that a label holds counts.
#[rustfmt::skip]
const UNITS: [(Option<Length>, &[&str]); 10] = [
    (Some(Length::SurveyFoot), &["usft", "ftus", "sft", "usfeet", "us ft", "ft us", "us feet", "feet us", "us foot", "foot us", "survey ft", "survey feet", "survey foot"]),
    (Some(Length::Foot), &["ift", "int ft", "intl ft", "intl feet", "international feet", "international foot"]),
    (Some(Length::AnyFoot), &["ft", "feet", "foot"]),
    (Some(Length::Millimetre), &["mm", "millimetres", "millimeters"]),
    (Some(Length::Centimetre), &["cm", "centimetres", "centimeters"]),
    (Some(Length::Kilometre), &["km", "kilometres", "kilometers"]),
    (Some(Length::Yard), &["yd", "yards"]),
    (Some(Length::Fathom), &["fathom", "fathoms"]),
    (Some(Length::Metre), &["m", "metre", "metres", "meter", "meters", "masl", "maod", "mahd"]),
    (None, &["deg", "degree", "degrees", "dd", "°"]),
];

/// The words that stand above x, y and z.
pub(super) struct Labels([Vec<String>; 3]);

impl Labels {
    /// `--columns` says which column is which. What the file says of that column still holds.
    pub fn new(sample: &Sample, headings: &[Heading]) -> Self {
        let columns = POSITION.map(|axis| headings.iter().position(|it| it.is(axis)));
        let of_axes = |index: usize, separator| {
            let cells = sample.without_label(sample.labels(index, separator));
            columns.map(|column| cells.get(column?).cloned())
        };
        let is_units = |&index: &usize| {
            let cells: Vec<_> = of_axes(index, sample.separator).into_iter().flatten().collect();
            cells.iter().all(|it| {
                it.is_empty() || it.starts_with(['(', '[']) || unit_in(it).is_some() && !is_name(it)
            }) && cells.iter().any(|it| !it.is_empty())
        };
        let header = sample.header().map(|(index, _)| index);
        let first = first_point(sample, header, &Vec::from_iter(columns.into_iter().flatten()));
        let header = header.map(|index| (index, sample.separator));
        let header = header.or_else(|| sample.comment_header().map(|(line, _)| line)).or_else(|| {
            // Without the names that are known, it is the last line that has a word for each column.
            let is_full = |&index: &usize| {
                sample.labels(index, sample.separator).len() == sample.width
                    && !sample.rows[index].iter().skip(1).any(|&cell| cell == Value::Missing)
            };
            Some(((0..first).rev().filter(is_full).find(|index| !is_units(index))?, sample.separator))
        });
        let names = header.map(|(index, separator)| of_axes(index, separator)).unwrap_or_default();
        let units = (header.map_or(0, |(index, _)| index + 1)..first).find(is_units);
        let units = units.map(|index| of_axes(index, sample.separator)).unwrap_or_default();
        Self(std::array::from_fn(|axis| {
            let given = columns[axis].map(|column| headings[column].name.clone());
            let unit = units[axis].as_ref().map(|it| format!("({})", it.trim_matches(['(', ')', '[', ']'])));
            [given, names[axis].clone(), unit].into_iter().flatten().collect()
        }))
    }

    pub fn lengths(&self, notes: &mut Vec<String>) -> Lengths {
        Lengths(std::array::from_fn(|axis| {
            // The first word is the name, and may look like a unit.
            let tails = self.0[axis].iter().map(|label| label.trim_start_matches(char::is_alphanumeric));
            let known = tails.clone().find_map(unit_in);
            let unknown =
                tails.filter(|tail| tail.contains(['(', '[', '（'])).find(|tail| !words(tail).is_empty());
            notes.extend(unknown.filter(|_| known.is_none()).map(|tail| {
                let (tail, axis) = (tail.trim(), POSITION[axis]);
                format!("{tail:.40} above {axis} is no unit that clod knows, so {axis} is in that of the CRS, or in metres")
            }));
            known.flatten()
        }))
    }

    pub fn has_depths(&self) -> bool {
        self.0[2].iter().any(|label| is_depth(label))
    }
}

pub(super) fn is_depth(label: &str) -> bool {
    ["depth", "sounding", "tiefe"].iter().any(|word| label.to_lowercase().contains(word))
}

/// Whether a cell starts with another word than those of units, as `Height (m)` does.
fn is_name(cell: &str) -> bool {
    let words = words(cell);
    let first = words.split(' ').next();
    !UNITS.iter().flat_map(|unit| unit.1).any(|spelling| spelling.split(' ').next() == first)
}

/// The unit that some words name. Degrees are known, but are no length.
fn unit_in(text: &str) -> Option<Option<Length>> {
    let words = format!(" {} ", words(text));
    let is_named = |spellings: &[&str]| spellings.iter().any(|it| words.contains(&format!(" {it} ")));
    // `0.01 m` is another unit than the metre.
    let is_multiple = words
        .split(' ')
        .take_while(|word| !word.contains(char::is_alphabetic))
        .any(|word| word.starts_with(['0', '1']));
    UNITS.into_iter().find(|unit| !is_multiple && is_named(unit.1)).map(|unit| unit.0)
}

/// In lower case, with one space for any punctuation.
fn words(text: &str) -> String {
    let text = text.to_lowercase().replace(['（', '）'], " ");
    let words = text.split(|letter: char| letter.is_ascii() && !letter.is_ascii_alphanumeric());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

impl Sample {
    /// The cells of a line of words. In `X (m) Y (m)`, each unit goes with its name.
    fn labels(&self, index: usize, separator: Separator) -> Vec<String> {
        let is_unit = |cell: &str| separator == Separator::Blanks && cell.starts_with(['(', '[']);
        let mut labels = Vec::<String>::new();
        for cell in self.cells(index, separator) {
            match labels.last_mut() {
                Some(name) if is_unit(&cell) && !is_unit(name) => *name += &cell,
                _ => labels.push(cell),
            }
        }
        labels
    }
}
