//! Writes the points of a query to files, all or nothing.
//!
//! Files are made in a hidden folder beside their place, and moved there only when every one is complete.

mod file;
mod split;

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use clod_formats::write::csv::CsvPlan;

pub use self::file::Format;
use self::file::{Encoded, Plan, Planner, csv_header, write_after};
pub use self::split::Split;
use self::split::{FileNames, Tile, Tiles, square_name};
use crate::crs::Declared;
use crate::output::{Guard, cannot_write, check_replaceable, staging_folder};
use crate::query::{Assignment, Assignments, Fetching, InvalidArgument, Locator, Query};
use crate::scratch::{Purpose, Scratch};
use crate::site::file_name;
use crate::{Site, text};

/// Files of points, about to be written.
#[derive(Debug)]
pub struct Export {
    /// Rounds the coordinates of LAS, LAZ and COPC to this step, in the site's units. Heights that span too many
    /// such steps, as they do beside degrees, get the finest power of ten that fits.
    pub scale: Option<f64>,
    /// Ends each line of a CSV file with the code of the point's cell in the global grid.
    pub cells: Option<Arc<Locator>>,
    /// Writes the values of some columns in the place of others.
    pub set: Vec<Assignment>,
    folder: PathBuf,
    /// The name of the one file, or what the names of the tiles start with.
    name: String,
    format: Option<Format>,
    split: Option<Split>,
    staging: Scratch,
}

/// What an export wrote.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Exported {
    /// The number of points.
    pub points: u64,
    /// The files with the points.
    pub files: Vec<PathBuf>,
    /// What the user should hear of.
    pub notes: Vec<String>,
}

impl Export {
    /// An export to a file, whose extension picks the format unless one is given.
    ///
    /// With a `split`, the path is the folder for the tiles; or, if it ends like a file, the model of their names.
    pub fn to(path: impl AsRef<Path>, format: Option<Format>, split: Option<Split>) -> Result<Self> {
        let path = path.as_ref();
        let whole_name = path.file_name().unwrap_or_default().to_str();
        let whole_name = whole_name.with_context(|| format!("{} is not a Unicode name", path.display()))?;
        let named = Format::of_name(whole_name);
        let format = format.or(named.map(|named| named.0));
        let parent = path.parent().unwrap_or(path);
        let (folder, name) = match (split, named) {
            (Some(_), None) => (path, String::new()),
            (Some(_), Some((_, stem))) => (parent, format!("{stem}_")),
            (None, _) if format.is_some() => (parent, whole_name.to_owned()),
            (None, _) => {
                let advice = "end its name in .las, .laz, .copc.laz, .ply or .csv";
                return Err(InvalidArgument::new(format!(
                    "cannot tell the format of {}: {advice}",
                    path.display()
                ))
                .into());
            }
        };
        if split.is_none() {
            check_replaceable(path)?;
        }
        let staging = staging_folder(folder, Purpose::Query).with_context(|| cannot_write(path))?;
        Ok(Self {
            scale: None,
            cells: None,
            set: Vec::new(),
            folder: folder.to_owned(),
            name,
            format,
            split,
            staging,
        })
    }

    /// The folder with the unfinished files. It goes when the export is dropped, but not when the process exits.
    pub fn scratch(&self) -> &Path {
        self.staging.path()
    }

    /// Writes the points. `progress` hears how many have been read so far.
    ///
    /// No source of the site, and no file of any site, is overwritten.
    pub fn run(self, site: &Site, query: &Query, progress: impl FnMut(u64)) -> Result<Exported> {
        let (assignments, site) = &Assignments::new(&self.set, site, query)?;
        self.run_guarded(site, query, assignments, &Guard::new(site, None::<&Path>), progress)
    }

    pub(crate) fn run_guarded(
        self,
        site: &Site,
        query: &Query,
        assignments: &Assignments,
        guard: &Guard,
        mut progress: impl FnMut(u64),
    ) -> Result<Exported> {
        if self.split.is_none() {
            guard.check(&self.folder.join(&self.name))?;
        }
        let (query, set) = (&assignments.writing(query), &assignments.targets());
        let fetching = Fetching::setting(site, query, assignments);
        let planner = Planner { site, query, scale: self.scale, cells: self.cells.as_ref(), set };
        let notes = assignments.notes(site.manifest());
        let mut job = Job { export: &self, planner, guard, names: Vec::new(), notes };
        let mut points = 0;
        let count = &mut |part: &Encoded| {
            points += part.points;
            progress(points);
        };
        match self.split {
            None => job.whole(fetching, count)?,
            Some(Split::Source) => job.by_source(fetching, count)?,
            Some(Split::Grid(metres)) => job.by_square(metres, fetching, count)?,
        }

        let files: Vec<PathBuf> = job.names.iter().map(|name| self.folder.join(name)).collect();
        files.iter().try_for_each(|file| check_replaceable(file).and_then(|()| guard.check(file)))?;
        fs::create_dir_all(&self.folder).with_context(|| format!("cannot make {}", self.folder.display()))?;
        for (name, file) in job.names.iter().zip(&files) {
            fs::rename(self.scratch().join(name), file).with_context(|| cannot_write(file))?;
        }
        let is_csv =
            |name: &String| self.format.or(Format::of_name(name).map(|it| it.0)) == Some(Format::Csv);
        let tables = job.names.iter().zip(&files).filter(|(name, _)| is_csv(name));
        job.notes.extend(tables.filter_map(|(_, file)| put_crs_beside(site, file)));
        Ok(Exported { points, files, notes: job.notes })
    }

    /// Writes the points of a query as CSV to a stream, and returns their number.
    pub fn csv(site: &Site, query: &Query, cells: Option<Arc<Locator>>, out: &mut dyn Write) -> Result<u64> {
        Self::csv_setting(site, query, &Assignments::default(), cells, out)
    }

    pub(crate) fn csv_setting(
        site: &Site,
        query: &Query,
        assignments: &Assignments,
        cells: Option<Arc<Locator>>,
        out: &mut dyn Write,
    ) -> Result<u64> {
        let query = &assignments.writing(query);
        let plan = CsvPlan::new(site.manifest(), query)?;
        let (header, plan) = (csv_header(&plan, cells.is_some()), Plan::Csv(plan, cells));
        let mut parts = Fetching::setting(site, query, assignments).map(move |batch| plan.encode(&batch));
        let points = write_after(&header, &mut parts, out)?;
        out.flush()?;
        Ok(points)
    }
}

/// CSV has no place for a CRS, so GIS programs look for a `.prj` file. One that is there may belong to a
/// shapefile, and is left alone. Returns a note if the CRS could not be put there.
fn put_crs_beside(site: &Site, csv: &Path) -> Option<String> {
    let path = csv.with_extension("prj");
    if let Ok(found) = text::read(&path) {
        let advice = "was there already, and is not this site's CRS; a GIS will misplace the points by it";
        return (!site.frame().is_stated_by(&Declared::in_text(&found)))
            .then(|| format!("{} {advice}", path.display()));
    }
    let wkt = site.manifest().crs.as_ref()?.wkt.as_ref()?;
    let cause = fs::File::create_new(&path).and_then(|mut file| file.write_all(wkt.as_bytes())).err()?;
    Some(format!("the CRS was not written to {}: {cause}", path.display()))
}

type Count<'a> = &'a mut dyn FnMut(&Encoded);

struct Job<'a> {
    export: &'a Export,
    planner: Planner<'a>,
    guard: &'a Guard<'a>,
    /// The files that are complete.
    names: Vec<String>,
    notes: Vec<String>,
}

impl Job<'_> {
    fn whole(&mut self, fetching: Fetching, count: Count) -> Result<()> {
        let plan = Arc::new(self.planner.plan(self.export.format.unwrap_or(Format::Laz), None)?);
        let encoder = plan.clone();
        let parts = fetching.map(move |batch| encoder.encode(&batch));
        self.write(self.export.name.clone(), &plan, parts.inspect(|part| part.iter().for_each(&mut *count)))
    }

    fn by_square(&mut self, metres: f64, fetching: Fetching, count: Count) -> Result<()> {
        let format = self.export.format.unwrap_or(Format::Laz);
        let plan = Arc::new(self.planner.plan(format, None)?);
        let encoder = plan.clone();
        let mut tiles = self.gather(Split::Grid(metres), fetching, count, move |_| Some(encoder.clone()))?;
        tiles.filled().into_iter().try_for_each(|tile| {
            let name = format!("{}{}{}", self.export.name, square_name(tile, metres), format.extension());
            self.write(name, &plan, tiles.take(tile))
        })
    }

    fn by_source(&mut self, fetching: Fetching, count: Count) -> Result<()> {
        let (mut names, mut files, mut plans) = (FileNames::default(), Vec::new(), BTreeMap::new());
        for source in self.planner.sources()? {
            let (name, format) = names.claim(file_name(&source.entry), self.export.format);
            let name = format!("{}{name}", self.export.name);
            self.guard.check(&self.export.folder.join(&name))?;
            if file_name(&source.entry) != source.entry.name {
                self.notes.push(format!("the points of {} go to {name}", source.entry.name));
            }
            let tile = [source.layer as i64, source.entry.id.into()];
            let plan = Arc::new(self.planner.plan(format, Some(&source))?);
            let was_empty = source.entry.points == 0 && self.planner.query.filter.is_everything();
            files.push((tile, name, plan.clone(), was_empty));
            plans.insert(tile, plan);
        }
        let mut tiles = self.gather(Split::Source, fetching, count, move |tile| plans.get(&tile).cloned())?;
        let filled = tiles.filled();
        let mut wanted = files
            .into_iter()
            .filter(|(tile, .., was_empty)| *was_empty || filled.binary_search(tile).is_ok());
        wanted.try_for_each(|(tile, name, plan, _)| self.write(name, &plan, tiles.take(tile)))
    }

    fn gather(
        &self,
        split: Split,
        fetching: Fetching,
        count: Count,
        plan_of: impl Fn(Tile) -> Option<Arc<Plan>> + Send + Sync + 'static,
    ) -> Result<Tiles> {
        let units = self.planner.site.manifest().units;
        let encode = move |(tile, batch): (Tile, _)| {
            let plan =
                plan_of(tile).with_context(|| format!("the site's table of sources lacks {}", tile[1]))?;
            anyhow::Ok((tile, plan.encode(&batch)?))
        };
        let mut tiles = Tiles::new(split, self.export.scratch())?;
        for parts in fetching
            .map(move |batch| split.sort(batch, units).into_iter().map(&encode).collect::<Result<Vec<_>>>())
        {
            for (tile, part) in parts? {
                count(&part);
                tiles.add(tile, &part)?;
            }
        }
        Ok(tiles)
    }

    fn write(
        &mut self,
        name: String,
        plan: &Plan,
        mut parts: impl Iterator<Item = Result<Encoded>>,
    ) -> Result<()> {
        let written = plan.write(self.planner.site, &self.export.scratch().join(&name), &mut parts);
        written.with_context(|| cannot_write(&self.export.folder.join(&name)))?;
        let news: Vec<_> = plan.notes().iter().filter(|note| !self.notes.contains(note)).cloned().collect();
        self.notes.extend(news);
        self.names.push(name);
        Ok(())
    }
}
