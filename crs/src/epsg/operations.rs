//! EPSG's transformations, as `proj-core` holds them.
//!
//! Only its table is used. Its own choice among them passes over prime meridians, falls back on another
//! transformation point by point, and takes a thinned sample that it carries for Canada's grid.

use std::ops::Range;
use std::sync::{Arc, LazyLock, Mutex};

use clod_core::parallel::lock;
use glam::{DAffine3, DMat3};
use proj_core::{
    AreaOfUse, CoordinateOperation, CoordinateOperationId, GridDefinition, GridError, GridHandle,
    GridProvider, GridShiftDirection, OperationMethod, SelectionOptions,
};

use super::{ETRS89, WGS84, ellipsoid_of};
use crate::helmert::{Helmert, Shift};

/// Where EPSG's codes of transformations lie.
const CODES: Range<u32> = 1024..16000;

/// Added to a code, this gives the same transformation with PROJ's GeoTIFF for its grid.
const WITH_PROJ_GRID: u32 = 9_900_000;
const WITH_PROJ_GRID_NAME: &str = " (PROJ GeoTIFF grid)";

/// A transformation between two geodetic datums.
pub(crate) struct Operation {
    pub name: String,
    pub code: u32,
    pub datums: [u32; 2],
    /// In metres.
    pub accuracy: Option<f64>,
    pub areas: Vec<AreaOfUse>,
    pub is_superseded: bool,
    pub steps: Vec<Step>,
}

#[derive(Clone)]
pub(crate) enum Step {
    Helmert(Box<Helmert>),
    /// The grid of the transformation with a code.
    Grid {
        code: u32,
        is_reversed: bool,
    },
}

impl Step {
    pub fn reversed(&self) -> Self {
        match self {
            Self::Helmert(helmert) => Self::Helmert(helmert.reversed().into()),
            &Self::Grid { code, is_reversed } => Self::Grid { code, is_reversed: !is_reversed },
        }
    }
}

pub(crate) static OPERATIONS: LazyLock<Vec<Operation>> = LazyLock::new(|| {
    let operation = |listed: CoordinateOperation| {
        Some(Operation {
            code: listed.id?.0,
            datums: datums(&listed)?,
            steps: steps(&listed)?,
            accuracy: listed.accuracy.map(|it| it.meters),
            is_superseded: listed.superseded,
            areas: listed.areas_of_use.into_vec(),
            name: listed.name,
        })
    };
    CODES.filter_map(lookup).filter(|listed| !listed.deprecated).filter_map(operation).collect()
});

fn lookup(code: u32) -> Option<CoordinateOperation> {
    proj_core::lookup_operation(CoordinateOperationId(code))
}

fn datums(listed: &CoordinateOperation) -> Option<[u32; 2]> {
    Some([listed.source_datum_epsg?, listed.target_datum_epsg?])
}

fn steps(listed: &CoordinateOperation) -> Option<Vec<Step>> {
    let [from, to] = datums(listed)?;
    let ellipsoids = [ellipsoid_of(from)?, ellipsoid_of(to)?];
    Some(match &listed.method {
        OperationMethod::Helmert { params: it } => {
            let shift = [it.dx(), it.dy(), it.dz(), it.rx(), it.ry(), it.rz(), it.ds()];
            vec![Step::Helmert(Helmert::new(shift, ellipsoids).into())]
        }
        OperationMethod::GeocentricAffine { params } => {
            let matrix = DMat3::from_cols_array(&params.matrix()).transpose();
            let there = DAffine3::from_mat3_translation(matrix, params.translation().into());
            vec![Step::Helmert(Helmert { ellipsoids, matrices: [there, there.inverse()] }.into())]
        }
        OperationMethod::GridShift { .. } => vec![Step::Grid { code: listed.id?.0, is_reversed: false }],
        // EPSG does not say which way round a part is meant, but its datums do.
        OperationMethod::Concatenated { steps: parts } => {
            let (mut reached, mut all) = (from, Vec::new());
            for part in parts {
                let part = lookup(part.operation_id.0)?;
                let (own, [start, end]) = (steps(&part)?, datums(&part)?);
                if start == reached {
                    all.extend(own);
                    reached = end;
                } else {
                    all.extend(own.iter().rev().map(Step::reversed));
                    reached = Some(start).filter(|_| end == reached)?;
                }
            }
            Some(all).filter(|_| reached == to)?
        }
        _ => return None,
    })
}

/// The files that can be the grid of a transformation, PROJ's first, and whether each runs the other way.
pub(crate) fn grid_files(code: u32) -> Vec<(String, bool)> {
    let file = |listed: CoordinateOperation| {
        let OperationMethod::GridShift { direction, .. } = listed.method else { return None };
        // The library tells the name of a grid only to the provider that it asks for the file.
        let asked = Arc::new(AskedFor::default());
        let [from, to] = [listed.source_crs_epsg?, listed.target_crs_epsg?].map(proj_core::lookup_epsg);
        let options = SelectionOptions::new().with_operation(listed.id?).with_grid_provider(asked.clone());
        let _ =
            proj_core::Transform::from_horizontal_components_with_selection_options(&from?, &to?, options);
        let name = lock(&asked.0).take()?;
        is_readable(&name).then_some((name, direction == GridShiftDirection::Reverse))
    };
    let with_proj_grid = lookup(code + WITH_PROJ_GRID).filter(|it| it.name.ends_with(WITH_PROJ_GRID_NAME));
    with_proj_grid.into_iter().chain(lookup(code)).filter_map(file).collect()
}

fn is_readable(name: &str) -> bool {
    [".tif", ".gsb", ".gtx"].iter().any(|extension| name.to_ascii_lowercase().ends_with(extension))
}

#[derive(Default)]
struct AskedFor(Mutex<Option<String>>);

impl GridProvider for AskedFor {
    fn definition(&self, grid: &GridDefinition) -> Result<Option<GridDefinition>, GridError> {
        *lock(&self.0) = grid.resource_names.first().cloned();
        Err(GridError::Unavailable(grid.name.clone()))
    }

    fn load(&self, _: &GridDefinition) -> Result<Option<GridHandle>, GridError> {
        Ok(None)
    }
}

/// A grid of the heights of a vertical datum above the ellipsoid of a geodetic one.
pub(crate) struct Geoid {
    pub code: u32,
    pub vertical_datum: u32,
    /// The geographic system in which the grid lies.
    pub geographic: u32,
    pub accuracy: Option<f64>,
    pub area: Option<AreaOfUse>,
    pub files: Vec<String>,
}

pub(crate) static GEOIDS: LazyLock<Vec<Geoid>> = LazyLock::new(|| {
    let lookup = |code| proj_core::lookup_vertical_grid_operation(CoordinateOperationId(code));
    let geoid = |code| {
        let with_proj_grid =
            lookup(code + WITH_PROJ_GRID).filter(|it| it.name.ends_with(WITH_PROJ_GRID_NAME));
        let forms: Vec<_> = with_proj_grid.into_iter().chain(lookup(code)).collect();
        let files = forms.iter().flat_map(|it| it.grid.resource_names.first()).filter(|it| is_readable(it));
        let (files, listed): (Vec<_>, _) = (files.cloned().collect(), forms.into_iter().next()?);
        Some(Geoid {
            code,
            vertical_datum: listed.target_vertical_datum_epsg?,
            geographic: listed.grid_horizontal_crs_epsg?,
            accuracy: listed.accuracy.map(|it| it.meters),
            area: listed.area_of_use.or(listed.grid.area_of_use),
            files: Some(files).filter(|files| !files.is_empty())?,
        })
    };
    CODES.filter_map(geoid).collect()
});

/// The single shifts from a datum to some others, with `None` for each transformation that is none.
fn shifts(from: u32, to: &[u32]) -> impl Iterator<Item = Option<DAffine3>> {
    OPERATIONS.iter().filter_map(move |operation| {
        let way =
            (0..2).find(|&way| operation.datums[way] == from && to.contains(&operation.datums[1 - way]))?;
        Some(if let [Step::Helmert(helmert)] = &operation.steps[..] {
            Some(helmert.matrices[way])
        } else {
            None
        })
    })
}

/// Whether a datum is known to lie more than a few metres from WGS 84, or is tied to it by grids alone.
pub(crate) fn is_far_from_wgs84(datum: u32) -> bool {
    let shifts: Vec<_> = shifts(datum, &[WGS84, ETRS89]).collect();
    let has_grids_alone = !shifts.is_empty() && shifts.iter().all(Option::is_none);
    has_grids_alone || shifts.iter().flatten().any(|shift| shift.translation.length() > 10.0)
}

/// Whether a shift to WGS 84 is one of a datum's own, give or take a metre.
pub(crate) fn is_listed_shift(datum: u32, &[x, y, z, ..]: &Shift) -> bool {
    let own = shifts(datum, &[WGS84]).flatten().chain((datum == WGS84).then_some(DAffine3::IDENTITY));
    own.into_iter().any(|shift| shift.translation.distance([x, y, z].into()) < 1.0)
}
