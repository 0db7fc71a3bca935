//! Contour lines as GeoJSON or DXF.

use std::io::Write;

use anyhow::{Result, ensure};
use clod_core::terrain::{Contour, Joiner, Levels};
use serde_json::json;

use super::Terrain;
use crate::crs::Frame;
use crate::output::{Features, Rounding};

/// Between the lowest and the highest point of a site.
const MOST_LEVELS: f64 = 100_000.0;

#[derive(Clone, Copy, PartialEq)]
pub enum LineFormat {
    GeoJson,
    Dxf,
}

impl LineFormat {
    pub const EXTENSIONS: [(&str, Self); 3] =
        [("geojson", Self::GeoJson), ("json", Self::GeoJson), ("dxf", Self::Dxf)];
}

impl Terrain<'_> {
    /// Returns the number of lines.
    pub fn contours(
        &self,
        levels: Levels,
        format: LineFormat,
        in_wgs84: bool,
        out: &mut dyn Write,
    ) -> Result<u64> {
        let count = (self.site.manifest().bounds().size()[2] / levels.interval).floor();
        ensure!(
            count <= MOST_LEVELS,
            "the site's heights span {count} intervals; the limit is {MOST_LEVELS}"
        );
        let rounding = Rounding::new(self.units());
        if format == LineFormat::Dxf {
            write_dxf_start(out, &self.site.frame())?;
            let lines = self.each_contour(levels, |contour| write_polyline(out, contour, rounding))?;
            write!(out, "0\nENDSEC\n0\nEOF\n")?;
            return Ok(lines);
        }
        let mut features = Features::new(out, &self.site.frame(), in_wgs84, &[])?;
        let lines = self.each_contour(levels, |Contour { height, line }| {
            features.add_line(line, &json!({"height": rounding.position([0.0, 0.0, *height])[2]}))
        })?;
        features.finish()?;
        Ok(lines)
    }

    fn each_contour(&self, levels: Levels, mut write: impl FnMut(&Contour) -> Result<()>) -> Result<u64> {
        let (mut joiner, mut lines) = (Joiner::default(), 0);
        self.each_tin(
            |tin| tin.contours(levels),
            |pieces| {
                let contours = pieces.into_iter().filter_map(|piece| joiner.add(piece));
                contours.inspect(|_| lines += 1).try_for_each(|contour| write(&contour))
            },
        )?;
        Ok(lines)
    }
}

/// Release 12 needs no tables or handles, and every CAD program reads it. It has no place for a CRS but a comment.
fn write_dxf_start(out: &mut dyn Write, frame: &Frame) -> Result<()> {
    const UNITS: [(&str, u8); 3] = [("foot", 2), ("metre", 6), ("US survey foot", 21)];
    if let Some((crs, unit)) = frame.crs.as_ref().zip(frame.height_unit_name()) {
        let name: String =
            crs.name.chars().filter(|it| it.is_ascii() && !it.is_control()).take(200).collect();
        write!(out, "999\n{name}; unit of z: {unit}\n")?;
    }
    write!(out, "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n")?;
    let unit = frame.unit_name();
    if let Some((_, code)) = UNITS.into_iter().find(|known| Some(known.0) == unit.as_deref()) {
        write!(out, "9\n$INSUNITS\n70\n{code}\n")?;
    }
    Ok(write!(out, "0\nENDSEC\n0\nSECTION\n2\nENTITIES\n")?)
}

fn write_polyline(out: &mut dyn Write, Contour { height, line }: &Contour, rounding: Rounding) -> Result<()> {
    const IN_SPACE: usize = 8;
    let is_closed = usize::from(line.first() == line.last());
    write!(out, "0\nPOLYLINE\n8\nCONTOURS\n66\n1\n10\n0\n20\n0\n30\n0\n70\n{}\n", IN_SPACE + is_closed)?;
    for &[x, y] in &line[..line.len() - is_closed] {
        let [x, y, z] = rounding.position([x, y, *height]);
        write!(out, "0\nVERTEX\n8\nCONTOURS\n10\n{x}\n20\n{y}\n30\n{z}\n70\n32\n")?;
    }
    Ok(write!(out, "0\nSEQEND\n8\nCONTOURS\n")?)
}
