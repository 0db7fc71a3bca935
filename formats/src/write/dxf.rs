//! DXF release 12, which needs no tables or handles, and which every CAD program reads.

use std::io::{self, Write};

/// The codes of `$INSUNITS`.
const UNITS: [(&str, u8); 3] = [("foot", 2), ("metre", 6), ("US survey foot", 21)];

/// A drawing that is being written. Positions are written as they are given, so round them first.
pub struct Drawing<W>(W);

impl<W: Write> Drawing<W> {
    /// Starts a drawing in a named unit. The format has no place for a CRS but the `comment`.
    pub fn new(mut out: W, comment: Option<&str>, unit: Option<&str>) -> io::Result<Self> {
        if let Some(comment) = comment {
            write!(out, "999\n{}\n", ascii(comment))?;
        }
        write!(out, "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n")?;
        if let Some((_, code)) = UNITS.into_iter().find(|known| Some(known.0) == unit) {
            write!(out, "9\n$INSUNITS\n70\n{code}\n")?;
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

/// The format is older than Unicode, and a value is one line.
fn ascii(text: &str) -> String {
    text.chars().filter(|letter| letter.is_ascii() && !letter.is_control()).collect()
}
