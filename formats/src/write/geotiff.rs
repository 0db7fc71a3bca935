//! GeoTIFF, written a few tiles at a time.
//!
//! Tiles hold 32-bit floats, deflated after TIFF's floating-point predictor. The `tiff` crate compresses only
//! an image that it is given whole, and on one thread. Tiles without data are copies of one that is deflated
//! once. Leaving them out would be smaller still, but libtiff takes such a file for damaged.

use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;

use clod_core::parallel;
use clod_core::terrain::Pixels;
use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::tiling::{Tile, Tiling};

/// Tiles start after the longer of the two kinds of header.
const HEADER_BYTES: u64 = 16;

/// What an image shows, and where.
pub struct Description<'a> {
    /// Its size and place.
    pub pixels: &'a Pixels,
    /// Its CRS: the key directory, and the texts that it points into.
    pub keys: Option<(Vec<u16>, String)>,
    /// A name for each band.
    pub bands: &'a [&'a str],
    /// The unit of the first band, if that holds heights.
    pub height_unit: Option<String>,
}

/// An image that is being written.
pub struct GeoTiff<'a, W> {
    out: W,
    description: Description<'a>,
    tiling: Tiling,
    /// The bytes of each tile in the file, which are none until it is written.
    tiles: Vec<Range<u64>>,
    end: u64,
}

/// The values of a tag.
enum Field {
    Text(String),
    Shorts(Vec<u16>),
    Longs(Vec<u64>),
    Doubles(Vec<f64>),
}

impl Field {
    /// Its type, count and bytes. Longs have `word` bytes.
    fn encode(&self, word: usize) -> (u16, usize, Vec<u8>) {
        match self {
            Self::Text(text) => (2, text.len() + 1, text.bytes().chain([0]).collect()),
            Self::Shorts(values) => {
                (3, values.len(), values.iter().flat_map(|it| it.to_le_bytes()).collect())
            }
            Self::Doubles(values) => {
                (12, values.len(), values.iter().flat_map(|it| it.to_le_bytes()).collect())
            }
            Self::Longs(values) => {
                let bytes = values.iter().flat_map(|it| it.to_le_bytes().into_iter().take(word));
                (if word == 4 { 4 } else { 16 }, values.len(), bytes.collect())
            }
        }
    }
}

impl<'a, W: Write + Seek> GeoTiff<'a, W> {
    /// Starts the file.
    pub fn new(mut out: W, description: Description<'a>) -> io::Result<Self> {
        out.write_all(&[0; HEADER_BYTES as usize])?;
        let tiling = Tiling::of(description.pixels);
        Ok(Self { out, description, tiling, tiles: vec![0..0; tiling.total()], end: HEADER_BYTES })
    }

    /// Adds tiles of the image's [`Tiling`], in any order.
    pub fn write_tiles(&mut self, tiles: &[Tile]) -> io::Result<()> {
        let (width, bands) = (self.tiling.shape[0], self.description.bands.len());
        let packed = parallel::map(tiles.iter().collect(), |(_, values)| {
            compress(values, width, bands, Compression::fast())
        });
        let packed = packed.into_iter().collect::<io::Result<Vec<_>>>()?;
        tiles.iter().zip(packed).try_for_each(|(&(tile, _), bytes)| self.append(tile, &bytes))
    }

    fn append(&mut self, tile: usize, bytes: &[u8]) -> io::Result<()> {
        self.tiles[tile] = self.end..self.end + bytes.len() as u64;
        self.end = self.tiles[tile].end;
        self.out.write_all(bytes)
    }

    fn write_blank_tiles(&mut self) -> io::Result<()> {
        let lacking: Vec<usize> = (0..self.tiles.len()).filter(|&tile| self.tiles[tile].is_empty()).collect();
        if lacking.is_empty() {
            return Ok(());
        }
        let (width, bands) = (self.tiling.shape[0], self.description.bands.len());
        let blank = compress(&self.tiling.blank(bands), width, bands, Compression::default())?;
        lacking.into_iter().try_for_each(|tile| self.append(tile, &blank))
    }

    /// Writes the other tiles, with no data, and the directory. The file becomes a BigTIFF only if it must.
    pub fn finish(mut self) -> io::Result<()> {
        self.write_blank_tiles()?;
        let word = if self.end < 4_000_000_000 { 4 } else { 8 };
        let put = |bytes: &mut Vec<u8>, number: u64, size| bytes.extend(&number.to_le_bytes()[..size]);

        let fields = self.fields();
        let (mut tail, mut directory) = (vec![0; self.end as usize % 2], Vec::new());
        put(&mut directory, fields.len() as u64, if word == 4 { 2 } else { 8 });
        for (tag, field) in fields {
            let (kind, count, mut bytes) = field.encode(word);
            directory.extend([tag, kind].map(u16::to_le_bytes).as_flattened());
            put(&mut directory, count as u64, word);
            if bytes.len() <= word {
                bytes.resize(word, 0);
                directory.extend(bytes);
            } else {
                put(&mut directory, self.end + tail.len() as u64, word);
                bytes.resize(bytes.len().next_multiple_of(2), 0);
                tail.extend(bytes);
            }
        }
        put(&mut directory, 0, word);

        let mut header = if word == 4 { b"II*\0".to_vec() } else { b"II+\0\x08\0\0\0".to_vec() };
        put(&mut header, self.end + tail.len() as u64, word);
        self.out.write_all(&[tail, directory].concat())?;
        self.out.seek(SeekFrom::Start(0))?;
        self.out.write_all(&header)
    }

    fn fields(&self) -> Vec<(u16, Field)> {
        use Field::{Doubles, Longs, Shorts, Text};
        let Description { pixels, keys, bands, height_unit } = &self.description;
        let ([width, height], area) = (pixels.counts(), pixels.area());
        let name = |(band, name)| {
            format!(r#"<Item name="DESCRIPTION" sample="{band}" role="description">{name}</Item>"#)
        };
        let unit = height_unit
            .as_ref()
            .map(|unit| format!(r#"<Item name="UNITTYPE" sample="0" role="unittype">{unit}</Item>"#));
        let items: String = bands.iter().enumerate().map(name).chain(unit).collect();
        let mut fields = vec![
            (256, Longs(vec![width])),
            (257, Longs(vec![height])),
            (258, Shorts(vec![32; bands.len()])), // bits in a sample
            (259, Shorts(vec![8])),               // deflate
            (262, Shorts(vec![1])),               // zero is black
            (277, Shorts(vec![bands.len() as u16])),
            (284, Shorts(vec![1])), // bands side by side
            (317, Shorts(vec![3])), // floating-point predictor
            (322, Shorts(vec![self.tiling.shape[0] as u16])),
            (323, Shorts(vec![self.tiling.shape[1] as u16])),
            (324, Longs(self.tiles.iter().map(|bytes| bytes.start).collect())),
            (325, Longs(self.tiles.iter().map(|bytes| bytes.end - bytes.start).collect())),
            (339, Shorts(vec![3; bands.len()])), // samples are floats
            (33550, Doubles(vec![pixels.size[0], pixels.size[1], 0.0])),
            (33922, Doubles(vec![0.0, 0.0, 0.0, area.min[0], area.max[1], 0.0])),
            (42112, Text(format!("<GDALMetadata>{items}</GDALMetadata>"))),
            (42113, Text("nan".into())), // no data
        ];
        fields.extend((bands.len() > 1).then(|| (338, Shorts(vec![0; bands.len() - 1])))); // bands are not colours
        if let Some((directory, text)) = keys {
            fields.push((34735, Shorts(directory.clone())));
            fields.extend((!text.is_empty()).then(|| (34737, Text(text.clone()))));
        }
        fields.sort_by_key(|field| field.0);
        fields
    }
}

/// The predictor sorts a row's bytes by significance, and takes from each that of the pixel before.
fn compress(tile: &[f32], width: usize, bands: usize, effort: Compression) -> io::Result<Vec<u8>> {
    let length = width * bands;
    let (mut sorted, mut bytes) = (vec![0; bands + 4 * length], Vec::with_capacity(4 * tile.len()));
    for row in tile.chunks(length) {
        for (byte, plane) in sorted[bands..].chunks_mut(length).enumerate() {
            plane
                .iter_mut()
                .zip(row)
                .for_each(|(to, value)| *to = (value.to_bits() >> (24 - 8 * byte)) as u8);
        }
        bytes.extend(
            sorted[bands..].iter().zip(&sorted).map(|(byte, &before): (&u8, _)| byte.wrapping_sub(before)),
        );
    }
    let mut encoder = ZlibEncoder::new(Vec::new(), effort);
    encoder.write_all(&bytes)?;
    encoder.finish()
}
