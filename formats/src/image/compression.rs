//! The ways in which a strip or a tile is compressed.

use std::io::Read;

use anyhow::{Result, bail, ensure};
use glam::UVec2;
use tiff::tags::Tag;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::Directory;

/// The photometric interpretation of most images in JPEG.
pub const Y_CB_CR: u16 = 6;

pub enum Compression {
    None,
    Lzw,
    Deflate,
    Zstandard,
    PackBits,
    /// `tables` is a JPEG without pixels, which holds what all chunks share.
    Jpeg {
        tables: Vec<u8>,
        is_y_cb_cr: bool,
    },
}

impl Compression {
    pub fn of(directory: &mut Directory) -> Result<Self> {
        let name = match directory.find_tag_unsigned::<u16>(Tag::Compression)?.unwrap_or(1) {
            1 => return Ok(Self::None),
            5 => return Ok(Self::Lzw),
            8 | 32946 => return Ok(Self::Deflate),
            50000 => return Ok(Self::Zstandard),
            32773 => return Ok(Self::PackBits),
            7 => {
                let tables = directory.find_tag(Tag::JPEGTables)?.map(|it| it.into_u8_vec()).transpose()?;
                let is_y_cb_cr =
                    directory.find_tag_unsigned(Tag::PhotometricInterpretation)? == Some(Y_CB_CR);
                return Ok(Self::Jpeg { tables: tables.unwrap_or_default(), is_y_cb_cr });
            }
            2..=4 => "CCITT".into(),
            6 => "old-style JPEG".into(),
            34887 => "LERC".into(),
            34925 => "LZMA".into(),
            50001 => "WebP".into(),
            50002 | 52546 => "JPEG XL".into(),
            code => format!("number {code}"),
        };
        bail!("its compression, {name}, is not supported; convert it with `gdal_translate -of COG`")
    }

    /// The first `length` bytes of a chunk that has at most `size` pixels in `most` bytes.
    pub fn expand(&self, stored: Vec<u8>, size: UVec2, length: usize, most: usize) -> Result<Vec<u8>> {
        let mut bytes = match self {
            Self::None => stored,
            Self::Lzw => lzw(&stored, length)?,
            Self::Deflate => whole(flate2::bufread::ZlibDecoder::new(&stored[..]), most)?,
            Self::Zstandard => whole(ruzstd::decoding::StreamingDecoder::new(&stored[..])?, most)?,
            Self::PackBits => pack_bits(&stored, length),
            Self::Jpeg { tables, is_y_cb_cr } => jpeg(tables, &stored, size, *is_y_cb_cr)?,
        };
        ensure!(bytes.len() >= length, "it holds {} bytes, and not {length}", bytes.len());
        bytes.truncate(length);
        Ok(bytes)
    }
}

/// A stream is read to its end, where its checksum is.
fn whole(reader: impl Read, most: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(most as u64 + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= most, "it holds more than its {most} bytes");
    Ok(bytes)
}

fn lzw(mut stored: &[u8], length: usize) -> Result<Vec<u8>> {
    let configuration = weezl::decode::Configuration::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    let mut decoder = configuration.with_yield_on_full_buffer(true).build();
    let (mut bytes, mut filled) = (vec![0; length], 0);
    while filled < length {
        let step = decoder.decode_bytes(stored, &mut bytes[filled..]);
        (stored, filled) = (&stored[step.consumed_in..], filled + step.consumed_out);
        if !matches!(step.status?, weezl::LzwStatus::Ok) {
            break;
        }
    }
    bytes.truncate(filled);
    Ok(bytes)
}

fn pack_bits(stored: &[u8], length: usize) -> Vec<u8> {
    let (mut bytes, mut stored) = (Vec::with_capacity(length), stored.iter().copied());
    while bytes.len() < length
        && let Some(count) = stored.next().map(usize::from)
    {
        match count {
            ..128 => bytes.extend(stored.by_ref().take(count + 1)),
            128 => {}
            _ => bytes.extend(stored.next().into_iter().cycle().take(257 - count)),
        }
    }
    bytes
}

fn jpeg(tables: &[u8], stored: &[u8], size: UVec2, is_y_cb_cr: bool) -> Result<Vec<u8>> {
    // The marker that ends the tables goes, and so does the one that starts the chunk.
    let whole = match (tables, stored) {
        ([tables @ .., _, _], [_, _, rest @ ..]) => &[tables, rest].concat(),
        _ => stored,
    };
    let (width, height) = size.as_usizevec2().into();
    let options = DecoderOptions::default().set_strict_mode(true).set_max_width(width).set_max_height(height);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(whole), options);
    decoder.decode_headers()?;
    ensure!(decoder.info().is_some_and(|it| usize::from(it.width) == width), "it is not {width} pixels wide");
    // It is the TIFF that says what the bands mean, whatever the JPEG seems to hold.
    let bands = decoder.input_colorspace().filter(|_| !is_y_cb_cr).unwrap_or(ColorSpace::RGB);
    decoder.set_options(options.jpeg_set_out_colorspace(bands));
    Ok(decoder.decode()?)
}
