//! PROJ's grids of datum shifts and geoids, as GeoTIFF, NTv2 or GTX.
//!
//! Only the blocks of a grid that points fall in are read. `proj-core` reads grids too, but whole, and refuses
//! those as large as EGM2008's.

#[cfg(not(feature = "grids"))]
mod absent;
#[cfg(feature = "grids")]
mod files;
#[cfg(feature = "grids")]
mod geotiff;
#[cfg_attr(not(feature = "grids"), expect(dead_code, reason = "only files make lattices"))]
mod lattice;
#[cfg(feature = "grids")]
mod raw;

use anyhow::{Context, Result};

#[cfg(not(feature = "grids"))]
pub use self::absent::Grids;
#[cfg(feature = "grids")]
pub use self::files::Grids;
use self::lattice::Lattice;

/// What a grid is wanted for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Datum,
    Heights,
}

/// A grid file. Each band is a list of lattices that may nest, with the finest first.
#[derive(Default)]
pub(crate) struct Grid {
    pub name: String,
    /// In degrees.
    east: Vec<Lattice>,
    /// In degrees.
    north: Vec<Lattice>,
    /// In metres.
    up: Vec<Lattice>,
}

impl Grid {
    /// Where the grid moves a longitude and latitude, if it has them.
    pub fn shifted(&self, place: [f64; 2]) -> Result<Option<[f64; 2]>> {
        Ok(self.shift(place)?.map(|shift| [place[0] + shift[0], place[1] + shift[1]]))
    }

    fn shift(&self, place: [f64; 2]) -> Result<Option<[f64; 2]>> {
        Ok(self.value(&self.east, place)?.zip(self.value(&self.north, place)?).map(Into::into))
    }

    /// The place that [`Self::shifted`] moves to `place`.
    pub fn unshifted(&self, place: [f64; 2]) -> Result<Option<[f64; 2]>> {
        // NOAA defines the way back through its biquadratic grids as a single step.
        let rounds = if self.east.iter().any(|lattice| lattice.is_biquadratic) { 1 } else { 4 };
        let mut guess = None;
        for _ in 0..rounds {
            let Some(shift) = self.shift(guess.unwrap_or(place))? else { break };
            guess = Some([place[0] - shift[0], place[1] - shift[1]]);
        }
        Ok(guess)
    }

    /// The metres to add to a height, if the grid has them there.
    pub fn height(&self, place: [f64; 2]) -> Result<Option<f64>> {
        self.value(&self.up, place)
    }

    fn value(&self, band: &[Lattice], place: [f64; 2]) -> Result<Option<f64>> {
        let Some((lattice, at)) = band.iter().find_map(|it| Some((it, it.locate(place)?))) else {
            return Ok(None);
        };
        lattice.interpolate(at).with_context(|| format!("cannot read the grid {}", self.name))
    }
}
