//! The files of a cut. They are made in a hidden folder and moved out together, so a failure leaves no half a series.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clod_formats::write::NewTempFile;
use clod_formats::write::section::{Drawings, Format, SectionPlan, Written};

use crate::output::{Guard, cannot_write, check_replaceable, staging_folder, with_sidecar};
use crate::progress::Progress;
use crate::scratch::Purpose;
use crate::store::parent;

/// So that the names of most series look alike.
const FEWEST_DIGITS: usize = 4;

/// A millimetre, as chainages are given.
const MOST_DECIMALS: usize = 3;

pub(super) struct Files<'a> {
    path: &'a Path,
    plan: &'a SectionPlan,
    /// One for each drawing.
    pub drawings: Vec<PathBuf>,
}

impl<'a> Files<'a> {
    /// `road.dxf` makes the series `road-0000.dxf`, `road-0020.dxf` and so on.
    pub fn named_after(path: &'a Path, plan: &'a SectionPlan) -> Self {
        let chainages = Vec::from_iter(plan.slab.stations().iter().map(|it| it.chainage / plan.slab.unit()));
        let Some(last) = chainages.last() else { return Self { path, plan, drawings: vec![path.into()] } };
        let step = chainages.get(1).unwrap_or(&0.0);
        let is_whole = |value: f64| (value / value.round() - 1.0).abs() < 1e-5 || value == 0.0;
        let decimals =
            (0..MOST_DECIMALS).find(|&it| is_whole(step * 10f64.powi(it as i32))).unwrap_or(MOST_DECIMALS);
        let width = format!("{last:.decimals$}").len().max(FEWEST_DIGITS + decimals + decimals.min(1));
        let named = |chainage: &f64| {
            let mut name = path.file_stem().unwrap_or_default().to_owned();
            name.push(format!("-{chainage:0width$.decimals$}."));
            name.push(path.extension().unwrap_or_default());
            path.with_file_name(name)
        };
        Self { path, plan, drawings: chainages.iter().map(named).collect() }
    }

    pub fn check(&self, guard: &Guard) -> Result<()> {
        let files =
            self.drawings.iter().flat_map(|path| with_sidecar(path).into_iter().chain(self.auxiliary(path)));
        files.into_iter().try_for_each(|file| check_replaceable(&file).and_then(|()| guard.check(&file)))
    }

    /// Returns the files, and the size of the last picture.
    pub fn write(
        &self,
        drawings: &mut Drawings,
        resolution: f64,
        temp_file: NewTempFile,
        progress: &Progress,
    ) -> Result<(Vec<PathBuf>, Option<[u64; 2]>)> {
        let staging =
            staging_folder(parent(self.path), Purpose::Draft).with_context(|| cannot_write(self.path))?;
        let draft = |number: usize| staging.path().join(number.to_string());
        let (mut files, mut stale, mut last_size) = (Vec::new(), Vec::new(), None);
        let points = drawings.points();
        progress.begin("Drawing", points.iter().sum());
        for (index, path) in self.drawings.iter().enumerate().filter(|&(index, _)| points[index] > 0) {
            progress.check()?;
            let mut stage = || {
                let mut out = BufWriter::with_capacity(1 << 16, File::create_new(draft(files.len()))?);
                let Written { size, world_file, auxiliary } =
                    drawings.write(index, resolution, &mut out, temp_file)?;
                out.flush()?;
                files.push(path.clone());
                last_size = size;
                // That of an earlier picture would give this one its CRS.
                stale.extend(self.auxiliary(path).filter(|file| auxiliary.is_none() && file.exists()));
                let sidecars =
                    [Some(path.with_extension("pgw")).zip(world_file), self.auxiliary(path).zip(auxiliary)];
                for (file, text) in sidecars.into_iter().flatten() {
                    fs::write(draft(files.len()), text)?;
                    files.push(file);
                }
                anyhow::Ok(())
            };
            stage().with_context(|| cannot_write(path))?;
            progress.advance(points[index]);
        }
        fs::create_dir_all(parent(self.path)).with_context(|| cannot_write(self.path))?;
        for file in &stale {
            fs::remove_file(file).with_context(|| cannot_write(file))?;
        }
        for (number, file) in files.iter().enumerate() {
            fs::rename(draft(number), file).with_context(|| cannot_write(file))?;
        }
        Ok((files, last_size))
    }

    /// Tells of drawings in the folder that would pass for part of this series.
    pub fn note_on_strays(&self, written: &[PathBuf]) -> Option<String> {
        self.plan.slab.stations().first()?;
        let start = format!("{}-", self.path.file_stem()?.to_string_lossy());
        let end = format!(".{}", self.path.extension()?.to_string_lossy());
        let own: HashSet<_> = written.iter().filter_map(|file| file.file_name()).collect();
        let is_numbered =
            |name: &str| Some(name.strip_prefix(&start)?.strip_suffix(&end)?.parse::<f64>().is_ok());
        let names = fs::read_dir(parent(self.path)).ok()?.flatten().map(|entry| entry.file_name());
        let strays = Vec::from_iter(
            names.filter(|name| !own.contains(&**name) && is_numbered(&name.to_string_lossy()) == Some(true)),
        );
        let first = strays.iter().min()?.display();
        Some(format!("the folder still has {} of an earlier series, such as {first}", strays.len()))
    }

    fn auxiliary(&self, path: &Path) -> Option<PathBuf> {
        (self.plan.format != Format::Dxf).then(|| path.with_added_extension("aux.xml"))
    }
}
