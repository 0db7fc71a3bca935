//! The numbers in one image of a TIFF. They are stored in chunks, which are strips or tiles.

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Result, ensure};
use glam::UVec2;
use tiff::decoder::ChunkType;
use tiff::tags::{ByteOrder, Tag};

use super::compression::Compression;
use super::{Directory, Window};
use crate::read::{Appendable, Blob, decoding};

/// A compressed chunk is decoded whole, perhaps by every thread at once.
const MOST_SAMPLES_IN_BLOCK: u128 = 1 << 27;
/// Strips are often of one row, which is too little for a task.
const LEAST_ROWS_IN_BLOCK: u32 = 16;

const UNPACKED_TILE: UVec2 = UVec2::splat(256);

/// A no-data value as GDAL writes it, if a sample can have it.
pub fn no_data_in(text: &str) -> Option<u16> {
    text.trim().parse::<f64>().ok().filter(|&it| f64::from(it as u16) == it).map(|value| value as u16)
}

pub struct Raster {
    pub size: UVec2,
    pub bands: usize,
    pub bits: usize,
    /// GDAL's value for a pixel without data.
    pub no_data: Option<u16>,
    pub compression: Compression,
    blob: Blob,
    chunk_size: UVec2,
    /// The bytes of each chunk, row by row, and band by band if the bands are apart.
    chunks: Vec<Range<u64>>,
    bands_in_chunk: usize,
    is_big_endian: bool,
    /// Whether each sample is stored as the step from the pixel before.
    is_differenced: bool,
}

impl Raster {
    pub fn of(blob: &Blob, directory: &mut Directory) -> Result<Self> {
        let mut number = |tag| {
            let values: Option<Vec<u16>> = directory.find_tag_unsigned_vec(tag)?;
            anyhow::Ok(values.and_then(|values| values.first().copied()).map_or(1, usize::from))
        };
        let (bands, bits) = (number(Tag::SamplesPerPixel)?, number(Tag::BitsPerSample)?);
        let (is_planar, predictor) = (number(Tag::PlanarConfiguration)? == 2, number(Tag::Predictor)?);
        ensure!(
            number(Tag::SampleFormat)? == 1 && [1, 2, 4, 8, 16].contains(&bits) && predictor < 3,
            "its samples are not unsigned integers of 8 or 16 bits; `gdal_translate -ot Byte -scale` makes them so"
        );
        let compression = Compression::of(directory)?;
        let size = UVec2::from(directory.dimensions()?);
        let mut chunk_size = UVec2::from(directory.chunk_dimensions());
        let tags = match directory.get_chunk_type() {
            ChunkType::Tile => [Tag::TileOffsets, Tag::TileByteCounts],
            ChunkType::Strip => {
                // The last strip of a JPEG may be as high as the others, but no strip need exceed the image.
                chunk_size.y = chunk_size.y.min(size.y.saturating_add(LEAST_ROWS_IN_BLOCK));
                [Tag::StripOffsets, Tag::StripByteCounts]
            }
        };
        let places = directory.get_tag_u64_vec(tags[0])?.into_iter().zip(directory.get_tag_u64_vec(tags[1])?);
        let no_data = directory.get_tag_ascii_string(Tag::GdalNodata).unwrap_or_default();
        let raster = Self {
            size,
            bands,
            bits,
            no_data: no_data_in(&no_data),
            is_differenced: predictor == 2
                && !matches!(compression, Compression::None | Compression::Jpeg { .. }),
            compression,
            blob: blob.clone(),
            chunk_size,
            chunks: places.map(|(start, length)| start..start.saturating_add(length)).collect(),
            bands_in_chunk: if is_planar { 1 } else { bands },
            is_big_endian: directory.byte_order() == ByteOrder::BigEndian,
        };
        raster.check().map(|()| raster)
    }

    /// Plain tiles in a temporary file, from samples of 8 or 16 bits that are `read` a band of rows at a time.
    pub fn unpacked(
        of: &Blob,
        size: UVec2,
        bands: usize,
        bits: usize,
        read: impl Fn(Window) -> Result<Vec<u16>>,
    ) -> Result<Self> {
        let (mut file, mut chunks, mut end) = ((of.new_temp_file)(), Vec::new(), 0);
        let (whole, sample_bytes) = (Window { min: UVec2::ZERO, max: size }, bits / 8);
        for rows in whole.cells(UNPACKED_TILE.with_x(size.x)).map(|rows| rows.within(whole)) {
            let samples = read(rows)?;
            for tile in rows.cells(UNPACKED_TILE) {
                let mut bytes = vec![0; tile.area() * bands * sample_bytes];
                for (to, from) in tile.rows_of(tile.within(rows)).zip(rows.rows_of(tile.within(rows))) {
                    let to = bytes[to.start * bands * sample_bytes..].chunks_exact_mut(sample_bytes);
                    for (to, sample) in to.zip(&samples[from.start * bands..from.end * bands]) {
                        to.iter_mut().zip(sample.to_le_bytes()).for_each(|(to, byte)| *to = byte);
                    }
                }
                file.append(&bytes)?;
                chunks.push(end..end + bytes.len() as u64);
                end += bytes.len() as u64;
            }
        }
        Ok(Self {
            size,
            bands,
            bits,
            no_data: None,
            compression: Compression::None,
            blob: Blob { size: end, bytes: Arc::<dyn Appendable>::from(file), ..of.clone() },
            chunk_size: UNPACKED_TILE,
            chunks,
            bands_in_chunk: bands,
            is_big_endian: false,
            is_differenced: false,
        })
    }

    /// The same samples, [unpacked](Self::unpacked) unless they are in tiles already.
    pub fn in_tiles(self) -> Result<Self> {
        match self.chunk_size.x > 4 * UNPACKED_TILE.x {
            true => {
                Self::unpacked(&self.blob, self.size, self.bands, self.bits.max(8), |rows| self.read(rows))
            }
            false => Ok(self),
        }
    }

    fn check(&self) -> Result<()> {
        let (end, size) = (self.chunks.iter().map(|chunk| chunk.end).max().unwrap_or(0), self.blob.size);
        ensure!(end <= size, "it is cut short: its pixels end at byte {end}, but it has {size}");
        let UVec2 { x: width, y: height } = self.block_size();
        ensure!(
            u128::from(width) * u128::from(height) * self.bands as u128 <= MOST_SAMPLES_IN_BLOCK,
            "its blocks of {width} × {height} pixels are too large; convert it with `gdal_translate -of COG`"
        );
        Ok(())
    }

    pub fn block_size(&self) -> UVec2 {
        let rows = match self.compression {
            Compression::None if self.chunk_size.x >= self.size.x => LEAST_ROWS_IN_BLOCK,
            _ => LEAST_ROWS_IN_BLOCK.next_multiple_of(self.chunk_size.y),
        };
        self.chunk_size.with_y(rows)
    }

    /// All bands of the first pixel of a window, then those of the next.
    pub fn read(&self, window: Window) -> Result<Vec<u16>> {
        let mut samples = vec![self.no_data.unwrap_or(0); window.area() * self.bands];
        let [across, down] = [0, 1].map(|axis| self.size[axis].div_ceil(self.chunk_size[axis]) as usize);
        let (bands, stored_bands) = (self.bands, self.bands_in_chunk);
        let mut line = vec![0; self.chunk_size.x as usize * stored_bands];
        for cell in window.cells(self.chunk_size) {
            let (part, place) = (cell.within(window), (cell.min / self.chunk_size).as_usizevec2());
            let skipped = (part.min.x - cell.min.x) as usize * stored_bands;
            for plane in 0..bands / stored_bands {
                let chunk = &self.chunks[(plane * down + place.y) * across + place.x];
                // A sparse file leaves out the chunks that have no data.
                if chunk.is_empty() {
                    continue;
                }
                let bytes = self.rows(chunk, cell, part)?;
                for (row, to) in bytes.chunks_exact(self.row_length()).zip(window.rows_of(part)) {
                    self.unpack(row, &mut line);
                    let to = &mut samples[to.start * bands..to.end * bands];
                    if stored_bands == bands {
                        to.copy_from_slice(&line[skipped..][..to.len()]);
                    } else {
                        let band = to[plane..].iter_mut().step_by(bands);
                        band.zip(&line[skipped..]).for_each(|(to, from)| *to = *from);
                    }
                }
            }
        }
        Ok(samples)
    }

    fn row_length(&self) -> usize {
        (self.chunk_size.x as usize * self.bands_in_chunk * self.bits).div_ceil(8)
    }

    /// The bytes of those rows of a chunk that a part of its cell has.
    fn rows(&self, chunk: &Range<u64>, cell: Window, part: Window) -> Result<Vec<u8>> {
        let offset_of = |row: u32| (row - cell.min.y) as usize * self.row_length();
        let (start, end) = (offset_of(part.min.y), offset_of(part.max.y));
        // Some programs write a whole image as one plain strip.
        let (range, unread) = match self.compression {
            Compression::None => (chunk.start + start as u64..chunk.end.min(chunk.start + end as u64), start),
            _ => (chunk.clone(), 0),
        };
        let (stored, most) = (self.blob.read(range)?, offset_of(cell.max.y));
        let what = format_args!("its block at column {}, row {}", cell.min.x, cell.min.y);
        let mut bytes =
            decoding(what, || self.compression.expand(stored, self.chunk_size, end - unread, most))?;
        bytes.drain(..start - unread);
        Ok(bytes)
    }

    fn unpack(&self, row: &[u8], line: &mut [u16]) {
        let (bits, largest) = (self.bits, u16::MAX >> (16 - self.bits));
        match bits {
            8 => line.iter_mut().zip(row).for_each(|(sample, &byte)| *sample = byte.into()),
            16 => {
                let number = if self.is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
                line.iter_mut().zip(row.as_chunks().0).for_each(|(sample, &bytes)| *sample = number(bytes));
            }
            _ => {
                for (sample, bit) in line.iter_mut().zip((0..).step_by(bits)) {
                    *sample = u16::from(row[bit / 8] >> (8 - bits - bit % 8)) & largest;
                }
            }
        }
        if self.is_differenced {
            for at in self.bands_in_chunk..line.len() {
                line[at] = line[at].wrapping_add(line[at - self.bands_in_chunk]) & largest;
            }
        }
    }
}
