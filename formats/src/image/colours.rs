//! What the bands of a TIFF mean.

use anyhow::{Result, bail, ensure};
use glam::UVec2;
use tiff::tags::Tag;

use super::compression::{Compression, Y_CB_CR};
use super::raster::Raster;
use super::{Directory, Window};

const WHITE_IS_ZERO: u16 = 0;
const BLACK_IS_ZERO: u16 = 1;
const RGB: u16 = 2;
const PALETTE: u16 = 3;

const MULTIPLIED_ALPHA: u16 = 1;
const PLAIN_ALPHA: u16 = 2;

pub struct Colours {
    bands: usize,
    /// The bands of red, green and blue. All are the first in a grey image or one with a palette.
    sources: [usize; 3],
    /// For red, green, blue and alpha: the level of each value that a sample can have.
    levels: [Vec<u8>; 4],
    alpha_band: Option<usize>,
    is_multiplied: bool,
    pub no_data: Option<u16>,
    /// The value of a full channel in a [sample](Self::sample).
    pub white: u16,
    /// Whether samples are of 16 bits, however few of those they fill.
    pub is_wide: bool,
}

impl Colours {
    pub fn of(directory: &mut Directory, raster: &Raster) -> Result<Self> {
        let &Raster { bands, bits, no_data, .. } = raster;
        let extras: Vec<u16> = directory.find_tag_unsigned_vec(Tag::ExtraSamples)?.unwrap_or_default();
        // Other extra bands, such as near infrared, are not shown.
        let alpha = extras.iter().position(|kind| [MULTIPLIED_ALPHA, PLAIN_ALPHA].contains(kind));
        let alpha_band = alpha.map(|extra| bands - extras.len() + extra);
        let has_three = alpha_band.unwrap_or(bands) >= 3;

        let model = directory.get_tag_unsigned(Tag::PhotometricInterpretation)?;
        let sources = match model {
            // GDAL calls an image grey unless it has three or four bands of bytes.
            RGB | BLACK_IS_ZERO if has_three => [0, 1, 2],
            Y_CB_CR if has_three && matches!(raster.compression, Compression::Jpeg { .. }) => [0, 1, 2],
            WHITE_IS_ZERO | BLACK_IS_ZERO | PALETTE => [0; 3],
            _ => bail!(
                "its colours are not RGB, grey or from a palette; convert it with `gdal_translate -of COG`"
            ),
        };
        let values = 1 << bits;
        let ramp = |white: u32| ramp(values, white);
        let white_of = |bands: &[usize]| if bits == 16 { white(raster, bands) } else { Ok(values - 1) };
        let is_plain = ![PALETTE, WHITE_IS_ZERO].contains(&model);
        let white = if is_plain { white_of(&sources)? } else { 255 };
        let [red, green, blue]: [Vec<u8>; 3] = match model {
            PALETTE => palette(&directory.get_tag_u16_vec(Tag::ColorMap)?, values as usize)?,
            WHITE_IS_ZERO => std::array::from_fn(|_| ramp(values - 1).rev().collect()),
            _ => std::array::from_fn(|_| ramp(white).collect()),
        };
        Ok(Self {
            bands,
            sources,
            levels: [red, green, blue, ramp(alpha_band.map_or(Ok(1), |band| white_of(&[band]))?).collect()],
            alpha_band,
            is_multiplied: alpha.is_some_and(|extra| extras[extra] == MULTIPLIED_ALPHA),
            no_data,
            white: white.max(255) as u16,
            is_wide: is_plain && bits == 16,
        })
    }

    /// For grey or for red, green and blue, with or without alpha after them.
    pub fn plain(bands: usize, white: u16, no_data: Option<u16>) -> Self {
        Self {
            bands,
            sources: if bands >= 3 { [0, 1, 2] } else { [0; 3] },
            levels: std::array::from_fn(|_| ramp(u32::from(white) + 1, white.into()).collect()),
            alpha_band: bands.is_multiple_of(2).then_some(bands - 1),
            is_multiplied: false,
            no_data,
            white,
            is_wide: white > 255,
        }
    }

    /// The red, green and blue of a pixel that has data and can be seen. Those of more than 8 bits are as stored.
    pub fn sample(&self, bands: &[u16]) -> Option<[u16; 3]> {
        let channel = |channel: usize| match bands[self.sources[channel]] {
            stored if self.is_wide => stored,
            stored => self.levels[channel][usize::from(stored)].into(),
        };
        let is_seen = !self.lacks_data(bands) && self.alpha_band.is_none_or(|band| bands[band] != 0);
        is_seen.then(|| [0, 1, 2].map(channel))
    }

    #[inline]
    fn lacks_data(&self, bands: &[u16]) -> bool {
        self.no_data.is_some_and(|value| self.sources.iter().all(|&band| bands[band] == value))
    }

    pub fn pixels(&self, samples: &[u16]) -> Vec<[u8; 4]> {
        samples.chunks_exact(self.bands).map(|bands| self.pixel(bands)).collect()
    }

    #[inline]
    fn pixel(&self, bands: &[u16]) -> [u8; 4] {
        if self.lacks_data(bands) {
            return [0; 4];
        }
        let alpha = self.alpha_band.map_or(255, |band| self.levels[3][usize::from(bands[band])]);
        let channel = |channel: usize| {
            let level = self.levels[channel][usize::from(bands[self.sources[channel]])];
            match self.is_multiplied || alpha == 255 {
                true => level.min(alpha),
                false => ((u16::from(level) * u16::from(alpha) + 127) / 255) as u8,
            }
        };
        [channel(0), channel(1), channel(2), alpha]
    }
}

/// The level of each of so many values.
fn ramp(values: u32, white: u32) -> impl DoubleEndedIterator<Item = u8> {
    (0..values).map(move |value| ((value * 255 + white / 2) / white).min(255) as u8)
}

fn palette(map: &[u16], values: usize) -> Result<[Vec<u8>; 3]> {
    ensure!(map.len() == 3 * values, "its palette has {} numbers, and not {}", map.len(), 3 * values);
    Ok([0, 1, 2].map(|channel| map[channel * values..][..values].iter().map(|it| (it >> 8) as u8).collect()))
}

/// The top of the range that some bands of 16 bits use. Most cameras fill only 11 to 14 of them, and say so nowhere.
fn white(raster: &Raster, bands: &[usize]) -> Result<u32> {
    const PROBES: usize = 32;
    const GLINTS_ONE_IN: usize = 1000;
    let whole = Window { min: UVec2::ZERO, max: raster.size };
    let blocks = || whole.cells(raster.block_size());
    let mut count_by_bits = [0; 17];
    // An odd step does not keep to one column of a grid of tiles.
    for block in blocks().step_by((blocks().count() / PROBES) | 1) {
        let samples = raster.read(block.within(whole))?;
        let values =
            samples.chunks_exact(raster.bands).flat_map(|pixel| bands.iter().map(|&band| pixel[band]));
        for value in values.filter(|&value| value > 0 && Some(value) != raster.no_data) {
            count_by_bits[value.ilog2() as usize + 1] += 1;
        }
    }
    let beyond = |bits: usize| count_by_bits[bits + 1..].iter().sum::<usize>();
    let bits = (8..16).find(|&bits| beyond(bits) * GLINTS_ONE_IN < beyond(0)).unwrap_or(16);
    Ok((1 << bits) - 1)
}
