//! A raster as a grey PNG. Its tiles wait in a file until the range of their values is known.

use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;

use anyhow::Result;
use clod_core::space::Rect;
use clod_core::terrain::Pixels;

use crate::output::{Draft, Tile, Tiling, start_png, write_file};

pub struct GreyImage<'a> {
    pixels: &'a Pixels,
    path: &'a Path,
    values: Draft,
    /// Where each tile that has data starts among the values.
    starts: Vec<Option<usize>>,
    length: usize,
}

impl<'a> GreyImage<'a> {
    pub fn new(pixels: &'a Pixels, path: &'a Path) -> Result<Self> {
        let starts = vec![None; Tiling::of(pixels).total()];
        Ok(Self { pixels, path, values: Draft::beside(path)?, starts, length: 0 })
    }

    pub fn add(&mut self, tiles: &[Tile]) -> Result<()> {
        for (tile, values) in tiles {
            self.starts[*tile] = Some(self.length);
            self.length += values.len();
            values.iter().try_for_each(|value| self.values.out().write_all(&value.to_le_bytes()))?;
        }
        Ok(())
    }

    /// Writes the PNG, and a world file beside it.
    pub fn finish(self, name: &str, range: [f32; 2]) -> Result<()> {
        let (path, [width, depth], Rect { min, max }) = (self.path, self.pixels.size, self.pixels.area());
        write_file(path, |out| self.write_png(out, name, range))?;
        let (x, y) = (min[0] + width / 2.0, max[1] - depth / 2.0);
        write_file(&path.with_extension("pgw"), |out| {
            Ok(writeln!(out, "{width}\n0\n0\n{}\n{x}\n{y}", -depth)?)
        })
    }

    fn write_png(self, out: impl Write, name: &str, [black, white]: [f32; 2]) -> Result<()> {
        let grey = |value: f32| {
            [(255.0 * (value - black) / (white - black)).round() as u8, u8::from(!value.is_nan()) * 255]
        };
        let caption = format!("{name} from {black} (black) to {white} (white)");
        let mut png = start_png(out, self.pixels.counts(), png::ColorType::GrayscaleAlpha, &caption)?;
        let (mut stream, mut values) = (png.stream_writer()?, self.values.into_reader()?);
        let (tiling, [columns, rows]) = (Tiling::of(self.pixels), self.pixels.steps.clone());
        let (mut line, mut bytes) =
            (vec![[0; 2]; self.pixels.counts()[0] as usize], vec![[0; 4]; tiling.shape[0]]);
        for row in rows.rev() {
            line.fill([0; 2]);
            let (first, index) = tiling.locate(columns.start, row);
            for (part, start) in line.chunks_mut(tiling.shape[0]).zip(&self.starts[first..]) {
                let Some(start) = start else { continue };
                values.seek(SeekFrom::Start((start + index) as u64 * 4))?;
                values.read_exact(bytes.as_flattened_mut())?;
                part.iter_mut()
                    .zip(&bytes)
                    .for_each(|(pixel, &value)| *pixel = grey(f32::from_le_bytes(value)));
            }
            stream.write_all(line.as_flattened())?;
        }
        stream.finish()?;
        Ok(png.finish()?)
    }
}
