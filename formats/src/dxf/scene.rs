//! What model space shows: each block in its place, and each entity with its layer and colour.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use glam::{DAffine3, DVec3};
use serde_json::{Value, json};

use super::colour::{Colour, FOREGROUND};
use super::drawing::{Block, Drawing};
use super::groups::Record;
use super::shapes::{self, MOST_POSITIONS, Shape};

/// How far a line may stray from its curve, in the drawing's unit.
const TOLERANCE: f64 = 0.01;
const DEEPEST_BLOCK: u32 = 16;
/// A few blocks that each repeat the next could take for ever, even if they draw nothing.
const MOST_BYTES_VISITED: usize = 256_000_000;

/// What the entities of a block take from its INSERT.
#[derive(Clone, Copy)]
struct Inherited<'a> {
    world_from_block: DAffine3,
    layer: &'a [u8],
    colour: u32,
    depth: u32,
}

struct Scene<'a> {
    drawing: &'a Drawing<'a>,
    features: Vec<Value>,
    positions: usize,
    bytes_visited: usize,
    hidden: usize,
    on_paper: usize,
    /// The counts by kind.
    not_drawn: BTreeMap<&'a [u8], usize>,
}

/// The features of a drawing, and notes on what is not among them.
pub fn draw<'a>(drawing: &'a Drawing<'a>) -> Result<(Vec<Value>, Vec<String>)> {
    let (features, not_drawn) = Default::default();
    let mut scene =
        Scene { drawing, features, positions: 0, bytes_visited: 0, hidden: 0, on_paper: 0, not_drawn };
    let model = Inherited { world_from_block: DAffine3::IDENTITY, layer: b"0", colour: FOREGROUND, depth: 0 };
    for entity in &drawing.entities {
        match entity.record.number(67) == 1.0 {
            true => scene.on_paper += usize::from(entity.record.kind() != b"VIEWPORT"),
            false => scene.add(entity.record, &entity.members, model)?,
        }
    }
    let notes = scene.notes();
    let causes: String = notes.iter().map(|note| format!("; {note}")).collect();
    ensure!(!scene.features.is_empty(), "it has nothing to show{causes}");
    Ok((scene.features, notes))
}

impl<'a> Scene<'a> {
    fn add(&mut self, record: Record<'a>, members: &[Record<'a>], outer: Inherited<'a>) -> Result<()> {
        const FROZEN: i64 = 1;
        const INVISIBLE: i64 = 1;
        const CONSTANT: i64 = 2;
        self.visit(record, members, outer)?;
        let kind = record.kind();
        // It only asks for the ATTRIB that an INSERT has.
        if kind == b"ATTDEF" && !record.has_flag(CONSTANT) {
            return Ok(());
        }
        let name = Some(record.text(8)).filter(|name| !matches!(name, [] | [b'0'])).unwrap_or(outer.layer);
        let layer = self.drawing.layer(name);
        let colour = match (Colour::of(record), layer.map(Colour::of)) {
            (Colour::Own(colour), _) | (Colour::ByLayer, Some(Colour::Own(colour))) => colour,
            (Colour::ByBlock, _) => outer.colour,
            (Colour::ByLayer, _) => FOREGROUND,
        };
        let own = Inherited { layer: name, colour, ..outer };
        // Freezing a layer hides its blocks whole, but turning it off leaves their parts on other layers.
        let is_hidden = layer
            .is_some_and(|it| it.has_flag(FROZEN) || it.number(62) < 0.0 && kind != b"INSERT")
            || record.number(60) == 1.0
            || matches!(kind, b"ATTRIB" | b"ATTDEF") && record.has_flag(INVISIBLE);
        if is_hidden {
            self.hidden += 1;
            return Ok(());
        }
        let block = matches!(kind, b"INSERT" | b"DIMENSION").then(|| self.drawing.block(record.text(2)));
        match block.flatten().filter(|block| !block.entities.is_empty()) {
            Some(block) if kind == b"INSERT" => self.insert(record, block, own)?,
            // The picture of a dimension is in its place already.
            Some(block) => self.add_block(block, DAffine3::IDENTITY, own)?,
            None => self.add_shape(record, members, own)?,
        }
        let mut attributes = members.iter().filter(|member| member.kind() == b"ATTRIB");
        attributes.try_for_each(|&attribute| self.add(attribute, &[], own))
    }

    fn visit(&mut self, record: Record, members: &[Record], outer: Inherited) -> Result<()> {
        const LEAST_BYTES: usize = 64;
        let groups = members.iter().chain([&record]).flat_map(|record| record.0);
        let bytes: usize = groups.map(|group| 2 + group.text.len()).sum();
        self.bytes_visited += (bytes + outer.layer.len()).max(LEAST_BYTES);
        ensure!(self.bytes_visited <= MOST_BYTES_VISITED, "its blocks repeat too many entities");
        Ok(())
    }

    fn insert(&mut self, record: Record, block: &Block<'a>, own: Inherited<'a>) -> Result<()> {
        let scale = DVec3::from([41, 42, 43].map(|code| record.find(code).unwrap_or(1.0)));
        let placed = shapes::plane_of(record)
            * DAffine3::from_translation(record.point(10))
            * DAffine3::from_rotation_z(record.number(50).to_radians());
        let sized = DAffine3::from_scale(scale) * DAffine3::from_translation(-block.base);
        let [columns, rows] = [70, 71].map(|code| (record.number(code) as u32).max(1));
        let spacing = DVec3::new(record.number(44), record.number(45), 0.0);
        for (column, row) in (0..rows).flat_map(|row| (0..columns).map(move |column| (column, row))) {
            let shift = DAffine3::from_translation(DVec3::new(column.into(), row.into(), 0.0) * spacing);
            self.add_block(block, placed * shift * sized, own)?;
        }
        Ok(())
    }

    fn add_block(&mut self, block: &Block<'a>, outer_from_block: DAffine3, own: Inherited<'a>) -> Result<()> {
        ensure!(own.depth < DEEPEST_BLOCK, "a block holds itself, or blocks are over {DEEPEST_BLOCK} deep");
        let world_from_block = own.world_from_block * outer_from_block;
        let inner = Inherited { world_from_block, depth: own.depth + 1, ..own };
        block.entities.iter().try_for_each(|entity| self.add(entity.record, &entity.members, inner))
    }

    fn add_shape(&mut self, record: Record<'a>, members: &[Record], own: Inherited) -> Result<()> {
        let axes = own.world_from_block.matrix3;
        let scale = axes.x_axis.length().max(axes.y_axis.length());
        let shape = shapes::of(record, members, self.drawing, TOLERANCE / scale);
        if matches!(&shape, Some(Shape::Label(_, words)) if words.is_empty()) {
            return Ok(());
        }
        match shape.and_then(|shape| self.feature(shape, own)) {
            Some(feature) => self.features.push(feature),
            None => *self.not_drawn.entry(record.kind()).or_default() += 1,
        }
        ensure!(self.positions <= MOST_POSITIONS, "it has more than the limit of {MOST_POSITIONS} positions");
        Ok(())
    }

    /// `None` for a shape with too few points, or with one that is no number.
    fn feature(&mut self, shape: Shape, own: Inherited) -> Option<Value> {
        let colour = format!("#{:06x}", own.colour);
        let mut properties = json!({ "layer": self.drawing.decode(own.layer), "stroke": colour });
        let (kind, mut paths) = match shape {
            Shape::Point(at) => ("Point", vec![vec![at]]),
            Shape::Label(at, words) => {
                properties["name"] = words.into();
                ("Point", vec![vec![at]])
            }
            Shape::Line(line) => ("LineString", Vec::from_iter(Some(line).filter(|line| line.len() > 1))),
            Shape::Faces(faces) => ("MultiPolygon", faces.into_iter().filter_map(ring).collect()),
            Shape::Solid(corners) => {
                properties["fill"] = colour.into();
                ("MultiPolygon", Vec::from_iter(ring(corners)))
            }
        };
        paths.iter_mut().flatten().for_each(|at| *at = own.world_from_block.transform_point3(*at));
        self.positions += paths.iter().map(Vec::len).sum::<usize>();
        if paths.is_empty() || !paths.iter().flatten().all(|at| at.is_finite()) {
            return None;
        }
        // A plan has no heights, and says 0 for them. Without z it is laid on the ground.
        let axes = if paths.iter().flatten().all(|at| rounded(at.z) == 0.0) { 2 } else { 3 };
        let position = |at: &DVec3| Value::from(&at.to_array().map(rounded)[..axes]);
        let path = |path: &Vec<DVec3>| Value::from_iter(path.iter().map(position));
        let coordinates = match kind {
            "Point" => position(&paths[0][0]),
            "LineString" => path(&paths[0]),
            _ => paths.iter().map(|ring| Value::from(vec![path(ring)])).collect(),
        };
        let geometry = json!({ "type": kind, "coordinates": coordinates });
        Some(json!({ "type": "Feature", "properties": properties, "geometry": geometry }))
    }

    fn notes(&self) -> Vec<String> {
        let kinds =
            self.not_drawn.iter().map(|(kind, count)| format!("{count} {}", self.drawing.decode(kind)));
        let causes = [
            (
                self.not_drawn.values().sum(),
                format!("that clod cannot draw: {}", Vec::from_iter(kinds).join(", ")),
            ),
            (self.hidden, "that the drawing hides, as on a layer that is off or frozen".into()),
            (self.on_paper, "in paper space".into()),
        ];
        let note = |(count, cause): (usize, String)| match count {
            0 => None,
            1 => Some(format!("left out 1 entity {cause}")),
            _ => Some(format!("left out {count} entities {cause}")),
        };
        causes.into_iter().filter_map(note).collect()
    }
}

/// A triangle repeats one of its four corners.
fn ring(mut corners: Vec<DVec3>) -> Option<Vec<DVec3>> {
    corners.push(*corners.first()?);
    corners.dedup();
    Some(corners).filter(|ring| ring.len() > 3)
}

/// To a millimetre or better, whether it is in degrees or in metres.
fn rounded(coordinate: f64) -> f64 {
    let steps = if coordinate.abs() <= 360.0 { 1e8 } else { 1e4 };
    (coordinate * steps).round() / steps
}
