//! Reads polygons and lines from WKT or GeoJSON, in their own coordinates. Heights and measures are passed over.

use glam::{DVec2, DVec3};

use super::InvalidArgument;
use super::tokens::{Token, Tokens};
use crate::geojson::{Document, MAX_VERTICES};

/// No coordinate on Earth comes near this in any unit, and its square is far from overflowing.
const LARGEST_COORDINATE: f64 = 1e15;

const ROUND: [&str; 2] = ["(", ")"];

pub(super) type Path = Vec<DVec2>;

/// All that a text holds.
#[derive(Debug, Default)]
pub(super) struct Geometry {
    /// Each is an outer ring and its holes.
    pub polygons: Vec<Vec<Path>>,
    pub lines: Vec<Path>,
}

impl Geometry {
    pub fn parse(text: &str) -> Result<Self, InvalidArgument> {
        if let Some(document) = Document::parse(text) {
            let all = document?.all();
            let paths = |paths: &[Vec<DVec3>]| {
                paths.iter().map(|path| path.iter().map(|at| at.truncate()).collect()).collect()
            };
            let polygons = all.polygons.iter().map(|rings| paths(rings)).collect();
            return Ok(Self { polygons, lines: paths(&all.lines) });
        }
        let text = text.trim_start_matches('\u{feff}').trim();
        // PostGIS puts `SRID=28992;` in front.
        let wkt = text.strip_prefix("SRID=").and_then(|rest| rest.split_once(';')).map_or(text, |it| it.1);
        let (mut geometry, tokens) = (Self::default(), &mut Tokens::new(wkt));
        geometry.add_wkt(tokens)?;
        while tokens.token != Token::End {
            geometry.add_wkt(tokens)?;
        }
        Ok(geometry)
    }

    fn add_wkt(&mut self, tokens: &mut Tokens) -> Result<(), InvalidArgument> {
        const KINDS: [&str; 5] =
            ["POLYGON", "MULTIPOLYGON", "LINESTRING", "MULTILINESTRING", "GEOMETRYCOLLECTION"];
        let word =
            if let Token::Word(word) = tokens.token { word.to_ascii_uppercase() } else { String::new() };
        let kind = word.trim_end_matches(['Z', 'M']);
        if !KINDS.contains(&kind) {
            return Err(tokens.expected(&format!("GeoJSON or one of {}", KINDS.join(", "))));
        }
        tokens.advance();
        let _ = tokens.take("Z") || tokens.take("M") || tokens.take("ZM");
        if tokens.take("EMPTY") {
            return Ok(());
        }
        match kind {
            "POLYGON" => self.polygons.push(wkt_paths(tokens)?),
            "MULTIPOLYGON" => self.polygons.extend(tokens.list(ROUND, wkt_paths)?),
            "LINESTRING" => self.lines.push(wkt_path(tokens)?),
            "MULTILINESTRING" => self.lines.extend(wkt_paths(tokens)?),
            _ => drop(tokens.list(ROUND, |tokens| self.add_wkt(tokens))?),
        }
        Ok(())
    }
}

/// Refuses paths with too many vertices in all, or with coordinates that arithmetic would overflow on.
pub(super) fn check_paths<'a>(paths: impl Iterator<Item = &'a Path> + Clone) -> Result<(), InvalidArgument> {
    let count: usize = paths.clone().map(Vec::len).sum();
    if count > MAX_VERTICES {
        return Err(InvalidArgument::new(format!(
            "the shape has {count} vertices; the limit is {MAX_VERTICES}"
        )));
    }
    match paths.flatten().find(|vertex| !vertex.abs().cmple(DVec2::splat(LARGEST_COORDINATE)).all()) {
        Some(DVec2 { x, y }) => Err(InvalidArgument::new(format!("the vertex {x:e} {y:e} is out of range"))),
        None => Ok(()),
    }
}

fn wkt_paths(tokens: &mut Tokens) -> Result<Vec<Path>, InvalidArgument> {
    tokens.list(ROUND, wkt_path)
}

fn wkt_path(tokens: &mut Tokens) -> Result<Path, InvalidArgument> {
    tokens.list(ROUND, |tokens| {
        let vertex = DVec2::new(wkt_number(tokens)?, wkt_number(tokens)?);
        for _height_or_measure in 0..2 {
            if !tokens.is(",") && !tokens.is(")") && tokens.token != Token::End {
                wkt_number(tokens)?;
            }
        }
        Ok(vertex)
    })
}

fn wkt_number(tokens: &mut Tokens) -> Result<f64, InvalidArgument> {
    let is_negative = !tokens.take("+") && tokens.take("-");
    let Token::Number(number) = tokens.token else { return Err(tokens.expected("a number")) };
    tokens.advance();
    Ok(if is_negative { -number } else { number })
}
