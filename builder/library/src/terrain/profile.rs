//! The surface along a line.

use std::io::{self, Write};

use clod_core::region::{Corridor, InvalidArgument};
use clod_core::space::Units;
use clod_core::terrain::Station;
use clod_formats::write::rounding::{Rounding, rounded};
use clod_formats::write::svg::write_chart;

use super::surface::Terrain;
use crate::error::Result;

/// The surface along a line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Profile {
    /// The line's vertices and each edge that it crosses. A new part starts after each stretch without a surface.
    pub parts: Vec<Vec<Station>>,
    /// Of the whole line, in metres in plan.
    pub length: f64,
    units: Units,
}

impl Terrain {
    /// The surface along a line through some places.
    pub fn profile(&self, line: &[[f64; 2]]) -> Result<Profile> {
        Corridor::new(line, 0.0)?;
        let units = self.units();
        let metres = |pair: &[[f64; 2]]| {
            ((pair[1][0] - pair[0][0]) * units.0[0]).hypot((pair[1][1] - pair[0][1]) * units.0[1])
        };
        let length: f64 = line.windows(2).map(metres).sum();
        if length == 0.0 {
            return Err(InvalidArgument::new("the line has no length").into());
        }
        Ok(Profile { parts: self.ask(self.surface.profile(line))?, length, units })
    }
}

impl Profile {
    /// Writes the columns `distance,x,y,z,part`.
    pub fn write_csv(&self, mut out: impl Write) -> io::Result<()> {
        writeln!(out, "distance,x,y,z,part")?;
        for (stations, part) in self.parts.iter().zip(1..) {
            for station in stations {
                let [x, y, z] = Rounding::new(self.units).position(station.position);
                writeln!(out, "{},{x},{y},{z},{part}", rounded(station.distance))?;
            }
        }
        Ok(())
    }

    /// Writes a chart, in metres.
    pub fn write_svg(&self, mut out: impl Write) -> io::Result<()> {
        let plot = |part: &Vec<Station>| {
            part.iter().map(|it| [it.distance, it.position[2] * self.units.0[2]]).collect()
        };
        write_chart(&mut out, &self.parts.iter().map(plot).collect::<Vec<_>>(), self.length)
    }
}
