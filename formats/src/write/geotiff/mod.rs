//! Cloud-optimised GeoTIFF, in GDAL's layout: the directories, then the tiles from the smallest overview to the image.
//!
//! That is the reverse of the order in which they are made, so tiles wait in a temporary file. The `tiff` crate
//! compresses only an image that it is given whole, and on one thread. Tiles without data are copies of one that is
//! deflated once. Leaving them out would be smaller still, but libtiff takes such a file for damaged.

mod deflate;
mod directory;
mod pyramid;

use std::io::{self, Write};

use clod_core::terrain::Pixels;

use self::deflate::Samples;
use self::directory::Directory;
use self::directory::Field::{Doubles, Longs, Offsets, Shorts, Text};
use self::pyramid::Pyramid;
use super::NewTempFile;
use super::tiling::{Tile, Tiling};

/// A tile has its length before it, and its last bytes again after it, so that GDAL can read it in one request.
const FRAME_BYTES: u64 = 4;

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

/// An image that is being made.
pub struct GeoTiff<'a> {
    description: Description<'a>,
    pyramid: Pyramid,
}

impl<'a> GeoTiff<'a> {
    /// An image without data.
    pub fn new(description: Description<'a>, temp_file: NewTempFile) -> io::Result<Self> {
        Self::of(Samples::Floats(description.bands.len()), description, temp_file)
    }

    /// The same for tiles [in colour](super::tiling::rgba), which become 8-bit RGBA.
    pub fn in_colour(description: Description<'a>, temp_file: NewTempFile) -> io::Result<Self> {
        Self::of(Samples::Colours, description, temp_file)
    }

    fn of(samples: Samples, description: Description<'a>, temp_file: NewTempFile) -> io::Result<Self> {
        let (size, side) =
            (description.pixels.counts().map(|it| it as usize), Tiling::of(description.pixels).side);
        Ok(Self { pyramid: Pyramid::new(temp_file()?, size, side, samples), description })
    }

    /// Adds tiles of the image's [`Tiling`], in any order.
    pub fn add(&mut self, tiles: &[Tile]) -> io::Result<()> {
        self.pyramid.add(0, tiles)
    }

    /// Makes the overviews and writes the file, which becomes a BigTIFF only if it must.
    pub fn write(self, out: impl Write) -> io::Result<()> {
        self.write_big_above(out, u32::MAX.into())
    }

    fn write_big_above(mut self, mut out: impl Write, limit: u64) -> io::Result<()> {
        self.pyramid.reduce()?;
        let blank = self.pyramid.blank()?;
        let layout = |is_big| {
            let start = directory::encode(self.directories(0, &blank).0, is_big).len();
            let (directories, end) = self.directories(start as u64, &blank);
            (directory::encode(directories, is_big), end)
        };
        let (head, end) = layout(false);
        out.write_all(&if end <= limit { head } else { layout(true).0 })?;
        for level in (0..self.pyramid.levels.len()).rev() {
            for tile in 0..self.pyramid.levels[level].tiles.len() {
                let bytes = self.pyramid.read(level, tile)?;
                let bytes = bytes.as_ref().unwrap_or(&blank);
                out.write_all(&(bytes.len() as u32).to_le_bytes())?;
                out.write_all(bytes)?;
                out.write_all(&bytes[bytes.len() - FRAME_BYTES as usize..])?;
            }
        }
        Ok(())
    }

    /// The directory of each level if the tiles follow from `start`, and where they end.
    fn directories(&self, start: u64, blank: &[u8]) -> (Vec<Directory>, u64) {
        let side = self.pyramid.side as u16;
        let (mut directories, mut end) = (Vec::new(), start);
        for (index, level) in self.pyramid.levels.iter().enumerate().rev() {
            let lengths = level.tiles.iter().map(|bytes| match bytes.end - bytes.start {
                0 => blank.len() as u64,
                length => length,
            });
            let offsets = lengths.clone().map(|length| {
                end += length + 2 * FRAME_BYTES;
                end - length - FRAME_BYTES
            });
            let mut fields = vec![
                (256, Longs(vec![level.size[0] as u32])),
                (257, Longs(vec![level.size[1] as u32])),
                (259, Shorts(vec![8])), // deflate
                (284, Shorts(vec![1])), // bands side by side
                (322, Shorts(vec![side])),
                (323, Shorts(vec![side])),
                (324, Offsets(offsets.collect())),
                (325, Longs(lengths.map(|length| length as u32).collect())),
            ];
            fields.extend(sample_fields(self.pyramid.samples));
            fields.extend(match index {
                0 => self.description.fields(),
                _ => vec![(254, Longs(vec![1]))], // an overview
            });
            directories.insert(0, fields);
        }
        (directories, end)
    }
}

fn sample_fields(samples: Samples) -> Directory {
    let Samples::Floats(bands) = samples else {
        return vec![
            (258, Shorts(vec![8; 4])), // bits in a sample
            (262, Shorts(vec![2])),    // red, green and blue
            (277, Shorts(vec![4])),
            (338, Shorts(vec![2])), // the fourth is alpha
        ];
    };
    let mut fields = vec![
        (258, Shorts(vec![32; bands])),
        (262, Shorts(vec![1])), // zero is black
        (277, Shorts(vec![bands as u16])),
        (317, Shorts(vec![3])),        // floating-point predictor
        (339, Shorts(vec![3; bands])), // samples are floats
        (42113, Text("nan".into())),   // no data
    ];
    fields.extend((bands > 1).then(|| (338, Shorts(vec![0; bands - 1])))); // bands are not colours
    fields
}

impl Description<'_> {
    fn fields(&self) -> Directory {
        let Self { pixels, keys, bands, height_unit } = self;
        let name = |(band, name)| {
            format!(r#"<Item name="DESCRIPTION" sample="{band}" role="description">{name}</Item>"#)
        };
        let unit = height_unit
            .as_ref()
            .map(|unit| format!(r#"<Item name="UNITTYPE" sample="0" role="unittype">{unit}</Item>"#));
        let (items, area): (String, _) =
            (bands.iter().enumerate().map(name).chain(unit).collect(), pixels.area());
        let mut fields = vec![
            (33550, Doubles(vec![pixels.size[0], pixels.size[1], 0.0])),
            (33922, Doubles(vec![0.0, 0.0, 0.0, area.min[0], area.max[1], 0.0])),
            (42112, Text(format!("<GDALMetadata>{items}</GDALMetadata>"))),
        ];
        if let Some((directory, text)) = keys {
            fields.push((34735, Shorts(directory.clone())));
            fields.extend((!text.is_empty()).then(|| (34737, Text(text.clone()))));
        }
        fields
    }
}

#[cfg(all(test, feature = "orthophotos"))]
mod tests {
    use std::io::Cursor;

    use tiff::decoder::Decoder;
    use tiff::tags::Tag;

    use super::*;

    /// The bytes of every tile of every level, as the `tiff` crate finds them.
    fn tiles_in(file: &[u8]) -> Vec<&[u8]> {
        let (mut decoder, mut tiles) = (Decoder::new(Cursor::new(file)).unwrap(), Vec::new());
        loop {
            let [offsets, lengths] =
                [Tag::TileOffsets, Tag::TileByteCounts].map(|tag| decoder.get_tag_u64_vec(tag).unwrap());
            tiles.extend(
                offsets.iter().zip(lengths).map(|(&at, length)| &file[at as usize..][..length as usize]),
            );
            if !decoder.more_images() {
                return tiles;
            }
            decoder.next_image().unwrap();
        }
    }

    #[test]
    fn a_file_that_is_one_byte_too_long_becomes_a_bigtiff_of_the_same_tiles() {
        let file = |limit| {
            let pixels = &Pixels { size: [1.0; 2], steps: [0..601, 0..300] };
            let description = Description { pixels, keys: None, bands: &["a", "b"], height_unit: None };
            let mut tiff = GeoTiff::new(description, &|| Ok(Box::new(Cursor::new(Vec::new())))).unwrap();
            tiff.add(&[(4, (0..2 << 16).map(|it| it as f32).collect())]).unwrap();
            let mut file = Vec::new();
            tiff.write_big_above(&mut file, limit).unwrap();
            file
        };
        let length = file(u64::MAX).len() as u64;
        let (classic, big) = (file(length), file(length - 1));
        assert_eq!([&classic[..3], &big[..3]], [b"II*", b"II+"]);
        assert_eq!(tiles_in(&classic).len(), 6 + 2 + 1);
        assert!(tiles_in(&classic) == tiles_in(&big));
    }
}
