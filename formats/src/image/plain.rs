//! JPEG and PNG, which can only be decoded from their start.

use std::io::ErrorKind;

use anyhow::{Context, Result, bail, ensure};
use glam::UVec2;
use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::colours::Colours;
use super::raster::Raster;
use super::{Pixels, Window};
use crate::read::{Blob, Stream, decoding};

/// An image is whole in memory while it is unpacked.
const MOST_BYTES: u64 = 512 << 20;

#[derive(Clone, Copy)]
pub struct Plain {
    pub size: UVec2,
    /// Grey or red, green and blue; and alpha after either.
    bands: usize,
    bits: usize,
    is_png: bool,
}

impl Plain {
    pub fn open(blob: &Blob) -> Result<Self> {
        let plain = match blob.read(0..4)?[..] {
            [0xff, 0xd8, ..] => decoding("its header", || {
                let mut decoder = jpeg(blob);
                decoder.decode_headers()?;
                let (info, space) =
                    decoder.info().zip(decoder.output_colorspace()).context("it has no frame")?;
                let size = UVec2::new(info.width.into(), info.height.into());
                anyhow::Ok(Self { size, bands: space.num_components(), bits: 8, is_png: false })
            }),
            [0x89, b'P', b'N', b'G'] => decoding("its header", || {
                let reader = png(blob)?;
                let (colour, depth) = reader.output_color_type();
                anyhow::Ok(Self {
                    size: reader.info().size().into(),
                    bands: colour.samples(),
                    bits: depth as usize,
                    is_png: true,
                })
            }),
            _ => bail!("it is not a TIFF, a JPEG or a PNG; `gdal_translate -of COG` converts other images"),
        }?;
        let UVec2 { x: width, y: height } = plain.size;
        ensure!(
            (u64::from(width) * u64::from(height)).saturating_mul(plain.pixel_bytes() as u64) <= MOST_BYTES,
            "its {width} × {height} pixels are over the limit of {} MiB for a JPEG or a PNG; \
             `gdal_translate -of COG` makes it a file that has no limit",
            MOST_BYTES >> 20
        );
        Ok(plain)
    }

    pub fn white(self) -> u16 {
        u16::MAX >> (16 - self.bits)
    }

    fn pixel_bytes(self) -> usize {
        self.bands * self.bits / 8
    }

    pub fn unpack(self, blob: &Blob, no_data: Option<u16>) -> Result<Pixels> {
        let (whole, step) = (Window { min: UVec2::ZERO, max: self.size }, self.pixel_bytes());
        let mut bytes = vec![0; whole.area() * step];
        decoding("its image", || match self.is_png {
            true => png(blob)?.next_frame(&mut bytes).map(drop).map_err(|error| match error {
                png::DecodingError::IoError(cause) => cause.into(),
                other => anyhow::Error::new(other),
            }),
            false => jpeg(blob).decode_into(&mut bytes).map_err(|error| match error {
                DecodeErrors::ExhaustedData => std::io::Error::from(ErrorKind::UnexpectedEof).into(),
                other => anyhow::Error::new(other),
            }),
        })?;
        let read = |window: Window| {
            let rows = whole.rows_of(window).map(|row| &bytes[row.start * step..row.end * step]);
            Ok(match self.bits {
                8 => rows.flatten().copied().map(u16::from).collect(),
                _ => rows.flat_map(|row| row.as_chunks().0).copied().map(u16::from_be_bytes).collect(),
            })
        };
        let raster = Raster::unpacked(blob, self.size, self.bands, self.bits, read)?;
        Ok(Pixels { raster, mask: None, colours: Colours::plain(self.bands, self.white(), no_data) })
    }
}

fn jpeg(blob: &Blob) -> JpegDecoder<Stream<'_>> {
    let largest = u16::MAX.into();
    let options =
        DecoderOptions::default().set_strict_mode(true).set_max_width(largest).set_max_height(largest);
    JpegDecoder::new_with_options(Stream::new(blob, 0..blob.size), options)
}

fn png(blob: &Blob) -> Result<png::Reader<Stream<'_>>> {
    let mut decoder = png::Decoder::new(Stream::new(blob, 0..blob.size));
    decoder.set_transformations(png::Transformations::EXPAND);
    Ok(decoder.read_info()?)
}
