//! Reads a georeferenced image, a window at a time, as colours of 8 bits.
//!
//! The `tiff` crate reads the directories, but not the pixels: it refuses palettes and masks, and one of its
//! decoders serves one thread.

mod colours;
mod compression;
mod georeference;
mod raster;
mod window;

use anyhow::{Result, ensure};
use clod_core::crs::Declared;
use glam::{DAffine2, UVec2};
use tiff::tags::Tag;

use self::colours::Colours;
use self::raster::Raster;
pub use self::window::{Picture, Window};
use crate::read::{Blob, Stream, decoding};

type Directory<'a> = tiff::decoder::Decoder<Stream<'a>>;

/// A GeoTIFF, which many threads can read at once.
pub struct GeoImage {
    /// From columns and rows to the image's own CRS. The outer corner of the first pixel is 0, 0.
    pub world_from_pixel: DAffine2,
    /// What it says of that CRS.
    pub crs: Declared,
    raster: Raster,
    mask: Option<Raster>,
    colours: Colours,
}

impl GeoImage {
    /// Opens an image, and finds all that is wrong with it short of decoding every pixel.
    pub fn open(blob: &Blob) -> Result<Self> {
        let is_tiff = matches!(blob.read(0..4)?[..], [b'I', b'I', 42 | 43, 0] | [b'M', b'M', 0, 42 | 43]);
        ensure!(is_tiff, "it is not a TIFF; `gdal_translate -of COG` converts other images");
        let mut directory = decoding("its directory", || Directory::new(Stream::new(blob, 0..blob.size)))?;
        let raster = Raster::of(blob, &mut directory)?;
        let (world_from_pixel, crs) = georeference::read(&mut directory)?;
        let colours = Colours::of(&mut directory, &raster)?;
        let mask = find_mask(blob, &mut directory, raster.size)?;
        let image = Self { world_from_pixel, crs, raster, mask, colours };
        image.read(Window { min: UVec2::ZERO, max: UVec2::ONE })?;
        Ok(image)
    }

    /// Its columns and rows.
    pub fn size(&self) -> UVec2 {
        self.raster.size
    }

    /// The cells of a grid whose windows can be read without decoding anything twice.
    pub fn block_size(&self) -> UVec2 {
        self.raster.block_size()
    }

    /// The pixels of a window, which lies within the image. Those without data are transparent.
    pub fn read(&self, window: Window) -> Result<Picture> {
        let mut pixels = self.colours.pixels(&self.raster.read(window)?);
        if let Some(mask) = &self.mask {
            let hidden = pixels.iter_mut().zip(mask.read(window)?).filter(|(_, shown)| *shown == 0);
            hidden.for_each(|(pixel, _)| *pixel = [0; 4]);
        }
        Ok(Picture { window, pixels })
    }
}

/// The mask of the full image, among the overviews and theirs.
fn find_mask(blob: &Blob, directory: &mut Directory, size: UVec2) -> Result<Option<Raster>> {
    const MASK: u32 = 4;
    while directory.more_images() {
        decoding("a later directory", || directory.next_image())?;
        if directory.find_tag_unsigned(Tag::NewSubfileType)? == Some(MASK) {
            let mask = Raster::of(blob, directory)?;
            ensure!(mask.size == size && mask.bands == 1, "its mask does not fit its pixels");
            return Ok(Some(mask));
        }
    }
    Ok(None)
}
