//! An orthophoto to take colours from: a TIFF, a JPEG or a PNG, with the files that lie beside it.

use anyhow::{Context, Result};

use super::plain::Plain;
use super::{Georeference, Pixels, Sidecars, directory_of, georeference, is_tiff};
use crate::read::Blob;

/// What is known of an orthophoto before its pixels are read. Thousands can be held.
pub struct Photo {
    /// Where it lies.
    pub georeference: Georeference,
    /// Whether a world file says so, which has no place for a CRS.
    pub is_placed_by_world_file: bool,
    /// The value of a full channel: 255, or what the camera fills of 16 bits.
    pub white: u16,
    /// Whether it has 16 bits. A dark one may fill only 8.
    pub is_wide: bool,
    /// `None` for a TIFF.
    plain: Option<Plain>,
    no_data: Option<u16>,
}

impl Photo {
    /// As in GDAL, an `.aux.xml` overrules the image, and the image its other sidecars.
    pub fn open(blob: &Blob, sidecars: &Sidecars) -> Result<Self> {
        let (plain, size, (white, is_wide), (own_place, own_crs)) = if is_tiff(blob)? {
            let mut directory = directory_of(blob)?;
            let own = georeference::read(&mut directory)?;
            let pixels = Pixels::of_tiff(blob, &mut directory)?;
            (None, pixels.size(), (pixels.colours.white, pixels.colours.is_wide), own)
        } else {
            let plain = Plain::open(blob)?;
            (Some(plain), plain.size, (plain.white(), plain.white() > 255), Default::default())
        };
        let auxiliary = sidecars.auxiliary()?;
        let stated = auxiliary.world_from_pixel.or(own_place);
        let world_from_pixel = match stated {
            Some(stated) => stated,
            None => sidecars.world_file()?.context(
                "it has no georeference, and no world file (.wld, .jgw, .pgw or .tfw) of its name lies beside it",
            )?,
        };
        let crs = auxiliary.crs.or(Some(own_crs).filter(|crs| crs.names_system())).or(sidecars.crs());
        Ok(Self {
            georeference: Georeference::new(size, world_from_pixel, crs.unwrap_or_default())?,
            is_placed_by_world_file: stated.is_none(),
            white,
            is_wide,
            plain,
            no_data: auxiliary.no_data,
        })
    }

    /// An image that is not in tiles is unpacked into a temporary file, lest each look at it decode whole rows.
    pub fn pixels(&self, blob: &Blob) -> Result<Pixels> {
        if let Some(plain) = self.plain {
            return plain.unpack(blob, self.no_data);
        }
        let Pixels { raster, mask, mut colours } = Pixels::of_tiff(blob, &mut directory_of(blob)?)?;
        colours.no_data = self.no_data.or(colours.no_data);
        Ok(Pixels {
            raster: raster.in_tiles()?,
            mask: mask.map(|mask| mask.in_tiles()).transpose()?,
            colours,
        })
    }
}
