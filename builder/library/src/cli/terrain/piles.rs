//! The figures of piles, as a table, CSV or JSON. Notes go into the files too, which travel without the terminal.

use std::io::Write;

use anyhow::Result;
use clod_formats::write::csv::quoted;
use clod_formats::write::rounding::rounded;
use serde_json::{Value, json};

use crate::terrain::Volume;

#[derive(Clone, Copy, Default)]
pub struct Figures {
    cut: f64,
    fill: f64,
    area: f64,
    level: Option<f64>,
}

/// The share by which the areas of two volumes may differ, for those to be compared.
const SAME_AREA: f64 = 0.005;

impl Figures {
    pub fn of(volume: &Volume) -> Self {
        Self { cut: volume.cut, fill: volume.fill, area: volume.area, level: volume.level }
    }

    fn net(self) -> f64 {
        self.cut - self.fill
    }

    /// Where a flight has missed a part, the difference is no change. Twin: `changeOn` in the viewer's `figures.js`.
    fn change_since(self, then: Self) -> Option<f64> {
        ((self.area / then.area - 1.0).abs() <= SAME_AREA).then(|| self.net() - then.net())
    }
}

/// A pile, or the total.
pub struct Row {
    pub name: String,
    pub figures: Option<Figures>,
    /// The net volume less that on the layer before.
    pub change: Option<f64>,
    pub note: String,
}

/// The names and units of a row's numbers. The first four are always given.
const COLUMNS: [(&str, &str); 6] =
    [("cut", " m³"), ("fill", " m³"), ("net", " m³"), ("area", " m²"), ("level", ""), ("change", " m³")];
const ALWAYS: usize = 4;

impl Row {
    fn numbers(&self) -> [Option<f64>; COLUMNS.len()] {
        let figure = |pick: fn(Figures) -> f64| self.figures.map(pick);
        let (cut, fill, area) = (figure(|it| it.cut), figure(|it| it.fill), figure(|it| it.area));
        let level = self.figures.and_then(|it| it.level);
        [cut, fill, figure(Figures::net), area, level, self.change].map(|it| it.map(rounded))
    }

    fn json(&self) -> Value {
        let numbers = COLUMNS.iter().zip(self.numbers()).enumerate();
        let given = numbers.filter(|(index, (_, number))| *index < ALWAYS || number.is_some());
        given.map(|(_, ((name, _), number))| (*name, json!(number))).collect()
    }
}

/// All piles on one surface.
pub struct Survey {
    /// Only where each layer is measured.
    layer: Option<String>,
    date: Option<String>,
    piles: Vec<Row>,
    total: Row,
}

impl Survey {
    pub fn new(
        layer: Option<String>,
        date: Option<String>,
        mut piles: Vec<Row>,
        overlap: Option<&str>,
        before: Option<&Self>,
    ) -> Self {
        let figures = piles.iter().try_fold(Figures::default(), |sum, pile| {
            let Figures { cut, fill, area, .. } = pile.figures?;
            Some(Figures { cut: sum.cut + cut, fill: sum.fill + fill, area: sum.area + area, level: None })
        });
        let is_partial = piles.iter().any(|pile| !pile.note.is_empty());
        let notes = overlap.into_iter().chain(is_partial.then_some("the surface does not cover every pile"));
        let mut total =
            Row { name: "Total".into(), figures, change: None, note: Vec::from_iter(notes).join("; ") };
        // A design without a date does not follow on the last survey, nor one part of a survey on another.
        let follows = |before: &&Self| match (&before.date, &date) {
            (Some(then), Some(now)) => then != now,
            (then, now) => then == now,
        };
        if let Some(before) = before.filter(follows) {
            for (row, earlier) in
                piles.iter_mut().chain([&mut total]).zip(before.piles.iter().chain([&before.total]))
            {
                row.change = row.figures.zip(earlier.figures).and_then(|(now, then)| now.change_since(then));
            }
        }
        Self { layer, date, piles, total }
    }

    /// One pile is its own total.
    fn rows(&self) -> impl Iterator<Item = &Row> {
        self.piles.iter().chain((self.piles.len() > 1).then_some(&self.total))
    }

    fn json(&self, has_features: bool) -> Value {
        let noted = |row: &Row| {
            let mut json = row.json();
            if has_features && !row.note.is_empty() {
                json["note"] = json!(row.note);
            }
            json
        };
        let feature = |pile: &Row| {
            let mut json = noted(pile);
            json["name"] = json!(pile.name);
            json
        };
        let mut json = noted(&self.total);
        if has_features {
            json["features"] = self.piles.iter().map(feature).collect();
        }
        if let Some(layer) = &self.layer {
            (json["layer"], json["date"]) = (json!(layer), json!(self.date));
        }
        json
    }
}

pub fn write_json(surveys: &[Survey], has_features: bool, out: &mut dyn Write) -> Result<()> {
    let json = match surveys {
        [only] if only.layer.is_none() => only.json(has_features),
        _ => json!({ "layers": Vec::from_iter(surveys.iter().map(|survey| survey.json(has_features))) }),
    };
    Ok(writeln!(out, "{json}")?)
}

/// The cells that all rows together call for.
struct Sheet<'a> {
    /// The names of the columns of text, and the indices of those of numbers.
    texts: Vec<&'static str>,
    numbers: Vec<usize>,
    rows: Vec<(Vec<&'a str>, &'a Row)>,
}

impl<'a> Sheet<'a> {
    fn of(surveys: &'a [Survey]) -> Self {
        let has_dates = surveys.iter().any(|survey| survey.date.is_some());
        let texts = |layer: Option<&'a str>, date: &'a str, name: &'a str| {
            Vec::from_iter(layer.into_iter().chain(has_dates.then_some(date)).chain([name]))
        };
        let mut rows = Vec::new();
        for survey in surveys {
            let (layer, date) = (survey.layer.as_deref(), survey.date.as_deref().unwrap_or_default());
            rows.extend(survey.rows().map(|row| (texts(layer, date, &row.name), row)));
        }
        let is_used = |&at: &usize| at < ALWAYS || rows.iter().any(|(_, row)| row.numbers()[at].is_some());
        let numbers = (0..COLUMNS.len()).filter(is_used).collect();
        let headings = [("layer", surveys[0].layer.is_some()), ("date", has_dates), ("name", true)];
        Self { texts: headings.into_iter().filter(|it| it.1).map(|it| it.0).collect(), numbers, rows }
    }

    fn numbers_of(&self, row: &Row) -> impl Iterator<Item = String> {
        let numbers = row.numbers();
        self.numbers.iter().map(move |&at| numbers[at].map(in_thousandths).unwrap_or_default())
    }
}

fn in_thousandths(number: f64) -> String {
    // Adding zero drops the sign of −0.
    format!("{:.3}", (number * 1e3).round() / 1e3 + 0.0)
}

pub fn write_csv(surveys: &[Survey], out: &mut dyn Write) -> Result<()> {
    let sheet = Sheet::of(surveys);
    let numbers = Vec::from_iter(sheet.numbers.iter().map(|&at| COLUMNS[at].0));
    writeln!(out, "{},{},note", sheet.texts.join(","), numbers.join(","))?;
    for (texts, row) in &sheet.rows {
        let cells =
            texts.iter().map(|text| quoted(text)).chain(sheet.numbers_of(row)).chain([quoted(&row.note)]);
        writeln!(out, "{}", Vec::from_iter(cells).join(","))?;
    }
    Ok(())
}

pub fn write_table(surveys: &[Survey], out: &mut dyn Write) -> Result<()> {
    let sheet = Sheet::of(surveys);
    let columns = sheet.numbers.iter().map(|&at| COLUMNS[at]);
    if let ([(_, only)], None) = (&sheet.rows[..], &surveys[0].layer) {
        for ((name, unit), number) in columns.zip(sheet.numbers_of(only)) {
            writeln!(out, "{name} {number:>0$}{unit}", 18 - name.len())?;
        }
        return Ok(());
    }
    let headings =
        sheet.texts.iter().map(|&name| name.into()).chain(columns.map(|(name, unit)| [name, unit].concat()));
    let mut lines = vec![(Vec::<String>::from_iter(headings), "")];
    for (texts, row) in &sheet.rows {
        // A name must not break its line, or steer the terminal.
        let cells = texts.iter().map(|text| text.replace(char::is_control, " ")).chain(sheet.numbers_of(row));
        lines.push((cells.collect(), if row.note.is_empty() { "" } else { "  see the notes" }));
    }
    let widest = |at: usize| lines.iter().map(|(cells, _)| cells[at].chars().count()).max().unwrap_or(0);
    let widths = Vec::from_iter((0..lines[0].0.len()).map(widest));
    for (cells, mark) in &lines {
        let padded = cells.iter().zip(&widths).enumerate().map(|(at, (cell, &width))| {
            let gap = " ".repeat(width - cell.chars().count());
            if at < sheet.texts.len() { format!("{cell}{gap}") } else { format!("{gap}{cell}") }
        });
        writeln!(out, "{}", (Vec::from_iter(padded).join("  ") + mark).trim_end())?;
    }
    Ok(())
}
