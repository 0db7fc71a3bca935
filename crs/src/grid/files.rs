//! Finds grids on the disk by their names, and opens each once.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex};

use anyhow::{Context, Result, ensure};
use clod_core::parallel::lock;

use super::{Grid, Purpose, geotiff, raw};

/// The grid files that may be used.
#[derive(Default)]
pub struct Grids {
    files: Vec<PathBuf>,
    opened: Mutex<HashMap<PathBuf, Arc<Grid>>>,
}

impl Grids {
    /// The grids in `folder`, and after them those in the folders of `PROJ_DATA`.
    pub fn new(folder: Option<&Path>) -> Result<Self> {
        let list = |folder: &Path| {
            files_in(folder).with_context(|| format!("cannot read the folder of grids {}", folder.display()))
        };
        let mut files = folder.map(list).transpose()?.unwrap_or_default();
        files.extend(Self::of_environment().files.iter().cloned());
        Ok(Self { files, ..Self::default() })
    }

    /// The grids in the folders of `PROJ_DATA`, which like `PATH` may name some that do not exist.
    pub fn of_environment() -> &'static Self {
        static GRIDS: LazyLock<Grids> = LazyLock::new(|| {
            let folders = std::env::var_os("PROJ_DATA").unwrap_or_default();
            let files = std::env::split_paths(&folders).flat_map(|it| files_in(&it).unwrap_or_default());
            Grids { files: files.collect(), ..Grids::default() }
        });
        &GRIDS
    }

    /// The grid with a name, if it is at hand. `BETA2007.gsb` and `de_adv_BETA2007.tif` stand in for each other.
    pub(crate) fn open(&self, name: &str, purpose: Purpose) -> Result<Option<Arc<Grid>>> {
        let wanted = Path::new(name);
        let older_format = if purpose == Purpose::Datum { "gsb" } else { "gtx" };
        let is_other_form = |file: &&PathBuf| {
            let extension = file.extension().unwrap_or_default();
            ["tif", older_format].iter().any(|it| extension.eq_ignore_ascii_case(it))
                && is_namesake(file, wanted)
        };
        let by_path = Some(wanted).filter(|path| path.components().count() > 1 && path.is_file());
        let by_name = || self.files.iter().find(|file| file.ends_with(wanted));
        let Some(path) =
            by_path.or_else(|| by_name().or_else(|| self.files.iter().find(is_other_form)).map(|it| &**it))
        else {
            return Ok(None);
        };
        let mut opened = lock(&self.opened);
        if !opened.contains_key(path) {
            let grid =
                Grid::read(path).with_context(|| format!("cannot read the grid {}", path.display()))?;
            opened.insert(path.into(), Arc::new(grid));
        }
        let grid = &opened[path];
        let (band, what) = match purpose {
            Purpose::Datum => (&grid.east, "shifts of longitude and latitude"),
            Purpose::Heights => (&grid.up, "heights"),
        };
        ensure!(!band.is_empty(), "the grid {} holds no {what}", path.display());
        Ok(Some(grid.clone()))
    }
}

fn files_in(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut files = folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
    files.sort();
    Ok(files)
}

/// Whether two names are one, but for the country, perhaps a state, and the agency before PROJ's GeoTIFFs.
fn is_namesake(one: &Path, other: &Path) -> bool {
    let [one, other] =
        [one, other].map(|path| path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase());
    let adds_source = |long: &str, short: &str| {
        let source = long.strip_suffix(short).and_then(|source| source.strip_suffix('_'));
        source.is_some_and(|source| matches!(source.split('_').count(), 2 | 3))
    };
    one == other || adds_source(&one, &other) || adds_source(&other, &one)
}

impl Grid {
    fn read(path: &Path) -> Result<Self> {
        let mut start = [0; 8];
        File::open(path)?.read_exact(&mut start).context("it is too short to be one")?;
        let mut grid = match &start {
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => geotiff::read(path)?,
            b"NUM_OREC" => raw::read_ntv2(path)?,
            _ => raw::read_gtx(path)?,
        };
        grid.name = path.file_name().unwrap_or_default().to_string_lossy().into();
        for band in [&mut grid.east, &mut grid.north, &mut grid.up] {
            band.sort_by(|one, other| one.cell_area().total_cmp(&other.cell_area()));
        }
        Ok(grid)
    }
}
