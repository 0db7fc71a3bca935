//! Takes heights from one vertical datum to another, by way of the ellipsoid and a geoid grid at each end.

use anyhow::{Result, bail};
use proj_core::AreaOfUse;

use super::metres;
use super::route::{UNKNOWN_ACCURACY, distance};
use super::shift::{DatumShift, Lack, Setting, named_grids};
use super::stage::{self, GridList, Stage};
use crate::datum::Datum;
use crate::epsg::operations::{GEOIDS, Geoid};
use crate::grid::Purpose;
use crate::system::System;
use crate::vertical::Surface;

/// NOAA's VERTCON, the one pair of vertical datums with a grid of its own that lidar often meets: what to add to
/// NGVD29 for NAVD88, in three parts that meet at these longitudes.
const VERTCON_DATUMS: [u32; 2] = [5102, 5103];
const VERTCON_FILES: [(&str, f64); 3] =
    [("us_noaa_vertconw.tif", -107.0), ("us_noaa_vertconc.tif", -89.0), ("us_noaa_vertcone.tif", 180.0)];

/// The stages that change the surface from which heights count, and the datum with them.
#[derive(Default)]
pub(super) struct HeightChange {
    pub stages: Vec<Stage>,
    /// What to say of the grids.
    pub notes: Vec<String>,
    /// The shifts between them, without their stages.
    pub shifts: Vec<DatumShift>,
}

/// How a surface lies above the ellipsoid of some datum.
struct Separation {
    datum: Datum,
    grids: GridList,
    note: String,
}

/// The error for heights that cannot be converted with the grids at hand.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct NoGeoid(pub String);

impl HeightChange {
    pub fn new(surfaces: [&Surface; 2], datums: [&Datum; 2], setting: Setting) -> Result<Self> {
        if let [Surface::Datum(from, _), Surface::Datum(to, _)] = surfaces
            && ([*from, *to] == VERTCON_DATUMS || [*to, *from] == VERTCON_DATUMS)
        {
            return Self::vertcon(if *from == VERTCON_DATUMS[0] { 1.0 } else { -1.0 }, setting);
        }
        let start = separation(surfaces[0], datums[0], datums[1], setting)?;
        let end = separation(surfaces[1], datums[1], datums[0], setting)?;
        let first = start.as_ref().map_or(datums[0], |it| &it.datum);
        let last = end.as_ref().map_or(datums[1], |it| &it.datum);

        let mut change = Self::default();
        change.shift(DatumShift::new(datums[0], first, true, setting)?);
        start.iter().for_each(|separation| change.lift(separation, 1.0));
        change.shift(DatumShift::new(first, last, false, setting)?);
        end.iter().for_each(|separation| change.lift(separation, -1.0));
        change.shift(DatumShift::new(last, datums[1], true, setting)?);
        Ok(change)
    }

    fn vertcon(sign: f64, setting: Setting) -> Result<Self> {
        let longitude = setting.places.first().map_or(0.0, |place| place[0]);
        let (file, _) =
            VERTCON_FILES.into_iter().find(|part| longitude <= part.1).unwrap_or(VERTCON_FILES[2]);
        let grids = covering(named_grids(file, Purpose::Heights, setting.grids)?, setting)?
            .map_err(|Lack(lack)| NoGeoid(format!("heights between NGVD29 and NAVD88 take {lack}")))?;
        let note =
            format!("heights go between NGVD29 and NAVD88 by {}, which is accurate to 0.02 m", grids.names());
        // In GTX it has millimetres.
        let unit = if grids.names().to_ascii_lowercase().ends_with(".gtx") { 0.001 } else { 1.0 };
        Ok(Self {
            stages: vec![Stage::HeightGrid { grids, sign: sign * unit }],
            notes: vec![note],
            shifts: Vec::new(),
        })
    }

    fn shift(&mut self, mut shift: DatumShift) {
        self.stages.append(&mut shift.stages);
        self.shifts.push(shift);
    }

    fn lift(&mut self, separation: &Separation, sign: f64) {
        self.stages.push(Stage::HeightGrid { grids: separation.grids.clone(), sign });
        self.notes.push(separation.note.clone());
    }
}

/// `None` for the ellipsoid itself. A geoid on one of the two datums saves a shift, and so goes first.
fn separation(surface: &Surface, own: &Datum, other: &Datum, setting: Setting) -> Result<Option<Separation>> {
    let (code, name) = match surface {
        Surface::Ellipsoid | Surface::Unknown => return Ok(None),
        Surface::Grids(names) => {
            match covering(named_grids(names, Purpose::Heights, setting.grids)?, setting)? {
                Ok(grids) => {
                    let note = format!(
                        "heights are converted by the geoid {}, which the CRS itself names",
                        grids.names()
                    );
                    return Ok(Some(Separation { datum: own.clone(), grids, note }));
                }
                Err(Lack(lack)) => bail!(NoGeoid(format!("the CRS names {lack}"))),
            }
        }
        Surface::Datum(code, name) => (*code, name),
    };
    let holds_middle = |area: &AreaOfUse| setting.places.first().is_none_or(|&it| distance(area, it) == 0.0);
    let is_wanted =
        |geoid: &&Geoid| geoid.vertical_datum == code && geoid.area.as_ref().is_none_or(holds_middle);
    let with_datum =
        |geoid: &'static Geoid| Some((geoid, System::of_code(geoid.geographic)?.datum()?.clone()));
    let mut geoids: Vec<_> = GEOIDS.iter().filter(is_wanted).filter_map(with_datum).collect();
    geoids.sort_by_cached_key(|(geoid, datum)| {
        let millimetres = (geoid.accuracy.unwrap_or(UNKNOWN_ACCURACY) * 1000.0) as u32;
        (!datum.is_same(own) && !datum.is_same(other), millimetres, std::cmp::Reverse(geoid.code))
    });

    let (mut lacking, mut too_small) = (Vec::new(), None);
    for (geoid, datum) in geoids {
        let open = |name: &String| setting.grids.open(name, Purpose::Heights).transpose();
        let Some(grid) = geoid.files.iter().find_map(open).transpose()? else {
            lacking.extend(Some(&*geoid.files[0]).filter(|name| !lacking.contains(name)));
            continue;
        };
        match covering(Ok(GridList { grids: vec![grid], may_miss: false }), setting)? {
            Ok(grids) => {
                let accuracy = geoid
                    .accuracy
                    .map_or("of unknown accuracy".into(), |it| format!("accurate to {}", metres(it)));
                let note = format!(
                    "heights above {name} are converted by the geoid {}, which is {accuracy}",
                    grids.names()
                );
                return Ok(Some(Separation { datum, grids, note }));
            }
            Err(lack) => too_small = too_small.or(Some(lack)),
        }
    }
    lacking.truncate(3);
    bail!(NoGeoid(
        match too_small.or_else(|| (!lacking.is_empty()).then(|| Lack::of_files(&lacking.join(" or ")))) {
            Some(Lack(lack)) => format!("heights above {name} take {lack}"),
            None => format!("no datum grid is known for heights above {name} here"),
        }
    ))
}

/// Only the middle is tried: a geoid may end at a coast or a border, within the corners of a site.
fn covering(grids: Result<GridList, Lack>, setting: Setting) -> Result<Result<GridList, Lack>> {
    let Ok(list) = &grids else { return Ok(grids) };
    let stages = [Stage::HeightGrid { grids: list.clone(), sign: 1.0 }];
    Ok(stage::first_miss(&stages, setting.places.get(..1).unwrap_or_default())?
        .map(Lack::of_cover)
        .map_or(grids, Err))
}
