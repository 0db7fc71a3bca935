//! The colour of an entity or a layer, as 0xRRGGBB.

use super::groups::Record;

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

/// AutoCAD's 255 colours: nine with names, 24 hues in five shades that are each full or pale, and six greys.
fn indexed(index: u32) -> u32 {
    const NAMED: [u32; 9] =
        [0xff0000, 0xffff00, 0x00ff00, 0x00ffff, 0x0000ff, 0xff00ff, FOREGROUND, 0x808080, 0xc0c0c0];
    const SHADES: [u32; 5] = [255, 165, 127, 76, 38];
    const GREYS: [u32; 6] = [0x33, 0x5b, 0x84, 0xad, 0xd6, 0xff];
    match index {
        ..10 => NAMED[index as usize - 1],
        250.. => GREYS[index as usize - 250] * 0x010101,
        _ => {
            let (hue, shade) = (index / 10 - 1, SHADES[index as usize % 10 / 2]);
            let channel = |own_hue: u32| {
                let apart = hue.abs_diff(own_hue).min(24 - hue.abs_diff(own_hue));
                let quarters = 8 - apart.clamp(4, 8);
                if index.is_multiple_of(2) { shade * quarters / 4 } else { shade * (4 + quarters) / 8 }
            };
            channel(0) << 16 | channel(8) << 8 | channel(16)
        }
    }
}
