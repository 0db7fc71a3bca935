//! `clod query`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};

use super::interrupt::{Interrupt, abandon};
use crate::export::{Export, Format, Split};
use crate::flag_values::positive;
use crate::output::{Guard, cannot_write};
use crate::query::{Assignment, Assignments, Filters, Locator, Query};
use crate::text::counted;
use crate::{Site, Usage, store};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("answer").required(true).args(["output", "count"]))]
pub struct Arguments {
    /// A site, COPC file, ept.json, Potree 2 metadata.json, VPC or STAC item collection: a path or a URL
    site: String,
    /// The file to write: .las, .laz, .copc.laz, .ply or .csv; or - for CSV on standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Prints the number of points instead
    #[arg(long)]
    count: bool,
    /// Writes a folder of tiles: the original files, or squares of this many metres
    #[arg(long, value_name = "source|METRES", conflicts_with = "count", allow_hyphen_values = true)]
    split: Option<Split>,
    /// The format, where the name does not say it
    #[arg(long, conflicts_with = "count")]
    format: Option<Format>,
    /// Writes only these columns besides x, y and z; LAS gets zeros for the others
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', conflicts_with = "count")]
    columns: Option<Vec<String>>,
    /// Writes one column's values in another's place: classification=derived_class, or red=image_red*257
    #[arg(long, value_name = "COLUMN=OTHER", conflicts_with = "count")]
    set: Vec<Assignment>,
    /// Rounds LAS coordinates to this step, for sources that share no grid
    #[arg(long, value_name = "STEP", conflicts_with = "count", value_parser = positive)]
    scale: Option<f64>,
    /// Adds a CSV column with each point's cell of the global grid, at this resolution
    #[arg(long, value_name = "N", conflicts_with = "count", value_parser = super::cell::resolution())]
    cell_resolution: Option<u8>,
    /// 3 gives those cells a height, and 4 a time too
    #[arg(long, value_name = "N", default_value_t = 2, requires = "cell_resolution", conflicts_with = "count", value_parser = clap::value_parser!(u8).range(2..=4))]
    cell_dimensions: u8,
    /// Writes what the query cost to a JSON file
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    #[command(flatten)]
    filters: Filters,
}

impl Arguments {
    /// Refuses now what would otherwise be ignored, or fail after the points have been written.
    fn check(&self) -> Result<()> {
        let name = self.output.as_deref().and_then(Path::to_str).unwrap_or_default();
        let format = self.format.or(Format::of_name(name).map(|named| named.0));
        let is_exact = name == "-" || matches!(format, Some(Format::Csv | Format::Ply));
        ensure!(!(is_exact && self.scale.is_some()), Usage("--scale is for LAS, LAZ and COPC only".into()));
        if let Some(path) = &self.stats {
            let place =
                |path: &Path| Some((store::parent(path).canonicalize().ok()?, path.file_name()?.to_owned()));
            let is_output =
                self.output.as_deref().and_then(place).is_some_and(|output| Some(output) == place(path));
            ensure!(!is_output, Usage(format!("-o and --stats both name {}", path.display())));
            let has_folder = path.parent().is_none_or(|folder| folder == "" || folder.is_dir());
            ensure!(
                has_folder && !path.is_dir(),
                "cannot write {}: it is no file in a folder",
                path.display()
            );
        }
        Ok(())
    }
}

pub fn run(arguments: Arguments) -> Result<()> {
    arguments.check()?;
    let site = super::open_dataset(&arguments.site)?;
    let (mut query, notes) = arguments.filters.query_and_notes(site.manifest())?;
    super::say_notes(notes);
    let (assignments, site) = Assignments::new(&arguments.set, &site, &query)?;
    let guard = Guard::new(&site, arguments.filters.shapes());
    arguments.stats.iter().try_for_each(|path| guard.check(path))?;
    query.columns.clone_from(&arguments.columns);
    query.layers(site.manifest())?;
    let locator =
        |resolution| Locator::new(site.manifest(), &query, arguments.cell_dimensions.into(), resolution);
    let cells = arguments.cell_resolution.map(locator).transpose()?.map(Arc::new);
    if let Some(caveat) = cells.as_ref().and_then(|locator| locator.caveat()) {
        say!("note: for cell codes, {caveat}");
    }
    if let Some(columns) = query.columns.as_mut().filter(|_| cells.as_ref().is_some_and(|it| it.needs_time()))
    {
        columns.push("gps_time".into());
    }

    let points = match arguments.output.as_deref() {
        None => {
            let count = site.count(&query)?;
            writeln!(std::io::stdout(), "{count}")?;
            count
        }
        Some(path) if path == "-" => {
            if arguments.split.is_some() || arguments.format.is_some_and(|format| format != Format::Csv) {
                return Err(Usage("standard output takes one CSV file only".into()).into());
            }
            Export::csv_setting(&site, &query, &assignments, cells, &mut std::io::stdout().lock())?
        }
        Some(path) => export(&site, &query, &assignments, cells, path, &guard, &arguments)?,
    };
    if points == 0 {
        say!("note: {}", site.why_none(&query));
    }
    if let Some(path) = &arguments.stats {
        let mut stats = serde_json::to_value(site.cost())?;
        stats["points"] = points.into();
        std::fs::write(path, format!("{stats}\n")).with_context(|| cannot_write(path))?;
    }
    Ok(())
}

fn export(
    site: &Site,
    query: &Query,
    assignments: &Assignments,
    cells: Option<Arc<Locator>>,
    path: &Path,
    guard: &Guard,
    arguments: &Arguments,
) -> Result<u64> {
    let interrupt = Interrupt::catch()?;
    let mut export = Export::to(path, arguments.format, arguments.split)?;
    (export.scale, export.cells) = (arguments.scale, cells);
    let scratch = export.scratch().to_owned();
    std::thread::spawn(move || {
        interrupt.wait();
        abandon(&scratch);
    });

    let style = ProgressStyle::with_template("{spinner} {human_pos} points, {elapsed}")?;
    let bar = ProgressBar::no_length().with_style(style);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    let done = export.run_guarded(site, query, assignments, guard, |points| bar.set_position(points));
    bar.finish_and_clear();
    let done = done?;

    super::say_notes(done.notes);
    let place = match &done.files[..] {
        [file] => file.display().to_string(),
        files => counted(files.len() as u64, "file"),
    };
    say!("Wrote {} to {place}", counted(done.points, "point"));
    Ok(done.points)
}
