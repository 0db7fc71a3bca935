//! DXF release 12, which needs no tables or handles, and which every CAD program reads.

use std::io::{self, Write};

use clod_core::colour::channels;
use clod_core::space::Rect;

/// The codes of `$INSUNITS`.
const UNITS: [(&str, u8); 3] = [("foot", 2), ("metre", 6), ("US survey foot", 21)];

/// Where a label stands, from its place.
#[derive(Clone, Copy)]
pub enum Align {
    /// Centred under it.
    Below,
    /// To its left, at its height.
    Before,
}

/// A drawing that is being written. Positions are written as they are given, so round them first.
pub struct Drawing<W>(W);

impl<W: Write> Drawing<W> {
    /// Starts a drawing in a named unit. The format has no place for a CRS but the `comment`.
    pub fn new(out: W, comment: Option<&str>, unit: Option<&str>) -> io::Result<Self> {
        Self::showing(out, comment, unit, None)
    }

    /// The same, with the area to show when it is opened.
    pub fn showing(
        mut out: W,
        comment: Option<&str>,
        unit: Option<&str>,
        view: Option<Rect>,
    ) -> io::Result<Self> {
        if let Some(comment) = comment {
            write!(out, "999\n{}\n", ascii(comment))?;
        }
        write!(out, "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n")?;
        if let Some((_, code)) = UNITS.into_iter().find(|known| Some(known.0) == unit) {
            write!(out, "9\n$INSUNITS\n70\n{code}\n")?;
        }
        if let Some(view) = view {
            for (name, [x, y]) in [("EXTMIN", view.min), ("EXTMAX", view.max)] {
                write!(out, "9\n${name}\n10\n{x}\n20\n{y}\n30\n0\n")?;
            }
            let ([x, y], [width, height]) = (view.centre(), view.size());
            write!(out, "9\n$VIEWCTR\n10\n{x}\n20\n{y}\n9\n$VIEWSIZE\n40\n{}\n", height.max(width / 1.5))?;
        }
        write!(out, "0\nENDSEC\n0\nSECTION\n2\nENTITIES\n")?;
        Ok(Self(out))
    }

    /// Adds a line in space. A closed one does not repeat its first vertex.
    pub fn polyline(
        &mut self,
        layer: &str,
        vertices: impl IntoIterator<Item = [f64; 3]>,
        is_closed: bool,
    ) -> io::Result<()> {
        const IN_SPACE: u8 = 8;
        let flags = IN_SPACE + u8::from(is_closed);
        write!(self.0, "0\nPOLYLINE\n8\n{layer}\n66\n1\n10\n0\n20\n0\n30\n0\n70\n{flags}\n")?;
        for [x, y, z] in vertices {
            write!(self.0, "0\nVERTEX\n8\n{layer}\n10\n{x}\n20\n{y}\n30\n{z}\n70\n32\n")?;
        }
        write!(self.0, "0\nSEQEND\n8\n{layer}\n")
    }

    /// Adds a point, in a colour of the [`Palette`] or else that of its layer.
    pub fn point(&mut self, layer: &str, [x, y, z]: [f64; 3], colour: Option<u8>) -> io::Result<()> {
        write!(self.0, "0\nPOINT\n8\n{layer}\n")?;
        if let Some(index) = colour {
            write!(self.0, "62\n{index}\n")?;
        }
        write!(self.0, "10\n{x}\n20\n{y}\n30\n{z}\n")
    }

    /// Adds a straight line.
    pub fn line(&mut self, layer: &str, [[x0, y0, z0], [x1, y1, z1]]: [[f64; 3]; 2]) -> io::Result<()> {
        write!(self.0, "0\nLINE\n8\n{layer}\n10\n{x0}\n20\n{y0}\n30\n{z0}\n11\n{x1}\n21\n{y1}\n31\n{z1}\n")
    }

    /// Adds a [text](Self::text) that stands beside a place.
    pub fn label(
        &mut self,
        layer: &str,
        at: [f64; 3],
        height: f64,
        text: &str,
        align: Align,
    ) -> io::Result<()> {
        let ([x, y, z], [across, up]) = (at, if let Align::Below = align { [1, 3] } else { [2, 2] });
        self.text(layer, at, height, text)?;
        write!(self.0, "72\n{across}\n11\n{x}\n21\n{y}\n31\n{z}\n73\n{up}\n")
    }

    /// Adds a line of text, with letters of some height.
    pub fn text(&mut self, layer: &str, [x, y, z]: [f64; 3], height: f64, text: &str) -> io::Result<()> {
        let text = ascii(
            &text
                .replace('°', "%%d")
                .replace('−', "-")
                .replace('²', "2")
                .replace('³', "3")
                .replace(char::is_whitespace, " "),
        );
        write!(self.0, "0\nTEXT\n8\n{layer}\n10\n{x}\n20\n{y}\n30\n{z}\n40\n{height}\n1\n{text}\n")
    }

    /// Ends the drawing.
    pub fn finish(mut self) -> io::Result<()> {
        write!(self.0, "0\nENDSEC\n0\nEOF\n")
    }
}

/// Finds the nearest of the 255 colours that release 12 has. It remembers them, to five bits a channel.
pub struct Palette(Vec<u8>);

impl Default for Palette {
    fn default() -> Self {
        Self(vec![0; 1 << 15])
    }
}

impl Palette {
    /// The index of a colour. It is never 7, which is black or white by the background.
    pub fn nearest(&mut self, colour: [u8; 3]) -> u8 {
        let known = &mut self.0[colour.iter().fold(0, |key, &channel| key << 5 | usize::from(channel >> 3))];
        if *known == 0 {
            let wanted = glam::Vec3::from(colour.map(|channel| f32::from(channel & !7 | 4)));
            let miss = |&index: &u8| channels(indexed(index.into())).distance_squared(wanted) as u32;
            *known = (8..=255).min_by_key(miss).unwrap_or(7);
        }
        *known
    }
}

/// AutoCAD's 255 colours: nine with names, 24 hues in five shades that are each full or pale, and six greys.
pub(crate) fn indexed(index: u32) -> u32 {
    const NAMED: [u32; 9] =
        [0xff0000, 0xffff00, 0x00ff00, 0x00ffff, 0x0000ff, 0xff00ff, 0xffffff, 0x808080, 0xc0c0c0];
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

/// The format is older than Unicode, and a value is one line.
fn ascii(text: &str) -> String {
    text.chars().filter(|letter| letter.is_ascii() && !letter.is_control()).collect()
}
