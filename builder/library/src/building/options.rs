//! What can be asked of a build.

use std::path::PathBuf;

use clod_core::lod::Sampling;
use serde::{Deserialize, Serialize};

use super::exclude::Exclusions;
use crate::page::Presentation;
use crate::site::DEFAULT_PACK_SIZE;
use crate::source::ReadOptions;

const DEFAULT_MEMORY: u64 = 1 << 30;
const LEAST_MEMORY: u64 = 16 << 20;

const PACK_SIZES: std::ops::RangeInclusive<u64> = 64 << 10..=1 << 30;

const MOST_THREADS: u16 = 1024;

/// How to build. The defaults suit most clouds.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[non_exhaustive]
pub struct BuildOptions {
    /// How points get their level of detail [default: even]
    #[cfg_attr(feature = "cli", arg(long, value_parser = parse::sampling()))]
    pub sampling: Option<Sampling>,

    /// The largest pack file, from 64K to 1G [default: 24M]
    #[cfg_attr(feature = "cli", arg(long, value_name = "SIZE", value_parser = parse::pack_size))]
    pub pack_size: Option<u64>,

    /// Leave damaged inputs out, and list them
    #[cfg_attr(feature = "cli", arg(long))]
    pub skip_damaged: bool,

    /// What the build may use. None of it changes the result.
    #[cfg_attr(feature = "cli", command(flatten))]
    pub resources: Resources,

    /// What becomes of a site that is already there.
    #[cfg_attr(feature = "cli", command(flatten))]
    pub change: Change,

    /// How to read the inputs.
    #[cfg_attr(feature = "cli", command(flatten))]
    pub reading: ReadOptions,

    /// What to leave out.
    #[cfg_attr(feature = "cli", command(flatten))]
    pub exclusions: Exclusions,

    /// How the site's page looks.
    #[cfg_attr(feature = "cli", command(flatten))]
    pub presentation: Presentation,
}

/// What a build may use of the machine.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[cfg_attr(feature = "cli", command(next_help_heading = "Resources"))]
#[non_exhaustive]
pub struct Resources {
    /// About how much memory to use, such as 512M or 8G [default: 1G]
    #[cfg_attr(feature = "cli", arg(long, value_name = "SIZE", value_parser = parse::memory))]
    pub memory: Option<u64>,

    /// The most threads to use [default: one for each core]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS.into())))]
    pub threads: Option<u16>,

    /// Where unpacked inputs, and points that do not fit in memory, wait [default: in the site's folder]
    #[cfg_attr(feature = "cli", arg(long, value_name = "FOLDER"))]
    pub tmp: Option<PathBuf>,

    /// Stands in for `CLOD_PLAN_KEY`, for a scheduler that hands the key to its tasks.
    #[doc(hidden)]
    #[cfg_attr(feature = "cli", arg(long, hide = true))]
    #[serde(skip)]
    pub plan_key: Option<String>,
}

/// How a build changes an existing site. By default it replaces all of it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[cfg_attr(feature = "cli", command(next_help_heading = "Changing a site"))]
#[non_exhaustive]
pub struct Change {
    /// Add or replace this layer, and keep the others
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME", value_parser = clap::builder::NonEmptyStringValueParser::new()))]
    pub layer: Option<String>,

    /// Add the inputs to the points that are there
    #[cfg_attr(feature = "cli", arg(long))]
    pub append: bool,

    /// Put each input in the place of the source with the same file name
    #[cfg_attr(feature = "cli", arg(long))]
    pub replace: bool,

    /// Withdraw the source with this file name or path, or NAME#ID as `clod info --sources` shows it
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME"))]
    pub remove: Vec<PathBuf>,

    /// Withdraw a whole layer
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME"))]
    pub remove_layer: Vec<String>,

    /// Keep the packs that the site no longer needs, for visitors in mid-view
    #[cfg_attr(feature = "cli", arg(long))]
    pub keep_old: bool,

    /// Do not ask before replacing a site that has named layers
    #[cfg_attr(feature = "cli", arg(short, long))]
    #[serde(default)]
    pub yes: bool,

    /// The caller has matched files to sources itself: all inputs are added, and only those of `remove` go.
    #[cfg_attr(feature = "cli", arg(skip))]
    #[serde(skip)]
    pub(crate) is_exact: bool,
}

impl Change {
    /// Whether the layer's present points stay, apart from those that are withdrawn.
    pub(super) fn edits_layer(&self) -> bool {
        self.append || self.replace || !self.remove.is_empty()
    }

    /// Whether anything of the present site stays.
    pub(super) fn edits_site(&self) -> bool {
        self.edits_layer() || self.layer.is_some() || !self.remove_layer.is_empty()
    }
}

impl BuildOptions {
    /// The same options with the text of files in place of their names.
    pub(crate) fn self_contained(&self) -> anyhow::Result<Self> {
        let (exclusions, mut reading) = (self.exclusions.self_contained()?, self.reading.self_contained()?);
        reading.within.clone_from(&exclusions.polygon);
        Ok(Self { exclusions, reading, ..self.clone() })
    }

    pub(super) fn pack_bytes(&self) -> usize {
        self.pack_size.unwrap_or(DEFAULT_PACK_SIZE).clamp(*PACK_SIZES.start(), *PACK_SIZES.end()) as usize
    }
}

impl Resources {
    pub(super) fn memory_bytes(&self) -> u64 {
        self.memory.unwrap_or(DEFAULT_MEMORY).max(LEAST_MEMORY)
    }

    /// The threads that were asked for, or as many of them as the memory can keep busy.
    pub(super) fn thread_pool(&self) -> anyhow::Result<rayon::ThreadPool> {
        self.thread_pool_for(24 << 20)
    }

    /// The same for other work than a build's.
    pub(crate) fn thread_pool_for(&self, bytes_per_thread: u64) -> anyhow::Result<rayon::ThreadPool> {
        // A pile of points at nearly one position recurses through every level.
        const STACK_BYTES: usize = 16 << 20;
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let wanted = self.threads.map_or_else(cores, usize::from);
        let threads = wanted.min((self.memory_bytes() / bytes_per_thread) as usize).max(1);
        let pool = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).num_threads(threads).build();
        anyhow::Context::context(pool, "cannot start the threads")
    }
}

#[cfg(feature = "cli")]
mod parse {
    use clap::builder::{PossibleValuesParser, TypedValueParser};

    use super::{LEAST_MEMORY, PACK_SIZES, Sampling};
    use crate::flag_values::size;

    pub fn sampling() -> impl TypedValueParser<Value = Sampling> {
        PossibleValuesParser::new(["even", "random"])
            .map(|name| if name == "random" { Sampling::Random } else { Sampling::Even })
    }

    pub fn memory(text: &str) -> Result<u64, String> {
        Some(size(text)?).filter(|&bytes| bytes >= LEAST_MEMORY).ok_or("it must be at least 16M".into())
    }

    pub fn pack_size(text: &str) -> Result<u64, String> {
        Some(size(text)?).filter(|bytes| PACK_SIZES.contains(bytes)).ok_or("it must be from 64K to 1G".into())
    }
}
