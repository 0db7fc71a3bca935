//! The demo landscape: a village on a lake, generated so that clod can be tried without any data.
//!
//! [`land`] lays out the valley. The ground, the village and the trees are then scattered over it as
//! points, and [`light`] shades them as they are written. Every random number has a fixed seed.

mod brush;
mod buildings;
mod ground;
mod land;
mod light;
mod noise;
mod raster;
mod trees;
mod village;
mod waterside;

use std::io::{Seek, Write};
use std::path::Path;

use anyhow::{Context, Result};
use clod_core::parallel;
use clod_core::record::Layout;
use clod_core::space::{Bounds, Grid};
use clod_formats::las::{Header, PointFormat, text_field};

use crate::page::Presentation;
use land::Land;
use light::{Light, Point};

/// Centimetres, with the lake 420 m above the sea. The valley lies nowhere, so there is no CRS.
const GRID: Grid = Grid { scale: [0.01; 3], offset: [1000.0, 1000.0, 420.0] };
const COLUMNS: [&str; 7] =
    ["intensity", "return_number", "number_of_returns", "classification", "red", "green", "blue"];

/// Gives a site of the landscape a title and a first view from over the lake, where it has none.
pub(crate) fn present(presentation: &mut Presentation) {
    presentation.title.get_or_insert_with(|| "A village on a lake".into());
    presentation.start_view.get_or_insert_with(|| "1050,690,530,1005,1010,440".into());
}

/// Writes the landscape as a LAS file.
pub fn write(path: &Path) -> Result<()> {
    let land = Land::new();
    let (village, footprints) = village::build(&land);
    let mut pieces = ground::paint(&land);
    pieces.extend(trees::plant(&land, &footprints));
    pieces.push(village);
    crate::output::write_file(path, |file| write_las(&pieces, file))
}

fn write_las(pieces: &[Vec<Point>], file: &mut (impl Write + Seek)) -> Result<()> {
    let light = Light::new(pieces.iter().flatten());
    let mut header = empty_header()?;
    let layout = header.format.layout(header.record_length, &[])?;
    let returns = layout.field("return_number").context("the format has no return numbers")?;
    file.write_all(&header.to_bytes())?;
    for batch in pieces.chunks(32) {
        for records in parallel::map(batch, |points| records(points, &light, &layout)) {
            file.write_all(&records)?;
            let records = records.chunks_exact(layout.length.into());
            let positions = records.clone().map(|record| GRID.world(layout.integers(record)));
            header.bounds = header.bounds.union(Bounds::around(positions));
            records.for_each(|record| header.points_by_return[returns.get(record) as usize - 1] += 1);
        }
    }
    header.points = header.points_by_return.iter().sum();
    file.rewind()?;
    Ok(file.write_all(&header.to_bytes())?)
}

fn records(points: &[Point], light: &Light, layout: &Layout) -> Vec<u8> {
    let fields: Vec<_> = COLUMNS.iter().filter_map(|name| layout.field(name)).collect();
    let mut records = vec![0; points.len() * usize::from(layout.length)];
    for (point, record) in points.iter().zip(records.chunks_exact_mut(layout.length.into())) {
        let reading = light.read(point);
        let [red, green, blue] = reading.colour;
        let (number, count) = (reading.return_number.into(), reading.number_of_returns.into());
        let values = [reading.intensity, number, count, point.class as u16, red, green, blue];
        layout.put_integers(record, point.position.to_array().map(|metres| (metres * 100.0) as i64));
        for (field, value) in fields.iter().zip(values) {
            field.put(record, value.into());
        }
    }
    records
}

fn empty_header() -> Result<Header> {
    let (format, size) = (PointFormat::new(2)?, Header::standard_size(2));
    Ok(Header {
        file_source_id: 0,
        global_encoding: 0,
        project_id: [0; 16],
        minor_version: 2,
        system: text_field("OTHER"),
        software: text_field("clod demo"),
        created: [0; 2],
        size,
        points_at: size.into(),
        vlr_count: 0,
        format,
        compressed: false,
        record_length: format.length(),
        points: 0,
        points_by_return: [0; 15],
        grid: GRID,
        bounds: Bounds::EMPTY,
        waveform_at: 0,
        evlrs_at: 0,
        evlr_count: 0,
        times: [0.0; 2],
        time_offset: 0,
    })
}
