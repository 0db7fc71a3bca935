//! Reads a georeferenced image: a window at a time as colours of 8 bits, or the samples of scattered pixels.
//!
//! The `tiff` crate reads the directories, but not the pixels: it refuses palettes and masks, and one of its
//! decoders serves one thread.

mod colours;
mod compression;
mod georeference;
mod photo;
mod pixels;
mod plain;
mod raster;
mod sidecars;
mod window;

use anyhow::{Context, Result, ensure};
use glam::UVec2;

pub use self::georeference::Georeference;
pub use self::photo::Photo;
pub use self::pixels::Pixels;
pub use self::sidecars::Sidecars;
pub use self::window::{Picture, Window};
use crate::read::{Blob, Stream, decoding};

type Directory<'a> = tiff::decoder::Decoder<Stream<'a>>;

/// A GeoTIFF, which many threads can read at once.
pub struct GeoImage {
    /// Where it lies.
    pub georeference: Georeference,
    pixels: Pixels,
}

impl GeoImage {
    /// Opens an image, and finds all that is wrong with it short of decoding every pixel.
    pub fn open(blob: &Blob) -> Result<Self> {
        ensure!(is_tiff(blob)?, "it is not a TIFF; `gdal_translate -of COG` converts other images");
        let mut directory = directory_of(blob)?;
        let (world_from_pixel, crs) = georeference::read(&mut directory)?;
        let pixels = Pixels::of_tiff(blob, &mut directory)?;
        let world_from_pixel = world_from_pixel
            .context("it has no georeference; if a .tfw file holds that, `gdal_translate` puts it inside")?;
        Ok(Self { georeference: Georeference::new(pixels.size(), world_from_pixel, crs)?, pixels })
    }

    /// Its columns and rows.
    pub fn size(&self) -> UVec2 {
        self.pixels.size()
    }

    /// The cells of a grid whose windows can be read without decoding anything twice.
    pub fn block_size(&self) -> UVec2 {
        self.pixels.block_size()
    }

    /// The pixels of a window, which lies within the image. Those without data are transparent.
    pub fn read(&self, window: Window) -> Result<Picture> {
        self.pixels.picture(window)
    }
}

fn is_tiff(blob: &Blob) -> Result<bool> {
    Ok(matches!(blob.read(0..4)?[..], [b'I', b'I', 42 | 43, 0] | [b'M', b'M', 0, 42 | 43]))
}

fn directory_of(blob: &Blob) -> Result<Directory<'_>> {
    decoding("its directory", || Directory::new(Stream::new(blob, 0..blob.size)))
}
