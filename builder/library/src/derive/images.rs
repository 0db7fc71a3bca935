//! Finds the orthophotos of a run, and places them on a layer.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};
use clod_core::parallel;
use clod_core::space::Rect;
use clod_formats::image::Photo;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::options::ColorOptions;
use super::step::Inapplicable;
use crate::crs::{self, Frame, Grids};
use crate::placement::{Placement, frame_of};
use crate::source::{Input, find_images, sidecars_of, some_of};

pub struct Image {
    pub file: Input,
    pub photo: Photo,
    /// The frame that its coordinates are in.
    pub frame: Frame,
    /// A box around it, in the site's coordinates.
    pub footprint: Rect,
    /// What was assumed, or how accurate the conversion is.
    note: Option<String>,
    /// Tells it from any other, and from itself in another place.
    identity: String,
}

impl Image {
    /// `given` overrules what it says of its CRS.
    fn open(file: Input, given: Option<&Frame>, site: &Frame, grids: &Grids, area: Rect) -> Result<Self> {
        let sidecars = sidecars_of(&file)?;
        let photo = Photo::open(&file.blob(), &sidecars)?;
        let frame = given.cloned().map_or_else(|| frame_of(&photo.georeference), Ok)?;
        ensure!(
            frame.crs.is_some() || site.crs.is_none() || photo.is_placed_by_world_file,
            "it has no CRS; name one with --image-crs, or give `--image-crs site` if it is the site's"
        );
        let placement = Placement::in_frame(&photo.georeference, &frame, site, grids)?;
        let footprint = placement.footprint(area);
        // Its edges may bulge between the places that were converted.
        let footprint = footprint.grown(footprint.size().map(|size| size.max(0.0) / 100.0));
        // A fingerprint does not see all of a large file, so its date counts too.
        let identity = json!([
            file.fingerprint()?,
            file.stamp.version,
            sidecars.world,
            sidecars.auxiliary,
            frame.crs,
            placement.note()
        ])
        .to_string();
        Ok(Self { file, photo, frame, footprint, note: placement.note(), identity })
    }
}

pub struct Images {
    /// Those that meet the layer, in the order given.
    pub used: Vec<Image>,
    /// Stands for all that were given, so that it stays the same as the layer grows.
    pub digest: String,
    pub notes: Vec<String>,
}

/// Fails unless some image meets the area.
pub fn open_all(options: &ColorOptions, site: &Frame, grids: &Grids, area: Rect) -> Result<Images> {
    let given = options.image_crs.as_deref().map(|text| match text {
        "site" => anyhow::Ok(site.clone()),
        _ => Ok(Frame::of(&crs::option("--image-crs", text)?, None)),
    });
    let given = given.transpose()?;
    let open = |file: Input| {
        Image::open(file.clone(), given.as_ref(), site, grids, area).with_context(|| unusable(&file))
    };
    let all: Vec<Image> =
        parallel::map(find_images(&options.images)?, open).into_iter().collect::<Result<_>>()?;
    let digest = all.iter().fold(Sha256::new(), |hash, image| hash.chain_update(&image.identity)).finalize();
    let (images, missing): (Vec<_>, Vec<_>) = all.into_iter().partition(|image| image.footprint.meets(&area));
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
        let cause =
            format!("{file} misses the cloud{others}: it covers {lies}, and the points {points}{doubt}");
        bail!(Inapplicable(cause));
    }
    let mut by_note = BTreeMap::<String, Vec<&Image>>::new();
    images.iter().for_each(|image| {
        image.note.iter().for_each(|note| by_note.entry(note.clone()).or_default().push(image))
    });
    by_note.extend(
        (!missing.is_empty()).then(|| ("beside the cloud, and not used".into(), missing.iter().collect())),
    );
    let notes = by_note.iter().map(|(note, images)| format!("{}: {note}", names(images))).collect();
    Ok(Images { used: images, digest: format!("{digest:.32x}"), notes })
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

pub fn unusable(file: &Input) -> String {
    format!("cannot use {file}")
}
