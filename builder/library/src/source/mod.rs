//! The inputs of a build: where they are, and how each becomes a source of points in the site's CRS.
//!
//! [`find`] turns what the user names into [`Input`]s. A build unpacks the archives among them, and opens each file
//! by its first bytes, as a source whose parts can be read at the same time, so that one huge file keeps as many
//! cores busy as a thousand small ones. Those steps are hidden: they are public only for the fuzzer.

mod archive;
mod area;
mod content;
mod converted;
mod expand;
mod find;
mod images;
mod input;
mod octree;
mod remote;
mod search_filter;
mod spool;
mod stamp;
#[cfg(test)]
mod tests;
mod unify;
mod upright;
mod warnings;
mod wildcard;

use anyhow::{Context, Result};
pub use clod_formats::read::Damaged;
use clod_formats::read::{self, TextHints};
#[doc(hidden)]
pub use clod_formats::read::{Description, Envelope, Sink, Source};
use serde::{Deserialize, Serialize};

pub(crate) use self::archive::{is_archive, member};
pub(crate) use self::content::Contents;
pub(crate) use self::expand::some_of;
pub use self::expand::{Expanded, expand};
pub use self::find::find;
pub(crate) use self::find::identity;
pub(crate) use self::images::{find_images, sidecars_of};
pub use self::input::Input;
pub(crate) use self::input::{Member, shown};
pub(crate) use self::spool::Spool;
pub(crate) use self::stamp::Stamp;
pub use self::unify::{Unified, unify};
pub use self::upright::Up;
use self::upright::upright;
pub(crate) use self::warnings::warnings;
use crate::crs;

/// How to read files that do not say it all themselves.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[cfg_attr(feature = "cli", command(next_help_heading = "Reading"))]
#[non_exhaustive]
pub struct ReadOptions {
    /// What the columns of text files hold, such as x,y,z,-,intensity (- leaves one out)
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAMES", allow_hyphen_values = true))]
    pub columns: Option<String>,

    /// The axis of the inputs that points up. They are turned, with their normals, so that it becomes z
    #[cfg_attr(
        feature = "cli",
        arg(long, value_name = "AXIS", allow_hyphen_values = true, ignore_case = true)
    )]
    #[serde(default)]
    pub up: Option<Up>,

    /// The CRS of inputs that name none: EPSG:28992, EPSG:2991+6360, WKT, a PROJ string or a .prj file
    #[cfg_attr(feature = "cli", arg(long, value_name = "CRS"))]
    pub source_crs: Option<String>,

    /// Disregard the CRS that inputs name, as when it is wrong
    #[cfg_attr(feature = "cli", arg(long))]
    pub ignore_crs: bool,

    /// Reproject all inputs to this CRS
    #[cfg_attr(feature = "cli", arg(long, value_name = "CRS"))]
    pub crs: Option<String>,

    /// A folder with PROJ's grids of datums and geoids for --crs, before those of PROJ_DATA
    #[cfg_attr(feature = "cli", arg(long, value_name = "DIR"))]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub grids: Option<std::path::PathBuf>,

    /// Take inputs that mix GPS week time and standard time, and keep each time as it is
    #[cfg_attr(feature = "cli", arg(long))]
    pub mixed_gps_time: bool,

    /// The text of a polygon, outside of which an input with an index need not be read.
    #[cfg_attr(feature = "cli", arg(skip))]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) within: Option<String>,
}

impl ReadOptions {
    /// The same options with the text of any `.prj` file in place of its name, so that they mean the same on
    /// another machine.
    pub(crate) fn self_contained(&self) -> Result<Self> {
        let read =
            |flag, value: &Option<String>| value.as_ref().map(|it| crs::definition(flag, it)).transpose();
        Ok(Self {
            source_crs: read("--source-crs", &self.source_crs)?,
            crs: read("--crs", &self.crs)?,
            grids: self.grids.as_ref().map(std::path::absolute).transpose()?,
            ..self.clone()
        })
    }
}

/// Opens an input. Its errors, and those of the source, name the file; those for damage are [`Damaged`].
#[doc(hidden)]
pub fn open(input: &Input, options: &ReadOptions) -> Result<Box<dyn Source>> {
    let gives_depths = |value: &str| crs::option("--source-crs", value).is_ok_and(|it| it.has_depths());
    let takes_depths = || {
        options.up.is_some_and(|up| up != Up::Z) || options.source_crs.as_deref().is_some_and(gives_depths)
    };
    let hints = TextHints { columns: options.columns.as_deref(), takes_depths: &takes_depths };
    let opened = match octree::is_octree(input) {
        true => octree::open(input, options),
        false => read::open(&input.blob(), &hints).map(|whole| octree::narrowed(input, whole, options)),
    };
    let mut source = opened.with_context(|| input.to_string())?;
    if let Some(up) = options.up.filter(|&up| up != Up::Z) {
        source = upright(source, up);
    }
    Ok(Box::new(Named { address: input.to_string(), source }))
}

/// Puts the file's address in a source's errors.
struct Named {
    address: String,
    source: Box<dyn Source>,
}

impl Source for Named {
    fn description(&self) -> &Description {
        self.source.description()
    }

    fn parts(&self) -> usize {
        self.source.parts()
    }

    fn read(&self, part: usize, sink: &mut Sink) -> Result<()> {
        // A sink that fails, as on a full disk, is no fault of the file.
        let mut sink_failed = false;
        let outcome = self.source.read(part, &mut |batch| sink(batch).inspect_err(|_| sink_failed = true));
        if sink_failed { outcome } else { outcome.with_context(|| self.address.clone()) }
    }

    fn envelope(&self) -> Result<Envelope<'_>> {
        self.source.envelope().with_context(|| self.address.clone())
    }
}
