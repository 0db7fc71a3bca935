//! PNG: a raster in grey, and a picture in colour.

use std::io::{BufWriter, Read, Seek, SeekFrom, Write};

use anyhow::Result;
use clod_core::space::Rect;
use clod_core::terrain::Pixels;

use super::tiling::{Tile, Tiling};
use super::{NewTempFile, TempFile, rewound};

/// Writes a picture from its pixels, row by row from the top.
pub fn write_rgba(out: impl Write, size: [u64; 2], pixels: &[[u8; 4]], caption: &str) -> Result<()> {
    let mut png = start(out, size, png::ColorType::Rgba, caption)?;
    png.write_image_data(pixels.as_flattened())?;
    Ok(png.finish()?)
}

/// The text of the `.pgw` file that puts an image on the map.
pub fn world_file(pixels: &Pixels) -> String {
    let ([width, depth], Rect { min, max }) = (pixels.size, pixels.area());
    let (x, y) = (min[0] + width / 2.0, max[1] - depth / 2.0);
    format!("{width}\n0\n0\n{}\n{x}\n{y}\n", -depth)
}

/// A raster whose tiles wait in a file until the range of their values is known.
pub struct GreyImage<'a> {
    pixels: &'a Pixels,
    values: BufWriter<Box<dyn TempFile>>,
    /// Where each tile that has data starts among the values.
    starts: Vec<Option<usize>>,
    length: usize,
}

impl<'a> GreyImage<'a> {
    /// An image without data.
    pub fn new(pixels: &'a Pixels, temp_file: NewTempFile) -> Result<Self> {
        let starts = vec![None; Tiling::of(pixels).total()];
        Ok(Self { pixels, values: BufWriter::with_capacity(1 << 16, temp_file()?), starts, length: 0 })
    }

    /// Adds tiles of the image's [`Tiling`], in any order.
    pub fn add(&mut self, tiles: &[Tile]) -> Result<()> {
        for (tile, values) in tiles {
            self.starts[*tile] = Some(self.length);
            self.length += values.len();
            values.iter().try_for_each(|value| self.values.write_all(&value.to_le_bytes()))?;
        }
        Ok(())
    }

    /// Writes the image of a named quantity, between two of its values.
    pub fn write(self, out: impl Write, name: &str, [black, white]: [f32; 2]) -> Result<()> {
        let grey = |value: f32| {
            [(255.0 * (value - black) / (white - black)).round() as u8, u8::from(!value.is_nan()) * 255]
        };
        let caption = format!("{name} from {black} (black) to {white} (white)");
        let mut png = start(out, self.pixels.counts(), png::ColorType::GrayscaleAlpha, &caption)?;
        let (mut stream, mut values) = (png.stream_writer()?, rewound(self.values)?);
        let (tiling, [columns, rows]) = (Tiling::of(self.pixels), self.pixels.steps.clone());
        let (mut line, mut bytes) =
            (vec![[0; 2]; self.pixels.counts()[0] as usize], vec![[0; 4]; tiling.side]);
        for row in rows.rev() {
            line.fill([0; 2]);
            let (first, index) = tiling.locate(columns.start, row);
            for (part, start) in line.chunks_mut(tiling.side).zip(&self.starts[first..]) {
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

fn start<W: Write>(
    out: W,
    [width, height]: [u64; 2],
    channels: png::ColorType,
    caption: &str,
) -> Result<png::Writer<W>> {
    let mut encoder = png::Encoder::new(out, width.try_into()?, height.try_into()?);
    encoder.set_color(channels);
    encoder.add_itxt_chunk("Description".into(), caption.into())?;
    Ok(encoder.write_header()?)
}
