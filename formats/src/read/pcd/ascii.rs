//! The points of a PCD file in text, one to a line.

use anyhow::Result;

use super::header::{Content, Header};
use super::unpack_colour;
use crate::read::Blob;
use crate::read::table::{RowSink, Rows, Value};
use crate::read::text::Lines;
use crate::read::text::cells::{Separator, value};

pub(super) struct AsciiRows {
    lines: Lines,
    header: Header,
}

impl AsciiRows {
    pub fn new(input: &Blob, header: Header) -> Self {
        Self { lines: Lines::in_ascii(input, header.size..input.size), header }
    }

    /// Puts the values of a line in `row`. `None` if they are not what the header says.
    #[inline]
    fn parse(&self, line: &[u8], row: &mut Vec<Value>) -> Option<()> {
        let mut cells = Separator::Blanks.split(line).map(|cell| value(cell, None));
        for field in &self.header.fields {
            for _ in 0..field.count {
                let cell = cells.next()?;
                let number = cell.number()?;
                match field.content {
                    Content::Padding => {}
                    Content::Numbers => row.push(cell),
                    Content::Colour { channels } => {
                        // Some writers declare a float and print the integer. Packed floats are tiny or huge.
                        let is_float = field.kind.is_float() && matches!(cell, Value::Real(_));
                        let bits = if is_float { (number as f32).to_bits() } else { number as i64 as u32 };
                        row.extend(&unpack_colour((!number.is_nan()).then_some(bits))[..channels]);
                    }
                }
            }
        }
        cells.next().is_none().then_some(())
    }
}

impl Rows for AsciiRows {
    fn parts(&self) -> usize {
        // The count of a file that was cut right after its header must still be heard.
        self.lines.parts().max(1)
    }

    fn read(&self, part: usize, sink: &mut RowSink) -> Result<u64> {
        let count: usize = self.header.fields.iter().map(|field| field.count).sum();
        let expected = format!("a point of {count} numbers");
        self.lines.rows_in_part(
            part,
            &expected,
            u8::is_ascii_graphic,
            |line, row| self.parse(line, row),
            sink,
        )?;
        Ok(if part == 0 { self.header.points } else { 0 })
    }

    fn head(&self) -> Result<Vec<u8>> {
        self.lines.input.read(0..self.header.size)
    }
}
