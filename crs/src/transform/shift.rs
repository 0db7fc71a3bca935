//! Chooses the route between two geodetic datums that the grids at hand allow, and says what it is worth.

use anyhow::{Context, Result, bail};
use glam::DAffine3;

use super::route::{self, Basis, Fit, Leg, Route, UNKNOWN_ACCURACY};
use super::stage::{self, GridList, Stage};
use super::{WHERE_GRIDS_GO, metres};
use crate::datum::{Datum, Stated};
use crate::ellipsoid::{Ellipsoid, Geodetic};
use crate::epsg::operations::{self, Step};
use crate::grid::{Grids, Purpose};
use crate::helmert::{Helmert, Shift};

/// What a choice rests on.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    /// Where the points lie, with their middle first.
    pub places: &'a [Geodetic],
    pub grids: &'a Grids,
}

/// The way from one datum to another.
#[derive(Default)]
pub(super) struct DatumShift {
    pub stages: Vec<Stage>,
    pub note: Option<String>,
    /// The codes of EPSG's transformations in it.
    pub codes: Vec<u32>,
}

/// Why a route cannot be taken: the grids that it lacks, in words.
pub(super) struct Lack(pub String);

impl DatumShift {
    pub fn new(from: &Datum, to: &Datum, keeps_height: bool, setting: Setting) -> Result<Self> {
        if from.is_same(to) {
            let named = [from, to].into_iter().find(|datum| datum.is_named());
            let is_guess = [from, to].iter().any(|it| !it.is_named() && it.stated.is_none());
            let note = named.filter(|_| is_guess).map(|datum| {
                format!("one CRS names no datum, and is taken to be on {datum}, whose ellipsoid it has")
            });
            return Ok(Self { note, ..Self::default() });
        }
        let mut better: Option<(Lack, f64)> = None;
        for route in route::routes(from, to, setting.places) {
            let is_stated =
                route.legs.iter().any(|leg| matches!(leg.basis, Basis::Stated(_, Stated::Grids(_))));
            let is_outside = matches!(route.fit, Fit::Outside { .. });
            // Far from its own area, a shift would be a worse answer than the name of the grid that is needed.
            if is_outside && (better.is_some() || route.legs.iter().any(Leg::needs_grid)) {
                continue;
            }
            match stages(&route, keeps_height, setting)? {
                Ok(stages) => {
                    let mut note = describe(&route, [from, to]);
                    note.extend(disagreement(&route, &stages, [from, to], setting));
                    if let Some((Lack(lack), accuracy)) = better.filter(|it| it.1 < route.accuracy()) {
                        // EPSG gives 0 m for a transformation that defines its datum.
                        note += &match accuracy > 0.0 {
                            true => format!("; an accuracy of {} takes {lack}", metres(accuracy)),
                            false => format!("; the exact way takes {lack}"),
                        };
                    }
                    let codes = route.legs.iter().filter_map(Leg::listed).map(|it| it.code).collect();
                    return Ok(Self { stages, note: Some(note), codes });
                }
                Err(Lack(lack)) if is_stated => bail!("the CRS names {lack}"),
                Err(lack) => better = better.or(Some((lack, route.accuracy()))),
            }
        }
        match better {
            Some((Lack(lack), _)) => bail!("the way from the datum {from} to {to} takes {lack}"),
            None => bail!(
                "no transformation is known from the datum {from} to {to}; if you have one, give the CRS as a \
                 PROJ string with +towgs84 or +nadgrids"
            ),
        }
    }

    /// All stages as one shift, if none is a grid.
    pub fn as_one(&self) -> Option<Shift> {
        let join = |before: DAffine3, stage: &Stage| match stage {
            Stage::Helmert { helmert, .. } => Some(helmert.matrices[0] * before),
            _ => None,
        };
        self.stages.iter().try_fold(DAffine3::IDENTITY, join).map(Helmert::parameters)
    }
}

fn stages(route: &Route, keeps_height: bool, setting: Setting) -> Result<Result<Vec<Stage>, Lack>> {
    let (mut stages, mut lacking) = (Vec::new(), Vec::new());
    for leg in &route.legs {
        let mut steps = match leg.basis {
            Basis::Listed(operation) => operation.steps.clone(),
            Basis::Stated(datum, Stated::Shift(shift)) => {
                vec![Step::Helmert(Helmert::new(*shift, [datum.ellipsoid, Ellipsoid::WGS84]).into())]
            }
            Basis::Stated(_, Stated::Grids(names)) => {
                match named_grids(names, Purpose::Datum, setting.grids)? {
                    Ok(grids) => {
                        stages.push(Stage::DatumGrid { grids, is_reversed: leg.is_reversed, keeps_height })
                    }
                    Err(lack) => return Ok(Err(lack)),
                }
                continue;
            }
            Basis::Assumed(_) => continue,
        };
        if leg.is_reversed {
            steps = steps.iter().rev().map(Step::reversed).collect();
        }
        for step in steps {
            match step {
                Step::Helmert(helmert) if helmert.moves_nothing() => {}
                Step::Helmert(helmert) => stages.push(Stage::Helmert { helmert, keeps_height }),
                Step::Grid { code, is_reversed } => {
                    let files = operations::grid_files(code);
                    let open = |(name, runs_back): &(String, bool)| {
                        let grid = setting.grids.open(name, Purpose::Datum).transpose()?;
                        Some(grid.map(|grid| (grid, is_reversed != *runs_back)))
                    };
                    match files.iter().find_map(open).transpose()? {
                        Some((grid, is_reversed)) => {
                            let grids = GridList { grids: vec![grid], may_miss: false };
                            stages.push(Stage::DatumGrid { grids, is_reversed, keeps_height });
                        }
                        None => {
                            lacking.push(files.first().map_or(format!("of EPSG:{code}"), |it| it.0.clone()))
                        }
                    }
                }
            }
        }
    }
    if !lacking.is_empty() {
        return Ok(Err(Lack::of_files(&lacking.join(" and "))));
    }
    Ok(stage::first_miss(&stages, setting.places)?.map(Lack::of_cover).map_or(Ok(stages), Err))
}

impl Lack {
    pub fn of_files(names: &str) -> Self {
        Self(format!("the datum grid {names}, which is lacking: {WHERE_GRIDS_GO}"))
    }

    pub fn of_cover(names: String) -> Self {
        Self(format!("the datum grid {names}, which does not cover all the points"))
    }
}

/// The grids of PROJ's `+nadgrids` or `+geoidgrids`, where `@` marks one that may be absent.
pub(super) fn named_grids(names: &str, purpose: Purpose, grids: &Grids) -> Result<Result<GridList, Lack>> {
    let mut list = GridList { grids: Vec::new(), may_miss: false };
    for name in names.split(',') {
        let file = name.trim_start_matches('@');
        match grids.open(file, purpose).context("the CRS names a grid")? {
            Some(grid) => list.grids.push(grid),
            None if file == "null" => list.may_miss = true,
            None if file == name => return Ok(Err(Lack::of_files(name))),
            None => {}
        }
    }
    Ok(if list.grids.is_empty() { Err(Lack::of_files(&names.replace('@', ""))) } else { Ok(list) })
}

fn describe(route: &Route, [from, to]: [&Datum; 2]) -> String {
    let name = |leg: &Leg| match leg.basis {
        Basis::Listed(operation) => format!("\"{}\" (EPSG:{})", operation.name, operation.code),
        Basis::Stated(_, Stated::Shift(_)) => "the shift that the CRS itself states".into(),
        Basis::Stated(_, Stated::Grids(names)) => format!("the grid {names}, which the CRS itself names"),
        Basis::Assumed(datum) => {
            format!("taking {datum} for WGS 84, since no transformation is known for it here")
        }
    };
    let legs = route.legs.iter().map(name).collect::<Vec<_>>().join(" and ");
    let accuracy = metres(route.accuracy());
    let worth = match route.fit {
        Fit::Outside { .. } => "the points lie outside its area of use, so they may be far off".into(),
        _ if route.accuracy() >= UNKNOWN_ACCURACY => "its accuracy is not known".into(),
        Fit::Middle => format!("it is accurate to {accuracy}, but some points lie outside its area of use"),
        _ => format!("it is accurate to {accuracy}"),
    };
    format!("positions go from {} to {} by {legs}; {worth}", from.short_name(), to.short_name())
}

/// How far a stated shift lands from EPSG's best, since files carry stale and made-up ones.
fn disagreement(route: &Route, stages: &[Stage], datums: [&Datum; 2], setting: Setting) -> Option<String> {
    route.legs.iter().find(|leg| matches!(leg.basis, Basis::Stated(_, Stated::Shift(_))))?;
    let [from, to] =
        datums.map(|it| Datum { stated: it.stated.clone().filter(|_| it.code.is_none()), ..it.clone() });
    let routes = route::routes(&from, &to, setting.places);
    let is_plain = |route: &&Route| route.legs.iter().all(|leg| leg.listed().is_some() && !leg.needs_grid());
    let best = routes.iter().filter(|route| route.fit <= Fit::Middle).find(is_plain)?;
    let [own, listed] = [stages, &self::stages(best, true, setting).ok()?.ok()?].map(|stages| {
        let [longitude, latitude, _] = stage::run(stages, *setting.places.first()?).ok()?;
        Some(to.ellipsoid.cartesian([longitude, latitude, 0.0]))
    });
    let (distance, accuracy) = ((own?.distance(listed?) * 100.0).round() / 100.0, metres(best.accuracy()));
    Some(format!(
        ", but it lands {} from EPSG's best shift here, which is accurate to {accuracy}",
        metres(distance)
    ))
}
