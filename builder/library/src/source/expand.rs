//! From the inputs that were found to the point files among and inside them.
//!
//! Archives are unpacked, and the read-mes and indexes that a search has come upon are passed over. Whatever is
//! left out is told of in a note.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, Result, bail};
use clod_core::parallel;
use clod_formats::ensure_intact;
use clod_formats::read::text::{self, Content};
use clod_formats::read::unsupported::{self, ESRI_GRID};
use clod_formats::read::{Blob, Format, START_BYTES, decode, extension};

use super::archive::{self, Zip};
use super::find::identity;
use super::input::Input;
use super::search_filter::{PassedOver, is_sought, stem};
use super::{ReadOptions, octree};
use crate::{Progress, Usage};

/// Archives within archives. There are zips that hold themselves.
const MOST_NESTED: usize = 3;

const MOST_NAMED: usize = 5;

/// What some inputs turned out to be.
#[derive(Default)]
#[doc(hidden)]
pub struct Expanded {
    /// The files to open.
    pub inputs: Vec<Input>,
    /// The name of each archive or member that could not be unpacked, and why.
    pub failures: Vec<(String, anyhow::Error)>,
    /// The CRSs that catalogues give their files.
    pub catalogued_crs: HashSet<String>,
    /// How many of the inputs are text, and the names of those in other formats.
    texts: usize,
    not_text: Vec<String>,
    /// The text files that a search came upon: those that are read, and two kinds that are not.
    found_texts: Vec<String>,
    without_axes: Vec<String>,
    without_rows: Vec<String>,
    passed_over: PassedOver,
    /// The catalogues with no file under the polygon.
    unmet: Vec<String>,
}

/// Looks into all inputs, on the threads of the current pool.
#[doc(hidden)]
pub fn expand(inputs: Vec<Input>, options: &ReadOptions, progress: &Progress) -> Expanded {
    let expander = Expander { options, progress, follows_catalogues: true };
    let mut all = Expanded::default().with(parallel::map(inputs, |input| expander.file(input)));
    // Catalogues may list what has been named, or what another lists.
    let mut seen = HashSet::new();
    all.inputs.retain(|input| !input.inside.is_empty() || seen.insert(identity(input.address.as_ref())));
    all
}

impl Expanded {
    /// What the user should hear. It is an error if nothing is left, or if `--columns` has nothing to apply to.
    pub fn notes(&self, options: &ReadOptions) -> Result<Vec<String>> {
        let mut notes = Vec::from_iter(self.passed_over.note());
        if !self.unmet.is_empty() {
            notes.push(format!("no file of {} lies under --polygon", some_of(&self.unmet)));
        }
        if !self.without_rows.is_empty() {
            let names = some_of(&self.without_rows);
            notes.push(format!(
                "passed over text that does not start with rows of coordinates: {names}; name such a file to read it"
            ));
        }
        if !self.without_axes.is_empty() {
            notes.push(format!(
                "passed over tables in which no header names x, y and z: {}; if they hold points, {}",
                some_of(&self.without_axes),
                text::ADVICE
            ));
        }
        if let Some(other) = self.not_text.first().filter(|_| !self.found_texts.is_empty()) {
            notes.push(format!(
                "text files that were found beside other formats are read as points too: {}; to leave out a \
                 trajectory or control points, name only the others, as in 'FOLDER/**/*.{1}' or 'FILE.zip/**/*.{1}'",
                some_of(&self.found_texts),
                other.rsplit('.').next().unwrap_or_default()
            ));
        }
        if self.inputs.is_empty() && self.failures.is_empty() && !notes.is_empty() {
            bail!("the search found no point files: {}", notes.join("; "));
        }
        if options.columns.is_some() && !self.not_text.is_empty() {
            let cause =
                format!("--columns is for text files, and does not apply to {}", some_of(&self.not_text));
            if self.texts == 0 {
                bail!(Usage(format!(
                    "{cause}; --up stands a cloud up, and --drop-columns leaves columns out"
                )));
            }
            notes.push(cause);
        }
        Ok(notes)
    }

    fn join(mut self, other: Self) -> Self {
        self.inputs.extend(other.inputs);
        self.failures.extend(other.failures);
        self.texts += other.texts;
        self.not_text.extend(other.not_text);
        self.found_texts.extend(other.found_texts);
        self.without_axes.extend(other.without_axes);
        self.without_rows.extend(other.without_rows);
        self.unmet.extend(other.unmet);
        self.catalogued_crs.extend(other.catalogued_crs);
        self.passed_over.join(other.passed_over);
        self
    }

    fn with(self, others: Vec<Self>) -> Self {
        others.into_iter().fold(self, Self::join)
    }

    fn failure(name: &str, error: anyhow::Error) -> Self {
        Self { failures: vec![(name.into(), error)], ..Self::default() }
    }
}

/// The first few of some names, and the number of the rest.
pub(crate) fn some_of(names: &[String]) -> String {
    let more = names.len().saturating_sub(MOST_NAMED);
    let rest = if more > 0 { format!(" and {more} more") } else { String::new() };
    names[..names.len() - more].join(", ") + &rest
}

#[derive(Clone, Copy)]
struct Expander<'a> {
    options: &'a ReadOptions,
    progress: &'a Progress,
    /// A catalogue may list itself.
    follows_catalogues: bool,
}

impl Expander<'_> {
    fn file(self, mut input: Input) -> Expanded {
        let beside = Expanded { passed_over: std::mem::take(&mut input.passed_over), ..Expanded::default() };
        let outcome = self.contents(&input).with_context(|| input.to_string());
        beside.join(outcome.unwrap_or_else(|error| Expanded::failure(&input.name, error)))
    }

    fn contents(self, input: &Input) -> Result<Expanded> {
        self.progress.check()?;
        ensure_intact!(
            input.inside.len() <= MOST_NESTED,
            "it lies in more than {MOST_NESTED} archives, the limit"
        );
        let blob = input.blob();
        let start = blob.read(0..START_BYTES)?;
        // Folders of tiles also hold read-mes, indexes and rasters, with the extensions of point files.
        let may_be_other = input.was_searched && matches!(&*extension(&input.name), "csv" | "txt" | "asc");
        let mut expanded = Expanded::default();
        let format = Format::of(&input.name, &start);
        let as_text = matches!(format, Ok(Format::Text) | Err(_)).then_some(&start[..]);
        match format {
            _ if octree::is_octree(input) => {
                expanded.not_text.push(input.name.clone());
                expanded.inputs.push(input.clone());
            }
            _ if self.follows_catalogues && octree::is_catalogue(input, as_text) => {
                return self.catalogue(input);
            }
            Ok(Format::Gzip) => return Ok(self.file(archive::gunzip(input, self.progress)?)),
            Ok(Format::Zip) => return self.zip(input, &blob),
            Err(_) if may_be_other => match unsupported::kind("", &start, &decode(&start)) {
                Some(ESRI_GRID) => expanded.passed_over.add_as("Esri ASCII grid", &input.name),
                _ => expanded.without_rows.push(input.to_string()),
            },
            Err(error) => return Err(error),
            Ok(Format::Text) => {
                match may_be_other
                    .then(|| text::content(&blob, self.options.columns.as_deref()))
                    .transpose()?
                {
                    Some(Content::Other) => expanded.without_rows.push(input.to_string()),
                    Some(Content::Table) => expanded.without_axes.push(input.to_string()),
                    Some(Content::Points) | None => {
                        expanded.texts = 1;
                        expanded.found_texts.extend(input.was_searched.then(|| input.to_string()));
                        expanded.inputs.push(input.clone());
                    }
                }
            }
            Ok(_) => {
                expanded.not_text.push(input.name.clone());
                expanded.inputs.push(input.clone());
            }
        }
        Ok(expanded)
    }

    fn catalogue(self, input: &Input) -> Result<Expanded> {
        let (addresses, crs) = octree::members(input, self.options)?;
        let member = |address: &String| match Input::at(address) {
            Ok(file) => Self { follows_catalogues: false, ..self }.file(file.with_spool(&input.spool)),
            Err(error) => Expanded::failure(&input.name, error.context(input.to_string())),
        };
        let none = Expanded {
            catalogued_crs: HashSet::from_iter(crs),
            unmet: Vec::from_iter(addresses.is_empty().then(|| input.to_string())),
            ..Expanded::default()
        };
        Ok(none.with(parallel::map(&addresses, member)))
    }

    fn zip(self, input: &Input, blob: &Blob) -> Result<Expanded> {
        let zip = Zip::open(input, blob)?;
        let members = zip.members()?;
        let (sought, others): (Vec<_>, Vec<_>) = zip
            .chosen(&members)?
            .into_iter()
            .partition(|(member, _, was_searched)| !was_searched || is_sought(member.name()));
        let mut passed_over = PassedOver::default();
        others.iter().for_each(|(member, ..)| passed_over.add(&format!("{}/{}", input.name, member.name())));
        ensure_intact!(
            input.was_searched || !sought.is_empty(),
            "it holds no point files{}",
            passed_over.instead()
        );
        if sought.is_empty() {
            passed_over = PassedOver::default();
            passed_over.add_as("zip without point files", &input.name);
        }
        input.spool.check_space(sought.iter().fold(0, |sum, (_, size, _)| sum.saturating_add(*size)))?;

        let prjs = members.iter().map(|(member, _)| &member.path).filter(|path| extension(path) == "prj");
        let prjs: HashMap<_, _> = prjs.map(|path| (stem(path), format!("{input}/{path}"))).collect();
        let unpack = |(member, _, was_searched)| match zip.clone().unpack(&member, self.progress) {
            Ok(unpacked) => {
                let prj = prjs.get(stem(&member.path)).or(input.prj.as_ref()).cloned();
                self.file(Input { was_searched, prj, ..unpacked })
            }
            Err(error) => {
                let address = format!("{input}/{}", member.path);
                Expanded::failure(member.name(), error.context(address))
            }
        };
        Ok(Expanded { passed_over, ..Expanded::default() }.with(parallel::map(sought, unpack)))
    }
}
