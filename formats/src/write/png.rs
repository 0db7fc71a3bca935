//! PNG: a raster in grey, and a picture in colour.

use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

use anyhow::Result;
use clod_core::space::Rect;
use clod_core::terrain::Pixels;

use super::tiling::{CLEAR, Tile, Tiling, rgba};
use super::{NewTempFile, TempFile, rewound};

/// Writes a picture from its pixels, row by row from the top.
pub fn write_rgba(out: &mut dyn Write, size: [u64; 2], pixels: &[[u8; 4]], caption: &str) -> Result<()> {
    let mut png = encoder(out, size, png::ColorType::Rgba, caption)?.write_header()?;
    png.write_image_data(pixels.as_flattened())?;
    Ok(png.finish()?)
}

/// Writes a picture that is mostly empty from its tiles [in colour](rgba), which come in order, some at a time.
pub fn write_rgba_tiles(
    out: &mut dyn Write,
    pixels: &Pixels,
    tiles: impl Iterator<Item = io::Result<Vec<Tile>>>,
    caption: &str,
) -> Result<()> {
    let mut encoder = encoder(out, pixels.counts(), png::ColorType::Rgba, caption)?;
    encoder.set_compression(png::Compression::Fast);
    encoder.set_filter(png::Filter::Sub);
    let mut png = encoder.write_header()?;
    let mut stream = png.stream_writer()?;
    let (Tiling { side, counts, .. }, [width, height]) =
        (Tiling::of(pixels), pixels.counts().map(|it| it as usize));
    let (mut strip, mut done) = (vec![CLEAR; width * side], 0);
    let mut write_up_to = |row: usize, strip: &mut [[u8; 4]]| {
        while done < row {
            stream.write_all(strip[..width * side.min(height - done * side)].as_flattened())?;
            strip.fill(CLEAR);
            done += 1;
        }
        io::Result::Ok(())
    };
    for tiles in tiles {
        for (tile, values) in tiles? {
            write_up_to(tile / counts[0], &mut strip)?;
            for (line, values) in strip.chunks_mut(width).zip(values.as_chunks().0.chunks(side)) {
                line[tile % counts[0] * side..]
                    .iter_mut()
                    .zip(values)
                    .for_each(|(to, from)| *to = rgba(from));
            }
        }
    }
    write_up_to(counts[1], &mut strip)?;
    stream.finish()?;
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
    pub fn write(self, out: &mut dyn Write, name: &str, [black, white]: [f32; 2]) -> Result<()> {
        let grey = |value: f32| {
            [(255.0 * (value - black) / (white - black)).round() as u8, u8::from(!value.is_nan()) * 255]
        };
        let caption = format!("{name} from {black} (black) to {white} (white)");
        let mut png =
            encoder(out, self.pixels.counts(), png::ColorType::GrayscaleAlpha, &caption)?.write_header()?;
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

fn encoder<W: Write>(
    out: W,
    [width, height]: [u64; 2],
    channels: png::ColorType,
    caption: &str,
) -> Result<png::Encoder<'static, W>> {
    let mut encoder = png::Encoder::new(out, width.try_into()?, height.try_into()?);
    encoder.set_color(channels);
    encoder.add_itxt_chunk("Description".into(), caption.into())?;
    Ok(encoder)
}
