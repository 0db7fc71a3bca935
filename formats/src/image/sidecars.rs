//! The small files that say where an image lies.

use anyhow::{Context, Result, anyhow};
use clod_core::crs::Declared;
use glam::{DAffine2, DVec2};

use super::raster::no_data_in;

/// The text of each that lies beside an image.
#[derive(Clone, Debug, Default)]
pub struct Sidecars {
    /// Its world file.
    pub world: Option<String>,
    /// Its `.prj` file.
    pub prj: Option<String>,
    /// The `.aux.xml` file in which GDAL keeps what a format has no place for.
    pub auxiliary: Option<String>,
}

#[derive(Default)]
pub(super) struct Auxiliary {
    pub world_from_pixel: Option<DAffine2>,
    pub crs: Option<Declared>,
    pub no_data: Option<u16>,
}

impl Sidecars {
    pub(super) fn world_file(&self) -> Result<Option<DAffine2>> {
        let Some(text) = &self.world else { return Ok(None) };
        // Programs write it with the decimal sign of their locale.
        let [a, d, b, e, x, y] = six_numbers(text.replace(',', ".").split_whitespace())
            .context("its world file does not start with six numbers")?;
        // It names the middle of the first pixel.
        let (across, down) = (DVec2::new(a, d), DVec2::new(b, e));
        Ok(Some(DAffine2::from_cols(across, down, DVec2::new(x, y) - across / 2.0 - down / 2.0)))
    }

    pub(super) fn crs(&self) -> Option<Declared> {
        self.prj.as_deref().map(Declared::in_text)
    }

    pub(super) fn auxiliary(&self) -> Result<Auxiliary> {
        let Some(text) = &self.auxiliary else { return Ok(Auxiliary::default()) };
        let document =
            roxmltree::Document::parse(text).map_err(|cause| anyhow!("its .aux.xml is damaged: {cause}"))?;
        let text_of = |tag: &str| document.descendants().find(|node| node.has_tag_name(tag))?.text();
        let transform = |text: &str| {
            let [x, a, b, y, d, e] = six_numbers(text.split(','))
                .context("the GeoTransform in its .aux.xml is not six numbers")?;
            anyhow::Ok(DAffine2::from_cols_array(&[a, d, b, e, x, y]))
        };
        Ok(Auxiliary {
            world_from_pixel: text_of("GeoTransform").map(transform).transpose()?,
            crs: text_of("SRS").or(text_of("WKT")).map(Declared::in_text),
            no_data: text_of("NoDataValue").and_then(no_data_in),
        })
    }
}

fn six_numbers<'a>(words: impl Iterator<Item = &'a str>) -> Option<[f64; 6]> {
    words.take(6).map(|word| word.trim().parse().ok()).collect::<Option<Vec<f64>>>()?.try_into().ok()
}
