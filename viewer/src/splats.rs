//! A slice as the GPU draws it: 16 bytes a point, in pages of points that lie close together.
//!
//! | Word | High bits | Low 8 bits |
//! | --- | --- | --- |
//! | 0 | x: 24 | cLoD |
//! | 1 | y: 24 | the class that it is shown in |
//! | 2 | z: 23, withheld: 1 | the filtered column, high byte |
//! | 3 | paint, a colour or a column: 24 | the filtered column, low byte |
//!
//! Numbers count steps within the slice's own range, so they keep their precision however large the site's
//! coordinates or GPS times are. The same texels stay in memory, for picking and for a GPU that is lost.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::LazyLock;

use clod_core::derived::{self, IMAGE_COLOUR, image_depth, shown_classes};
use clod_core::format::{Layer, Manifest};
use clod_core::lod::{LAST_LEVEL, Lod};
use clod_core::points::{ColourDepth, Points};
use clod_core::record::Kind;
use clod_core::space::Bounds;
use glam::{DVec3, UVec3, Vec3A};
use serde::{Deserialize, Serialize};

use crate::look::{Look, Source};
pub use crate::shape::PAGE_POINTS;
use crate::shape::Shapes;

const POSITION_STEPS: UVec3 = UVec3::new((1 << 24) - 1, (1 << 24) - 1, (1 << 23) - 1);

/// The colour of a point that has none, in a layer that does.
const GREY: u32 = 0x96_96_96;

/// Out of 255: the intensity that leaves a landscape's colour as it is.
const PLAIN_INTENSITY: u32 = 142;

/// The part of a cLoD within its level, by the top bits of its fraction: a logarithm a point costs too much.
static FRACTIONS: LazyLock<[f64; 1024]> =
    LazyLock::new(|| std::array::from_fn(|top| Lod::new(0, (top as u32) << 22 | 1 << 21).value(0)));

#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Texel([u32; 4]);

impl Texel {
    #[inline]
    fn at(position: [f64; 3], origin: DVec3, steps_per_unit: DVec3, clod: u32) -> Self {
        let [x, y, z] = ((DVec3::from(position) - origin) * steps_per_unit).to_array().map(rounded);
        Self([x << 8 | clod, y << 8, z << 9, 0])
    }

    #[inline]
    pub fn steps(self) -> UVec3 {
        UVec3::new(self.0[0] >> 8, self.0[1] >> 8, self.0[2] >> 9)
    }

    #[inline]
    pub fn clod(self) -> u32 {
        self.0[0] & 255
    }

    pub fn class(self) -> u8 {
        self.0[1] as u8
    }

    pub fn is_withheld(self) -> bool {
        self.0[2] & 256 != 0
    }

    /// The code of the painted column, unless the point has no value in it.
    pub fn painted(self) -> Option<u32> {
        Some(self.0[3] >> 8).filter(|&code| code != 0)
    }

    pub fn filtered(self) -> u32 {
        (self.0[2] & 255) << 8 | self.0[3] & 255
    }
}

/// How codes in a texel stand for numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Scale {
    pub zero: f64,
    pub step: f64,
}

impl Scale {
    #[inline]
    pub fn value(self, code: u32) -> f64 {
        self.zero + f64::from(code) * self.step
    }

    /// Codes from 1 to `most` for some values; 0 is for those that are no number. `unit` is the step
    /// between the values of an integer column, which the codes keep where they can.
    fn encode(values: &[f64], unit: Option<f64>, most: u32) -> (Self, Vec<u32>) {
        let finite = values.iter().copied().filter(|value| value.is_finite());
        let (low, high) = finite.fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)));
        let step = ((high - low) / f64::from(most - 1)).max(unit.unwrap_or(1e-15 * low.abs().max(1e-3)));
        let code = |value: &f64| if value.is_finite() { ((value - low) / step + 1.5) as u32 } else { 0 };
        (Self { zero: low - step, step }, values.iter().map(code).collect())
    }

    /// The lowest and the highest 16-bit code whose values lie in a range.
    pub fn codes_within(self, range: [f64; 2]) -> [u32; 2] {
        let [low, high] = range.map(|end| (end - self.zero) / self.step);
        match ((low - 1e-3).ceil().max(1.0), (high + 1e-3).floor().min(65535.0)) {
            (low, high) if low <= high => [low as u32, high as u32],
            _ => [1, 0],
        }
    }
}

/// The columns that texels carry besides those that all have.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExtraColumns {
    pub paint: Source,
    pub filter: Option<String>,
}

impl ExtraColumns {
    /// Whether texels with these columns can be drawn in a look.
    pub fn suits(&self, look: &Look) -> bool {
        (!look.source.needs_paint() || self.paint == look.source)
            && look.filter.as_ref().is_none_or(|filter| self.filter.as_ref() == Some(&filter.column))
    }

    /// Whether texels with these columns depend on the stored column of that name.
    pub fn reads(&self, name: &str) -> bool {
        let painted: &[&str] = match &self.paint {
            Source::Rgb if IMAGE_COLOUR.contains(&name) => return true,
            Source::Rgb | Source::Original => &["red", "green", "blue"],
            Source::Returns => &["return_number", "number_of_returns"],
            Source::Landscape => &["intensity"],
            Source::Column(name) => &[name],
            _ => &[],
        };
        ["classification", derived::CLASS, "withheld"].iter().chain(painted).any(|it| *it == name)
            || self.filter.as_deref() == Some(name)
    }
}

/// [`PAGE_POINTS`] texels.
#[derive(Clone, Copy, Debug)]
pub struct Page {
    /// Their box, in steps.
    pub middle: Vec3A,
    pub half: Vec3A,
}

/// [`Splats`] as they are decoded, and as a worker sends them.
#[derive(Serialize, Deserialize)]
pub struct Decoded {
    #[serde(with = "crate::plain_bytes")]
    texels: Vec<Texel>,
    len: usize,
    origin: [f64; 3],
    step: [f64; 3],
    clod: Scale,
    extras: ExtraColumns,
    paint: Option<Scale>,
    filter: Option<Scale>,
}

#[derive(Debug)]
pub struct Splats {
    /// Whole pages: the last one is filled up with zeros.
    pub texels: Vec<Texel>,
    pub pages: Vec<Page>,
    len: usize,
    /// The world position of step zero, and the world size of a step.
    pub origin: DVec3,
    pub step: DVec3,
    pub clod: Scale,
    pub extras: ExtraColumns,
    /// `None` if the layer lacks the column.
    pub paint: Option<Scale>,
    pub filter: Option<Scale>,
    /// They improve as neighbours arrive.
    pub shapes: Rc<RefCell<Shapes>>,
}

impl Decoded {
    pub fn new(points: &Points, layer: &Layer, manifest: &Manifest, extras: ExtraColumns) -> Self {
        let (low, high) = points.positions.iter().fold((DVec3::MAX, DVec3::MIN), |(low, high), &position| {
            (low.min(position.into()), high.max(position.into()))
        });
        let step = ((high - low) / POSITION_STEPS.as_dvec3()).max(DVec3::splat(1e-18));
        let (clod, clods) = clod_codes(points, layer);
        let per_unit = step.recip();
        let placed = |(&position, clod): (&[f64; 3], u32)| Texel::at(position, low, per_unit, clod);
        let mut unsorted: Vec<_> = points.positions.iter().zip(clods).map(placed).collect();
        let class = shown_classes(points, layer);
        for (point, Texel(words)) in unsorted.iter_mut().enumerate() {
            words[1] |= u32::from(class(point));
        }
        for (Texel(words), &withheld) in
            unsorted.iter_mut().zip(raw(points, layer, "withheld").unwrap_or(&[]))
        {
            words[2] |= u32::from(withheld != 0) << 8;
        }
        let paint = paint_codes(points, layer, manifest, &extras.paint).map(|(scale, codes)| {
            unsorted.iter_mut().zip(codes).for_each(|(Texel(words), code)| words[3] |= code << 8);
            scale
        });
        let filtered =
            extras.filter.as_ref().and_then(|name| column_codes(points, layer, manifest, name, 65535));
        let filter = filtered.map(|(scale, codes)| {
            for (Texel(words), code) in unsorted.iter_mut().zip(codes) {
                (words[2], words[3]) = (words[2] | code >> 8, words[3] | code & 255);
            }
            scale
        });

        let order = tile_order(&unsorted);
        let mut texels = Vec::with_capacity(order.len().next_multiple_of(PAGE_POINTS));
        texels.extend(order.iter().map(|&index| unsorted[index as usize]));
        texels.resize(order.len().next_multiple_of(PAGE_POINTS), Texel::default());
        Self { texels, len: order.len(), origin: low.into(), step: step.into(), clod, extras, paint, filter }
    }
}

impl From<Decoded> for Splats {
    fn from(Decoded { texels, len, origin, step, clod, extras, paint, filter }: Decoded) -> Self {
        let pages: Vec<_> = texels[..len].chunks(PAGE_POINTS).map(page_of).collect();
        let shapes = Rc::new(Shapes::unfitted(pages.len()).into());
        Self {
            texels,
            pages,
            len,
            origin: origin.into(),
            step: step.into(),
            clod,
            extras,
            paint,
            filter,
            shapes,
        }
    }
}

impl Splats {
    /// The number of points.
    pub fn len(&self) -> usize {
        self.len
    }

    /// The index of a point among the `points` that these were made from. Only a pick asks, so it is not kept.
    pub fn stored_index(&self, points: &Points, point: usize) -> usize {
        let placed = points.positions.iter().map(|&at| Texel::at(at, self.origin, self.step.recip(), 0));
        tile_order(&placed.collect::<Vec<_>>())[point] as usize
    }

    #[inline]
    pub fn position(&self, steps: UVec3) -> DVec3 {
        self.origin + steps.as_dvec3() * self.step
    }

    pub fn bounds(&self) -> Bounds {
        Bounds { min: self.origin.into(), max: self.position(POSITION_STEPS).into() }
    }

    /// The whole number of steps, within the slice, that comes nearest to a world position.
    pub fn steps_near(&self, position: DVec3) -> UVec3 {
        ((position - self.origin) / self.step).as_uvec3().min(POSITION_STEPS)
    }

    /// The lowest and the highest corner of a page's box.
    pub fn corners_of(&self, page: usize) -> [DVec3; 2] {
        let Page { middle, half } = self.pages[page];
        [middle - half, middle + half].map(|corner| self.position(corner.as_uvec3()))
    }

    /// The indices of the points of a page.
    pub fn points_of(&self, page: usize) -> Range<usize> {
        page * PAGE_POINTS..self.len().min((page + 1) * PAGE_POINTS)
    }
}

fn raw<'a>(points: &'a Points, layer: &Layer, name: &str) -> Option<&'a [u64]> {
    points.column(layer.column_index(name)?)
}

fn clod_codes(points: &Points, layer: &Layer) -> (Scale, impl Iterator<Item = u32>) {
    let fractions = &*FRACTIONS;
    let value = |lod: Lod| f64::from(lod.level()) + fractions[(lod.fraction() >> 22) as usize];
    // Doubles lie many levels down. Sharing the highest code, they leave the others their precision.
    let (lowest, highest) = points.lods.iter().fold((Lod::MAX, Lod(0)), |(lowest, highest), &lod| {
        (lowest.min(lod), if lod.level() < LAST_LEVEL { highest.max(lod) } else { highest })
    });
    let (zero, step) = (value(lowest), ((value(highest) - value(lowest)) / 255.0).max(1e-6));
    let codes = points.lods.iter().map(move |&lod| rounded((value(lod) - zero) * step.recip()).min(255));
    (Scale { zero: zero - f64::from(layer.top_level), step }, codes)
}

fn column_codes(
    points: &Points,
    layer: &Layer,
    manifest: &Manifest,
    name: &str,
    most: u32,
) -> Option<(Scale, Vec<u32>)> {
    let (values, unit): (Vec<_>, _) = if name == "clod" {
        (points.lods.iter().map(|lod| lod.value(layer.top_level)).collect(), None)
    } else if let Some(axis) = ["x", "y"].iter().position(|axis| *axis == name) {
        (points.positions.iter().map(|position| position[axis]).collect(), None)
    } else {
        let index = layer.column_index(name)?;
        let column = &layer.columns[index];
        let no_data = manifest.no_data(layer, column);
        if matches!(column.kind, Kind::U8 | Kind::U16)
            && no_data.is_empty()
            && column.scale > 0.0
            && most >> (8 * column.kind.size()) > 0
        {
            let codes = raw(points, layer, name)?.iter().map(|&raw| u32::from(raw as u16) + 1).collect();
            return Some((Scale { zero: column.offset - column.scale, step: column.scale }, codes));
        }
        let unit = (!column.kind.is_float()).then_some(column.scale.abs());
        (no_data.values(points, layer, index)?, unit)
    };
    Some(Scale::encode(&values, unit, most))
}

fn paint_codes(
    points: &Points,
    layer: &Layer,
    manifest: &Manifest,
    paint: &Source,
) -> Option<(Scale, Vec<u32>)> {
    let raw = |name| raw(points, layer, name);
    match paint {
        Source::Column(name) => column_codes(points, layer, manifest, name, (1 << 24) - 1),
        Source::Landscape => {
            let bulk = layer.statistics.columns.get("intensity").filter(|it| it.low < it.high);
            let codes = bulk.zip(raw("intensity")).map(|(bulk, values)| {
                let per_step = 255.0 / (bulk.high - bulk.low);
                values
                    .iter()
                    .map(|&it| rounded(((it as f64 - bulk.low) * per_step).clamp(0.0, 255.0)))
                    .collect()
            });
            Some((Scale::default(), codes.unwrap_or_else(|| vec![PLAIN_INTENSITY; points.len()])))
        }
        Source::Returns => {
            let kind = |(&number, &of): (&u64, &u64)| match (number, of) {
                (_, ..=1) => 1,
                (..=1, _) => 2,
                _ if number < of => 3,
                _ => 4,
            };
            let kinds = raw("return_number")?.iter().zip(raw("number_of_returns")?).map(kind);
            Some((Scale { zero: -1.0, step: 1.0 }, kinds.collect()))
        }
        Source::Rgb | Source::Original => {
            let depth = image_depth(layer).filter(|_| *paint == Source::Rgb);
            let may_have_colour = layer.statistics.has_colour || manifest.has_partial_statistics();
            (may_have_colour || depth.is_some()).then(|| (Scale::default(), colours(points, layer, depth)))
        }
        _ => None,
    }
}

/// The original colours as `0xBBGGRR`, under those from an image if the depth of that is given.
fn colours(points: &Points, layer: &Layer, image_depth: Option<u32>) -> Vec<u32> {
    const ORIGINAL: [&str; 3] = ["red", "green", "blue"];
    let mut colours = vec![GREY; points.len()];
    let mut paint = |names: [&str; 3], span: Range<usize>, shift: u32, skips_black: bool| {
        let [Some(red), Some(green), Some(blue)] = names.map(|name| raw(points, layer, name)) else { return };
        for index in span {
            let samples = [red[index], green[index], blue[index]];
            if !skips_black || samples != [0; 3] {
                let [r, g, b] = samples.map(|sample| (sample >> shift).min(255) as u32);
                colours[index] = r | g << 8 | b << 16;
            }
        }
    };
    // Some scanners fill only 10 or 12 of the 16 bits. Without statistics, all 16 are assumed.
    let brightest = ORIGINAL.iter().filter_map(|name| layer.statistics.columns.get(*name));
    let brightest = brightest.map(|column| (column.max as u16).max(256)).max().unwrap_or(u16::MAX);
    for (run, span) in points.spans().filter(|(run, _)| run.colour != ColourDepth::None) {
        let shift = if run.colour == ColourDepth::Eight { 0 } else { brightest.ilog2() - 7 };
        paint(ORIGINAL, span, shift, false);
    }
    if let Some(bits) = image_depth {
        paint(IMAGE_COLOUR, 0..points.len(), bits - 8, true);
    }
    colours
}

/// Sorts points into 8 × 8 tiles along a Z curve, so that a page covers little ground and can be culled.
fn tile_order(texels: &[Texel]) -> Vec<u32> {
    const SPREAD: [usize; 8] = [0, 1, 4, 5, 16, 17, 20, 21];
    let tile = |texel: &Texel| SPREAD[(texel.0[0] >> 29) as usize] | SPREAD[(texel.0[1] >> 29) as usize] << 1;
    let mut starts = [0; 65];
    texels.iter().for_each(|texel| starts[tile(texel) + 1] += 1);
    (1..starts.len()).for_each(|next| starts[next] += starts[next - 1]);
    let mut order = vec![0; texels.len()];
    for (index, texel) in texels.iter().enumerate() {
        let place = &mut starts[tile(texel)];
        order[*place] = index as u32;
        *place += 1;
    }
    order
}

fn page_of(texels: &[Texel]) -> Page {
    // A coordinate fills the high bits of its word, so whole words sort as the coordinates do.
    let (mut low, mut high) = ([u32::MAX; 4], [0; 4]);
    for Texel(words) in texels {
        low = std::array::from_fn(|word| low[word].min(words[word]));
        high = std::array::from_fn(|word| high[word].max(words[word]));
    }
    let [low, high] = [low, high].map(|words| Texel(words).steps().as_vec3a());
    Page { middle: low.midpoint(high), half: (high - low) / 2.0 }
}

/// Rounds a number from 0 to 2³². Adding 2⁵² leaves it in the mantissa, much faster than a checked cast.
#[inline]
fn rounded(number: f64) -> u32 {
    (number + (1u64 << 52) as f64).to_bits() as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_filter_on_integers_is_exact_and_drops_what_is_no_number() {
        let (scale, codes) = Scale::encode(&[100.0, 100.5, 900.0, f64::NAN], Some(0.5), 65535);
        let passing = |range| {
            let [low, high] = scale.codes_within(range);
            codes.iter().map(|code| (low..=high).contains(code)).collect::<Vec<_>>()
        };
        assert_eq!(passing([100.5, 900.0]), [false, true, true, false]);
        assert_eq!(passing([-1e300, 100.4]), [true, false, false, false]);
        assert_eq!(passing([1e9, 1e10]), [false; 4]);
    }

    #[test]
    fn gps_times_keep_their_microseconds() {
        let times = [4e8, 4e8 + 1e-3, 4e8 + 9.0];
        let (scale, codes) = Scale::encode(&times, None, (1 << 24) - 1);
        assert!(times.iter().zip(codes).all(|(time, code)| (scale.value(code) - time).abs() < 1e-6));
    }
}
