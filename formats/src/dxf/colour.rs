//! The colour of an entity or a layer, as 0xRRGGBB.

use super::groups::Record;
use crate::write::dxf::indexed;

/// Colour 7, which CAD programs show in white on a dark ground such as the viewer's.
pub const FOREGROUND: u32 = 0xffffff;

pub enum Colour {
    ByLayer,
    ByBlock,
    Own(u32),
}

impl Colour {
    pub fn of(record: Record) -> Self {
        // A layer that is off has a negative index.
        match (record.find(420), record.find(62).map(|index| index.abs() as u32)) {
            (Some(rgb), _) => Self::Own(rgb as i64 as u32 & 0xffffff),
            (_, Some(0)) => Self::ByBlock,
            (_, Some(index @ ..256)) => Self::Own(indexed(index)),
            _ => Self::ByLayer,
        }
    }
}
