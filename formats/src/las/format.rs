//! Point formats 0 to 10, each put together from a few groups of fields, under laspy's names.

use super::Error;
use clod_core::record::Kind::{self, F32, F64, I8, I16, U8, U16, U32, U64};
use clod_core::record::{Column, Field};

/// The name, type and width in bits of fields that follow each other.
type Group = &'static [(&'static str, Kind, u8)];

const LEGACY: Group = &[
    ("intensity", U16, 16),
    ("return_number", U8, 3),
    ("number_of_returns", U8, 3),
    ("scan_direction_flag", U8, 1),
    ("edge_of_flight_line", U8, 1),
    ("classification", U8, 5),
    ("synthetic", U8, 1),
    ("key_point", U8, 1),
    ("withheld", U8, 1),
    ("scan_angle_rank", I8, 8),
    ("user_data", U8, 8),
    ("point_source_id", U16, 16),
];
const EXTENDED: Group = &[
    ("intensity", U16, 16),
    ("return_number", U8, 4),
    ("number_of_returns", U8, 4),
    ("synthetic", U8, 1),
    ("key_point", U8, 1),
    ("withheld", U8, 1),
    ("overlap", U8, 1),
    ("scanner_channel", U8, 2),
    ("scan_direction_flag", U8, 1),
    ("edge_of_flight_line", U8, 1),
    ("classification", U8, 8),
    ("user_data", U8, 8),
    ("scan_angle", I16, 16),
    ("point_source_id", U16, 16),
];
const TIME: Group = &[("gps_time", F64, 64)];
const COLOUR: Group = &[("red", U16, 16), ("green", U16, 16), ("blue", U16, 16)];
const INFRARED: Group = &[("nir", U16, 16)];
const WAVE: Group = &[
    ("wavepacket_index", U8, 8),
    ("wavepacket_offset", U64, 64),
    ("wavepacket_size", U32, 32),
    ("return_point_wave_location", F32, 32),
    ("x_t", F32, 32),
    ("y_t", F32, 32),
    ("z_t", F32, 32),
];

const FORMATS: [&[Group]; 11] = [
    &[LEGACY],
    &[LEGACY, TIME],
    &[LEGACY, COLOUR],
    &[LEGACY, TIME, COLOUR],
    &[LEGACY, TIME, WAVE],
    &[LEGACY, TIME, COLOUR, WAVE],
    &[EXTENDED, TIME],
    &[EXTENDED, TIME, COLOUR],
    &[EXTENDED, TIME, COLOUR, INFRARED],
    &[EXTENDED, TIME, WAVE],
    &[EXTENDED, TIME, COLOUR, INFRARED, WAVE],
];

/// Bytes of X, Y and Z, with which every record starts.
const POSITION_BYTES: u16 = 12;

/// The type of a column that some point format has. A column of that name has this type in every source.
pub fn standard_kind(name: &str) -> Option<Kind> {
    let groups = [LEGACY, EXTENDED, TIME, COLOUR, INFRARED, WAVE];
    groups.into_iter().flatten().find(|field| field.0 == name).map(|field| field.1)
}

/// A point data record format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PointFormat(u8);

impl PointFormat {
    /// The format with that number.
    pub fn new(id: u8) -> Result<Self, Error> {
        if usize::from(id) < FORMATS.len() { Ok(Self(id)) } else { Err(Error::Format(id)) }
    }

    /// All formats, by rising number.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..FORMATS.len() as u8).map(Self)
    }

    /// Its number.
    pub fn id(self) -> u8 {
        self.0
    }

    /// Whether it is one of the formats that LAS 1.4 added.
    pub fn is_extended(self) -> bool {
        self.0 >= 6
    }

    /// Whether its points refer to waveforms.
    pub fn has_wave_packets(self) -> bool {
        FORMATS[usize::from(self.0)].contains(&WAVE)
    }

    /// Bytes in a record without extra bytes.
    pub fn length(self) -> u16 {
        POSITION_BYTES + self.table().map(|field| u16::from(field.2)).sum::<u16>() / 8
    }

    /// The standard fields after X, Y and Z.
    pub fn fields(self) -> Vec<Field> {
        let mut bit = POSITION_BYTES * 8;
        let place = |(name, kind, width): (&str, Kind, u8)| {
            let bits = (width < 8).then_some(((bit % 8) as u8, width));
            let field = Field { column: Column::new(name, kind), byte: bit / 8, bits };
            bit += u16::from(width);
            field
        };
        self.table().map(place).collect()
    }

    fn table(self) -> impl Iterator<Item = (&'static str, Kind, u8)> {
        FORMATS[usize::from(self.0)].iter().copied().flatten().copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_are_those_of_the_specification() {
        let lengths: Vec<_> = PointFormat::all().map(PointFormat::length).collect();
        assert_eq!(lengths, [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67]);
    }
}
