//! The pixels of an image, with its mask and the meaning of its bands.

use anyhow::{Result, ensure};
use glam::UVec2;
use tiff::tags::Tag;

use super::colours::Colours;
use super::raster::Raster;
use super::{Directory, Picture, Window};
use crate::read::{Blob, decoding};

/// Pixels that many threads can read at once.
pub struct Pixels {
    pub(super) raster: Raster,
    pub(super) mask: Option<Raster>,
    pub(super) colours: Colours,
}

impl Pixels {
    /// It leaves the directory at its last image.
    pub(super) fn of_tiff(blob: &Blob, directory: &mut Directory) -> Result<Self> {
        let raster = Raster::of(blob, directory)?;
        let colours = Colours::of(directory, &raster)?;
        let pixels = Self { mask: find_mask(blob, directory, raster.size)?, raster, colours };
        pixels.picture(Window { min: UVec2::ZERO, max: UVec2::ONE })?;
        Ok(pixels)
    }

    pub(super) fn size(&self) -> UVec2 {
        self.raster.size
    }

    pub(super) fn block_size(&self) -> UVec2 {
        self.raster.block_size()
    }

    pub(super) fn picture(&self, window: Window) -> Result<Picture> {
        let mut pixels = self.colours.pixels(&self.raster.read(window)?);
        if let Some(mask) = &self.mask {
            let hidden = pixels.iter_mut().zip(mask.read(window)?).filter(|(_, shown)| *shown == 0);
            hidden.for_each(|(pixel, _)| *pixel = [0; 4]);
        }
        Ok(Picture { window, pixels })
    }

    /// Red, green and blue at each of some columns and rows, in the image's own depth. Pixels without data have none.
    pub fn samples(&self, places: &[UVec2]) -> Result<Vec<Option<[u16; 3]>>> {
        let (block_size, bands) = (self.block_size(), self.raster.bands);
        let block_of = |index: usize| (places[index] / block_size).to_array();
        let mut order: Vec<_> = (0..places.len()).map(|index| (block_of(index), index)).collect();
        order.sort_by_key(|(block, _)| *block);
        let mut found = vec![None; places.len()];
        for group in order.chunk_by(|a, b| a.0 == b.0) {
            let window = Window::around(group.iter().map(|&(_, index)| places[index]));
            let samples = self.raster.read(window)?;
            let mask = self.mask.as_ref().map(|mask| mask.read(window)).transpose()?;
            for &(_, index) in group {
                let at = window.index_of(places[index]);
                let is_shown = mask.as_ref().is_none_or(|mask| mask[at] != 0);
                found[index] = self.colours.sample(&samples[at * bands..][..bands]).filter(|_| is_shown);
            }
        }
        Ok(found)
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
