//! Colours points from orthophotos: each gets the pixel that it lies in, seen from above.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Context, Result, bail, ensure};
use clod_core::cell::Cell;
use clod_core::format::Layer;
use clod_core::space::Rect;
use clod_formats::image::{Photo, Pixels};
use glam::{DVec2, UVec2};
use indicatif::HumanCount;
use rayon::prelude::*;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::options::ColorOptions;
use super::point::{Point, Values};
use super::report::Report;
use super::step::{Scope, Step, derivation, near};
use crate::Site;
use crate::crs::{self, Frame};
use crate::placement::{Placement, frame_of};
use crate::site::{Derivation, Derivations};
use crate::source::{Input, Spool, find_images, sidecars_of, some_of};

pub const BYTES_PER_THREAD: u64 = 48 << 20;

/// Tiles come back to an image, and opening it may mean unpacking it. So this many stay open, needed or not.
const IMAGES_KEPT: usize = 32;

struct Image {
    file: Input,
    photo: Photo,
    /// The frame that its coordinates are in.
    frame: Frame,
    /// A box around it, in the site's coordinates.
    footprint: Rect,
    /// What was assumed, or how accurate the conversion is.
    note: Option<String>,
    /// Tells it from any other, and from itself in another place.
    identity: String,
}

impl Image {
    /// `given` overrules what it says of its CRS.
    fn open(file: Input, given: Option<&Frame>, site: &Frame, area: Rect) -> Result<Self> {
        let sidecars = sidecars_of(&file)?;
        let photo = Photo::open(&file.blob(), &sidecars)?;
        let frame = given.cloned().map_or_else(|| frame_of(&photo.georeference), Ok)?;
        ensure!(
            frame.crs.is_some() || site.crs.is_none() || photo.is_placed_by_world_file,
            "it has no CRS; name one with --image-crs, or give `--image-crs site` if it is the site's"
        );
        let placement = Placement::in_frame(&photo.georeference, &frame, site)?;
        let footprint = placement.footprint(area);
        // Its edges may bulge between the places that were converted.
        let footprint = footprint.grown(footprint.size().map(|size| size.max(0.0) / 100.0));
        let identity =
            json!([file.fingerprint()?, sidecars.world, sidecars.auxiliary, frame.crs]).to_string();
        Ok(Self { file, photo, frame, footprint, note: placement.note(), identity })
    }
}

struct Opened {
    placement: Placement,
    pixels: Pixels,
}

pub struct Colouring<'a> {
    site: Frame,
    /// Those that meet the layer, in the order given.
    images: Vec<Image>,
    /// By the index of the image.
    opened: BTreeMap<usize, Opened>,
    new_spool: &'a (dyn Fn() -> Spool + Sync),
    derivation: Derivation,
    /// A full channel of the new colours, and of those that the layer has from an earlier run.
    white: u16,
    white_before: u16,
    notes: Vec<String>,
    coloured: AtomicU64,
    /// Whether an earlier run has shown that these images colour some point.
    is_known: bool,
}

impl<'a> Colouring<'a> {
    pub fn new(
        site: &Site,
        layer: &Layer,
        options: &ColorOptions,
        new_spool: &'a (dyn Fn() -> Spool + Sync),
    ) -> Result<Self> {
        let frame = Frame { extent: Some(layer.bounds), ..site.frame() };
        let (images, notes) = open_all(options, &frame, layer.bounds.into())?;
        let earlier = Derivations::of(site.manifest()).get(layer, "color").cloned().unwrap_or_default();
        let brightest = images.iter().map(|image| image.photo.white).max().unwrap_or_default();
        let white_before = earlier.white.unwrap_or(brightest);
        // Tiles of one camera fill more or fewer of their 16 bits, and must not be scaled against each other.
        let white = if brightest > 255 { brightest.max(white_before) } else { brightest };
        let digest =
            images.iter().fold(Sha256::new(), |hash, image| hash.chain_update(&image.identity)).finalize();
        let derivation =
            Derivation { white: Some(white), ..derivation([layer], format_args!("{digest:.32x}")) };
        Ok(Self {
            site: frame,
            images,
            opened: BTreeMap::new(),
            new_spool,
            is_known: earlier.recipe == derivation.recipe,
            derivation,
            white,
            white_before,
            notes,
            coloured: 0.into(),
        })
    }

    /// The samples of an image, or of an earlier run, in the depth of the new colours.
    fn converted(&self, samples: [u16; 3], white: u16) -> Values {
        if (white > 255) == (self.white > 255) {
            samples.map(i32::from)
        } else {
            scaled(samples, white, self.white)
        }
    }

    fn old_colour(&self, point: &Point) -> Values {
        match point.before {
            [0, 0, 0] => scaled(point.colour, point.white, self.white),
            before => self.converted(before.map(|raw| raw as u16), self.white_before),
        }
    }
}

fn scaled(colour: [u16; 3], from: u16, to: u16) -> Values {
    let [from, to] = [from.max(1), to].map(u32::from);
    colour.map(|value| ((u32::from(value).min(from) * to + from / 2) / from) as i32)
}

/// The images that meet an area, and notes on them and the others.
fn open_all(options: &ColorOptions, site: &Frame, area: Rect) -> Result<(Vec<Image>, Vec<String>)> {
    let given = options.image_crs.as_deref().map(|text| match text {
        "site" => anyhow::Ok(site.clone()),
        _ => Ok(Frame::of(&crs::option("--image-crs", text)?, None)),
    });
    let given = given.transpose()?;
    let open =
        |file: Input| Image::open(file.clone(), given.as_ref(), site, area).with_context(|| unusable(&file));
    let all: Vec<Result<Image>> = find_images(&options.images)?.into_par_iter().map(open).collect();
    let (images, missing): (Vec<_>, Vec<_>) = all
        .into_iter()
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .partition(|image| image.footprint.meets(&area));
    let names =
        |images: &[&Image]| some_of(&images.iter().map(|it| it.file.name.clone()).collect::<Vec<_>>());
    if let ([], [first, others @ ..]) = (&images[..], &missing[..]) {
        let others =
            if others.is_empty() { String::new() } else { format!(", as do the other {}", others.len()) };
        let doubt = first
            .note
            .as_ref()
            .map(|note| format!(" ({note}; --image-crs names another)"))
            .unwrap_or_default();
        let (file, lies, points) = (&first.file, in_words(first.footprint), in_words(area));
        bail!("{file} misses the cloud{others}: it covers {lies}, and the points {points}{doubt}");
    }
    let mut by_note = BTreeMap::<String, Vec<&Image>>::new();
    images.iter().for_each(|image| {
        image.note.iter().for_each(|note| by_note.entry(note.clone()).or_default().push(image))
    });
    by_note.extend(
        (!missing.is_empty()).then(|| ("beside the cloud, and not used".into(), missing.iter().collect())),
    );
    let notes = by_note.iter().map(|(note, images)| format!("{}: {note}", names(images))).collect();
    Ok((images, notes))
}

fn in_words(area @ Rect { min, max }: Rect) -> String {
    let places = if area.size()[0] < 10.0 { 5 } else { 0 };
    match min[0] <= max[0] {
        true => format!(
            "x {:.places$} to {:.places$}, y {:.places$} to {:.places$}",
            min[0], max[0], min[1], max[1]
        ),
        false => "no place in the site's CRS".into(),
    }
}

fn unusable(file: &Input) -> String {
    format!("cannot use {file}")
}

impl Step for Colouring<'_> {
    fn name(&self) -> &'static str {
        "color"
    }

    fn derivation(&self) -> Derivation {
        self.derivation.clone()
    }

    fn affected(&self, areas: &[Rect]) -> Result<Scope> {
        Ok(near(areas, [0.0; 2]))
    }

    fn replaced(&self, _: &Derivation) -> Option<Vec<Rect>> {
        let footprints = || self.images.iter().map(|image| image.footprint).collect();
        ((self.white_before > 255) == (self.white > 255)).then(footprints)
    }

    fn prepare(&mut self, tiles: &[(Cell, Rect)]) -> Result<()> {
        let is_needed =
            |&index: &usize| tiles.iter().any(|(_, area)| self.images[index].footprint.meets(area));
        let needed: Vec<usize> = (0..self.images.len()).filter(is_needed).collect();
        if self.opened.len() > IMAGES_KEPT {
            self.opened.retain(|index, _| needed.contains(index));
        }
        // One at a time, as a JPEG is whole in memory while it is unpacked.
        for index in needed {
            if let std::collections::btree_map::Entry::Vacant(entry) = self.opened.entry(index) {
                let Image { file, photo, frame, .. } = &self.images[index];
                let pixels = photo.pixels(&file.clone().with_spool(&(self.new_spool)()).blob());
                let placement = Placement::in_frame(&photo.georeference, frame, &self.site)?;
                entry.insert(Opened { placement, pixels: pixels.with_context(|| unusable(file))? });
            }
        }
        Ok(())
    }

    fn values(&self, _: Cell, points: &[Point]) -> Result<Vec<Values>> {
        let place = |index: usize| DVec2::from_slice(&points[index].position);
        let (area, mut found) = (Rect::around((0..points.len()).map(place)), vec![None; points.len()]);
        for (&image, Opened { placement, pixels }) in &self.opened {
            let Image { file, photo, footprint, .. } = &self.images[image];
            let is_open = |&index: &usize| found[index].is_none() && footprint.contains(place(index).into());
            let pixel_of = |index: usize| {
                let pixel = placement.pixel_at(place(index));
                (pixel.cmpge(DVec2::ZERO).all() && pixel.cmplt(placement.size).all())
                    .then(|| (index, pixel.as_uvec2()))
            };
            let candidates = 0..if footprint.meets(&area) { points.len() } else { 0 };
            let (indices, places): (Vec<usize>, Vec<UVec2>) =
                candidates.filter(is_open).filter_map(pixel_of).unzip();
            for (index, samples) in
                indices.into_iter().zip(pixels.samples(&places).with_context(|| unusable(file))?)
            {
                found[index] = samples.map(|samples| self.converted(samples, photo.white));
            }
        }
        self.coloured.fetch_add(found.iter().flatten().count() as u64, Relaxed);
        Ok(found
            .into_iter()
            .zip(points)
            .map(|(new, point)| new.unwrap_or_else(|| self.old_colour(point)))
            .collect())
    }

    fn conclude(&self, _: &Site, _: &Layer, visited: u64, report: &mut Report) -> Result<()> {
        let coloured = self.coloured.load(Relaxed);
        let names: Vec<String> = self.images.iter().map(|image| image.file.name.clone()).collect();
        ensure!(
            coloured > 0 || self.is_known,
            "{} misses the cloud: no point lies on a pixel with data",
            some_of(&names)
        );
        report.uncovered += visited - coloured;
        report.notes.extend(self.notes.iter().cloned());
        report.notes.extend((coloured < visited).then(|| {
            let (outside, visited) = (HumanCount(visited - coloured), HumanCount(visited));
            format!(
                "{outside} of {visited} points lie outside every image, and keep the colour that they had"
            )
        }));
        Ok(())
    }
}
