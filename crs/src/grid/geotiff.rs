//! PROJ's Geodetic TIFF grids: an image for each nested grid, with GDAL's metadata to say what its bands mean.

use std::collections::HashMap;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use tiff::decoder::DecodingResult;
use tiff::tags::Tag;

use super::Grid;
use super::lattice::{Lattice, Layout};
use crate::unit::SURVEY_FOOT;

type Decoder = tiff::decoder::Decoder<BufReader<File>>;

const GDAL_METADATA: Tag = Tag::Unknown(42112);

/// The items of GDAL's metadata, by their name and band.
#[derive(Clone, Default)]
struct Metadata(HashMap<(String, Option<usize>), String>);

impl Metadata {
    fn read(decoder: &mut Decoder) -> Result<Self> {
        let Some(xml) = decoder.find_tag(GDAL_METADATA)? else { return Ok(Self::default()) };
        let xml = xml.into_string()?;
        let document = roxmltree::Document::parse(&xml)?;
        let items = document.descendants().filter_map(|item| {
            let band = item.attribute("sample").and_then(|band| band.parse().ok());
            Some(((item.attribute("name")?.to_owned(), band), item.text()?.trim().to_owned()))
        });
        Ok(Self(items.collect()))
    }

    fn get(&self, name: &str, band: Option<usize>) -> Option<&str> {
        self.0.get(&(name.to_owned(), band)).map(String::as_str)
    }

    fn number(&self, name: &str, band: usize) -> Result<Option<f64>> {
        self.get(name, Some(band))
            .map(str::parse)
            .transpose()
            .with_context(|| format!("its {name} is no number"))
    }
}

fn open(path: &Path) -> Result<Decoder> {
    Ok(Decoder::new(BufReader::new(File::open(path)?))?)
}

pub(super) fn read(path: &Path) -> Result<Grid> {
    let (mut decoder, mut grid) = (open(path)?, Grid::default());
    let first = Metadata::read(&mut decoder)?;
    for image in 0.. {
        let is_overview =
            decoder.find_tag_unsigned::<u32>(Tag::NewSubfileType)?.is_some_and(|it| it & 1 != 0);
        if !is_overview {
            // Nested grids need not repeat what the first says.
            let own = Metadata::read(&mut decoder)?;
            let is_like_first =
                own.get("TYPE", None).is_none_or(|kind| Some(kind) == first.get("TYPE", None));
            let mut metadata = if is_like_first { first.clone() } else { Metadata::default() };
            metadata.0.retain(|key, _| key.0 != "SCALE" && key.0 != "OFFSET");
            metadata.0.extend(own.0);
            add_image(&mut grid, path, image, &mut decoder, &metadata)?;
        }
        if !decoder.more_images() {
            break;
        }
        decoder.next_image()?;
    }
    Ok(grid)
}

fn add_image(
    grid: &mut Grid,
    path: &Path,
    image: usize,
    decoder: &mut Decoder,
    metadata: &Metadata,
) -> Result<()> {
    let layout = layout(decoder)?;
    let bands = decoder.find_tag_unsigned(Tag::SamplesPerPixel)?.unwrap_or(1);
    let is_planar = decoder.find_tag_unsigned(Tag::PlanarConfiguration)? == Some(2u16);
    let no_data = decoder.find_tag(Tag::GdalNodata)?.map(|it| it.into_string()).transpose()?;
    let no_data = no_data.and_then(|text| text.trim().parse::<f64>().ok());
    let usual: &[&str] = match metadata.get("TYPE", None) {
        Some("HORIZONTAL_OFFSET" | "GEOGRAPHIC_3D_OFFSET") => &["latitude_offset", "longitude_offset"],
        Some(kind) if kind.starts_with("VERTICAL_OFFSET") || kind == "ELLIPSOIDAL_HEIGHT_OFFSET" => {
            &["vertical_offset"]
        }
        Some(kind) => bail!("grids of the type {kind} are not supported"),
        None if bands == 1 => &["vertical_offset"],
        None => &["latitude_offset", "longitude_offset"],
    };
    let is_described = (0..bands).any(|band| metadata.get("DESCRIPTION", Some(band)).is_some());
    for band in 0..bands {
        let meaning =
            if is_described { metadata.get("DESCRIPTION", Some(band)) } else { usual.get(band).copied() };
        let is_west = metadata.get("positive_value", Some(band)) == Some("west");
        let (lattices, is_angle) = match meaning.unwrap_or_default() {
            "longitude_offset" => (&mut grid.east, true),
            "latitude_offset" => (&mut grid.north, true),
            "geoid_undulation" | "hydroid_height" | "vertical_offset" | "ellipsoidal_height_offset" => {
                (&mut grid.up, false)
            }
            _ => continue,
        };
        let unit = match (is_angle, metadata.get("UNITTYPE", Some(band))) {
            (true, None | Some("arc-second" | "arc-seconds")) => 1.0 / 3600.0,
            (true, Some("radian")) => 1f64.to_degrees(),
            (true, Some("degree")) | (false, None | Some("metre" | "meter" | "m")) => 1.0,
            (false, Some("US survey foot")) => SURVEY_FOOT,
            (_, Some(unit)) => bail!("its unit, {unit}, is not known"),
        } * if is_west { -1.0 } else { 1.0 };
        let scale = metadata.number("SCALE", band)?.unwrap_or(1.0);
        let offset = metadata.number("OFFSET", band)?.unwrap_or(0.0);

        let path = path.to_owned();
        let load = move |block: usize| {
            let plane = layout.blocks()[0] * layout.blocks()[1];
            let (chunk, skip, step) =
                if is_planar { (band * plane + block, 0, 1) } else { (block, band, bands) };
            let mut decoder = open(&path)?;
            decoder.seek_to_image(image)?;
            let raw = numbers(decoder.read_chunk(chunk.try_into()?)?)?.into_iter().skip(skip).step_by(step);
            let is_missing = |raw: f64| no_data.is_some_and(|it| it as f32 == raw as f32);
            Ok(raw
                .map(|raw| if is_missing(raw) { f32::NAN } else { ((offset + scale * raw) * unit) as f32 })
                .collect())
        };
        let mut lattice = Lattice::new(layout, Box::new(load))?;
        lattice.is_biquadratic = metadata.get("interpolation_method", None) == Some("biquadratic");
        lattices.push(lattice);
    }
    Ok(())
}

fn layout(decoder: &mut Decoder) -> Result<Layout> {
    let mut doubles = |tag| decoder.get_tag_f64_vec(tag).context("it has no place on the earth");
    let (scale, tie) = (doubles(Tag::ModelPixelScaleTag)?, doubles(Tag::ModelTiepointTag)?);
    ensure!(scale.len() >= 2 && tie.len() >= 6, "it has no place on the earth");
    let keys = decoder.find_tag_unsigned_vec::<u16>(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
    let to_node = if is_pixel_area(&keys) { 0.5 } else { 0.0 };
    let step = [scale[0], -scale[1]];
    let pair = |(x, y): (u32, u32)| [x as usize, y as usize];
    Ok(Layout {
        origin: [0, 1].map(|axis| tie[3 + axis] + (to_node - tie[axis]) * step[axis]),
        step,
        nodes: pair(decoder.dimensions()?),
        block: pair(decoder.chunk_dimensions()),
    })
}

fn numbers(chunk: DecodingResult) -> Result<Vec<f64>> {
    fn widened<T: Into<f64>>(values: Vec<T>) -> Vec<f64> {
        values.into_iter().map(Into::into).collect()
    }
    Ok(match chunk {
        DecodingResult::F32(values) => widened(values),
        DecodingResult::F64(values) => values,
        DecodingResult::I16(values) => widened(values),
        DecodingResult::U16(values) => widened(values),
        DecodingResult::I32(values) => widened(values),
        DecodingResult::U32(values) => widened(values),
        _ => bail!("its samples are of a type that grids do not have"),
    })
}

/// Whether a key directory ties the corners of pixels to the map, and not their middles.
fn is_pixel_area(directory: &[u16]) -> bool {
    const RASTER_TYPE: u16 = 1025;
    const PIXEL_IS_POINT: u16 = 2;
    !directory.as_chunks().0.iter().skip(1).any(|entry| *entry == [RASTER_TYPE, 0, 1, PIXEL_IS_POINT])
}
