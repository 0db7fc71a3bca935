//! An equal-area grid over the whole Earth (Sirdeshmukh et al., 2019).
//!
//! An icosahedron with a vertex at each pole is cut into ten rhombuses, and each step of resolution halves
//! every axis: two on the ground, then height, then time. A cell's code is the digit of its face and then one
//! Morton digit for each step, so a code cut short names an ancestor.

mod isea;
#[cfg(test)]
mod tests;

use std::f64::consts::PI;
use std::fmt::{self, Write};
use std::str::FromStr;

use glam::DVec2;

use crate::terrain::clip;

/// The finest resolution, whose cells are 1.7 mm wide.
pub const FINEST_RESOLUTION: u8 = 32;

/// The name and the range of each axis: degrees, degrees, metres and GPS seconds.
const AXES: [(&str, [f64; 2]); 4] = [
    ("longitude", [-360.0, 360.0]),
    ("latitude", [-90.0, 90.0]),
    ("height", [-16_384.0, 16_384.0]),
    ("GPS time", [0.0, 4_294_967_296.0]),
];

/// Why there is no such cell.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A coordinate is off the grid.
    #[error("the {} {value} is not between {} and {}", AXES[*.axis].0, AXES[*.axis].1[0], AXES[*.axis].1[1])]
    OutOfRange {
        /// Which one, from 0.
        axis: usize,
        /// Its value.
        value: f64,
    },
    /// A place has too few or too many coordinates.
    #[error("a place is longitude,latitude[,height[,GPS time]]: 2 to 4 numbers, not {0}")]
    Dimensions(usize),
    /// The resolution is too fine.
    #[error("resolution {0} is past the finest, {FINEST_RESOLUTION}")]
    Resolution(usize),
    /// The text is no code.
    #[error(
        "{0:?} is not a cell code: that is a face from 0 to 9 and then digits from 0 to 3 \
         (to 7 after \"3d:\", to F after \"4d:\")"
    )]
    Code(String),
}

/// A cell of the global grid. It prints as its code, and parses from it.
///
/// ```
/// use clod_core::global_grid::GlobalCell;
///
/// let cell = GlobalCell::around(&[25.0, 36.0], 5)?;
/// assert_eq!(cell.to_string(), "433022");
/// assert!("4330".parse::<GlobalCell>()?.contains(&cell.centre()));
/// # Ok::<(), clod_core::global_grid::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GlobalCell {
    dimensions: u8,
    resolution: u8,
    face: u8,
    /// The cell's number along each axis.
    steps: [u32; 4],
}

impl GlobalCell {
    /// The cell around a longitude and latitude on WGS 84, and perhaps a height in metres and a GPS time.
    pub fn around(place: &[f64], resolution: u8) -> Result<Self, Error> {
        if !(2..=AXES.len()).contains(&place.len()) {
            return Err(Error::Dimensions(place.len()));
        }
        if resolution > FINEST_RESOLUTION {
            return Err(Error::Resolution(resolution.into()));
        }
        let mut shares = [0.0; 4];
        for (axis, (&value, (_, [low, high]))) in place.iter().zip(AXES).enumerate() {
            if !(low..=high).contains(&value) {
                return Err(Error::OutOfRange { axis, value });
            }
            shares[axis] = (value - low) / (high - low);
        }
        let (face, flat) = isea::project(isea::direction([place[0], place[1]]));
        [shares[0], shares[1]] = flat.to_array();
        let count = steps_at(resolution);
        let steps = shares.map(|share| (share * count).min(count - 1.0) as u32);
        Ok(Self { dimensions: place.len() as u8, resolution, face, steps })
    }

    /// 2 on the ground, 3 with height, 4 with time too.
    pub fn dimensions(&self) -> usize {
        self.dimensions.into()
    }

    /// The number of digits after the face.
    pub fn resolution(&self) -> u8 {
        self.resolution
    }

    /// Its rhombus: even ones touch the north pole and odd ones the south pole, eastwards from 180°.
    pub fn face(&self) -> u8 {
        self.face
    }

    /// Its area on the ellipsoid in square metres, the same for all cells of a resolution.
    pub fn area(&self) -> f64 {
        4.0 * PI * isea::RADIUS.powi(2) / 10.0 / steps_at(self.resolution).powi(2)
    }

    /// The lowest and highest height, if it has three dimensions or more.
    pub fn heights(&self) -> Option<[f64; 2]> {
        self.range(2)
    }

    /// The first and last GPS time, if it has four dimensions.
    pub fn times(&self) -> Option<[f64; 2]> {
        self.range(3)
    }

    /// Its middle, with one number for each dimension.
    pub fn centre(&self) -> Vec<f64> {
        let middles =
            [self.heights(), self.times()].into_iter().flatten().map(|[low, high]| low.midpoint(high));
        isea::degrees(self.direction(DVec2::splat(0.5))).into_iter().chain(middles).collect()
    }

    /// Whether a place lies in it. Coordinates past its own dimensions do not count.
    pub fn contains(&self, place: &[f64]) -> bool {
        place.get(..self.dimensions()).is_some_and(|place| Self::around(place, self.resolution) == Ok(*self))
    }

    /// False only if the cell misses a small region, given as the longitude and latitude of its middle and
    /// then of its corners.
    pub fn may_meet(&self, region: &[[f64; 2]]) -> bool {
        let Some(middle) = region.first().copied().map(isea::direction) else { return false };
        let radius =
            region.iter().map(|&corner| isea::direction(corner).distance(middle)).fold(0.0, f64::max);
        // Half the long diagonal of a flat cell is 0.93 of its area's root. The projection adds under 20%.
        self.direction(DVec2::splat(0.5)).distance(middle)
            <= 1.2 * (self.area().sqrt() / isea::RADIUS + radius)
    }

    /// Longitudes and latitudes counter-clockwise around it, with each side in `segments` pieces.
    pub fn border(&self, segments: u32) -> Vec<[f64; 2]> {
        let corners = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y, DVec2::ZERO];
        let shares = || (0..segments).map(|step| f64::from(step) / f64::from(segments));
        let border = corners.windows(2).flat_map(|side| shares().map(|share| side[0].lerp(side[1], share)));
        border.map(|at| isea::degrees(self.direction(at))).collect()
    }

    /// Its [border](Self::border) as a map in degrees shows it: a cell across the antimeridian gives a ring
    /// for each side of that.
    pub fn outline(&self, segments: u32) -> Vec<Vec<[f64; 2]>> {
        // Face 9 spans the antimeridian. Faces 0 and 8 end at it, where rounding must not take them across.
        let middle = f64::from(self.face) * 36.0 - 144.0;
        let unwrap = |[longitude, latitude]: [f64; 2]| {
            let east = (longitude - middle + 180.0).rem_euclid(360.0) - 180.0;
            [middle + east.clamp(-36.0, 36.0), latitude]
        };
        let border: Vec<_> = self.border(segments).into_iter().map(unwrap).collect();

        let mut ring = Vec::new();
        for (index, &[longitude, latitude]) in border.iter().enumerate() {
            if latitude.abs() < 90.0 - 1e-11 {
                ring.push([longitude, latitude]);
            } else {
                // On a map, a pole is a line between the two meridians that meet there.
                let neighbours = [index + border.len() - 1, index + 1];
                ring.extend(neighbours.map(|other| [border[other % border.len()][0], latitude.round()]));
            }
        }
        let part = |sign: f64, shift: f64| {
            let depth = |[longitude, _]: [f64; 2]| sign * (longitude - 180.0);
            let mut part = Vec::new();
            clip(&ring, depth, &mut part);
            let moved = part.iter().map(|&[longitude, latitude]| [longitude + shift, latitude]);
            part.iter().any(|&at| depth(at) > 1e-11).then(|| moved.collect())
        };
        part(-1.0, 0.0).into_iter().chain(part(1.0, -360.0)).collect()
    }

    fn direction(&self, within: DVec2) -> glam::DVec3 {
        let corner = DVec2::new(self.steps[0].into(), self.steps[1].into());
        isea::unproject(self.face, (corner + within) / steps_at(self.resolution))
    }

    fn range(&self, axis: usize) -> Option<[f64; 2]> {
        let [low, high] = AXES[axis].1;
        let (step, size) = (f64::from(self.steps[axis]), (high - low) / steps_at(self.resolution));
        (axis < self.dimensions()).then_some([low + step * size, low + (step + 1.0) * size])
    }
}

fn steps_at(resolution: u8) -> f64 {
    (1u64 << resolution) as f64
}

impl fmt::Display for GlobalCell {
    fn fmt(&self, text: &mut fmt::Formatter) -> fmt::Result {
        if self.dimensions > 2 {
            write!(text, "{}d:", self.dimensions)?;
        }
        write!(text, "{}", self.face)?;
        (0..self.resolution).rev().try_for_each(|bit| {
            let digit = self.steps.iter().rfold(0, |digit, step| digit << 1 | step >> bit & 1);
            text.write_char(b"0123456789ABCDEF"[digit as usize].into())
        })
    }
}

impl FromStr for GlobalCell {
    type Err = Error;

    fn from_str(code: &str) -> Result<Self, Error> {
        let invalid = || Error::Code(code.into());
        let (dimensions, digits) = match code.trim().split_once(':') {
            None => (2, code.trim()),
            Some(("3d" | "3D", digits)) => (3, digits),
            Some(("4d" | "4D", digits)) => (4, digits),
            Some(_) => return Err(invalid()),
        };
        let mut digits = digits.chars();
        let face = digits.next().and_then(|face| face.to_digit(10)).ok_or_else(invalid)? as u8;
        let digits: Option<Vec<u32>> = digits.map(|digit| digit.to_digit(1 << dimensions)).collect();
        let digits = digits.ok_or_else(invalid)?;
        if digits.len() > FINEST_RESOLUTION.into() {
            return Err(Error::Resolution(digits.len()));
        }
        let steps =
            std::array::from_fn(|axis| digits.iter().fold(0, |step, digit| step << 1 | digit >> axis & 1));
        Ok(Self { dimensions, resolution: digits.len() as u8, face, steps })
    }
}
