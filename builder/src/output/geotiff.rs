//! GeoTIFF, written a few rows at a time.
//!
//! Each row is a strip of 32-bit floats, deflated after TIFF's floating-point predictor. The `tiff` crate
//! compresses only an image that it is given whole, and on one thread.

use std::io::{self, Seek, SeekFrom, Write};

use clod_core::terrain::Pixels;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;

use crate::crs::Frame;

/// Rows start after the longer of the two kinds of header.
const HEADER_BYTES: u64 = 16;

/// What an image shows, and where.
pub struct Description<'a> {
    pub pixels: &'a Pixels,
    pub frame: Frame,
    /// A name for each band.
    pub bands: &'a [&'a str],
}

pub struct GeoTiff<'a, W> {
    out: W,
    description: Description<'a>,
    /// The length of each row so far.
    strips: Vec<u64>,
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
    pub fn new(mut out: W, description: Description<'a>) -> io::Result<Self> {
        out.write_all(&[0; HEADER_BYTES as usize])?;
        Ok(Self { out, description, strips: Vec::new() })
    }

    /// Appends whole rows, from the top, with the bands of a pixel side by side. NaN stands for no data.
    pub fn write_rows(&mut self, values: &[f32]) -> io::Result<()> {
        let bands = self.description.bands.len();
        let rows = values.par_chunks(self.description.pixels.counts()[0] as usize * bands);
        for strip in rows.map(|row| compress(row, bands)).collect::<io::Result<Vec<_>>>()? {
            self.out.write_all(&strip)?;
            self.strips.push(strip.len() as u64);
        }
        Ok(())
    }

    /// Writes the directory. The file becomes a BigTIFF only if it must.
    pub fn finish(mut self) -> io::Result<()> {
        let rows_end = HEADER_BYTES + self.strips.iter().sum::<u64>();
        let word = if rows_end < 4_000_000_000 { 4 } else { 8 };
        let put = |bytes: &mut Vec<u8>, number: u64, size| bytes.extend(&number.to_le_bytes()[..size]);

        let fields = self.fields();
        let (mut tail, mut directory) = (vec![0; rows_end as usize % 2], Vec::new());
        put(&mut directory, fields.len() as u64, if word == 4 { 2 } else { 8 });
        for (tag, field) in fields {
            let (kind, count, mut bytes) = field.encode(word);
            directory.extend([tag, kind].map(u16::to_le_bytes).as_flattened());
            put(&mut directory, count as u64, word);
            if bytes.len() <= word {
                bytes.resize(word, 0);
                directory.extend(bytes);
            } else {
                put(&mut directory, rows_end + tail.len() as u64, word);
                bytes.resize(bytes.len().next_multiple_of(2), 0);
                tail.extend(bytes);
            }
        }
        put(&mut directory, 0, word);

        let mut header = if word == 4 { b"II*\0".to_vec() } else { b"II+\0\x08\0\0\0".to_vec() };
        put(&mut header, rows_end + tail.len() as u64, word);
        self.out.write_all(&[tail, directory].concat())?;
        self.out.seek(SeekFrom::Start(0))?;
        self.out.write_all(&header)
    }

    fn fields(&self) -> Vec<(u16, Field)> {
        use Field::{Doubles, Longs, Shorts, Text};
        let Description { pixels, frame, bands } = &self.description;
        let ([width, height], area) = (pixels.counts(), pixels.area());
        let starts =
            self.strips.iter().scan(HEADER_BYTES, |end, length| Some(std::mem::replace(end, *end + length)));
        let name = |(band, name)| {
            format!(r#"<Item name="DESCRIPTION" sample="{band}" role="description">{name}</Item>"#)
        };
        let names: String = bands.iter().enumerate().map(name).collect();
        let mut fields = vec![
            (256, Longs(vec![width])),
            (257, Longs(vec![height])),
            (258, Shorts(vec![32; bands.len()])), // bits in a sample
            (259, Shorts(vec![8])),               // deflate
            (262, Shorts(vec![1])),               // zero is black
            (273, Longs(starts.collect())),
            (277, Shorts(vec![bands.len() as u16])),
            (278, Shorts(vec![1])), // rows in a strip
            (279, Longs(self.strips.clone())),
            (284, Shorts(vec![1])),              // bands side by side
            (317, Shorts(vec![3])),              // floating-point predictor
            (339, Shorts(vec![3; bands.len()])), // samples are floats
            (33550, Doubles(vec![pixels.size[0], pixels.size[1], 0.0])),
            (33922, Doubles(vec![0.0, 0.0, 0.0, area.min[0], area.max[1], 0.0])),
            (42112, Text(format!("<GDALMetadata>{names}</GDALMetadata>"))),
            (42113, Text("nan".into())), // no data
        ];
        fields.extend((bands.len() > 1).then(|| (338, Shorts(vec![0; bands.len() - 1])))); // bands are not colours
        fields.extend(geo_keys(frame));
        fields.sort_by_key(|field| field.0);
        fields
    }
}

/// The key directory, and the numbers and texts that it points into.
fn geo_keys(frame: &Frame) -> Vec<(u16, Field)> {
    let Some(keys) = frame.geo_keys() else { return Vec::new() };
    let mut fields = vec![(34735, Field::Shorts(keys.directory))];
    fields.extend((!keys.numbers.is_empty()).then_some((34736, Field::Doubles(keys.numbers))));
    fields.extend((!keys.text.is_empty()).then_some((34737, Field::Text(keys.text))));
    fields
}

/// The predictor sorts a row's bytes by significance, and takes from each that of the pixel before.
fn compress(row: &[f32], bands: usize) -> io::Result<Vec<u8>> {
    let mut bytes: Vec<u8> =
        (0..4).flat_map(|byte| row.iter().map(move |it| it.to_be_bytes()[byte])).collect();
    for index in (bands..bytes.len()).rev() {
        bytes[index] = bytes[index].wrapping_sub(bytes[index - bands]);
    }
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(&bytes)?;
    encoder.finish()
}
