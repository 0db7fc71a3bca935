//! The vertices of a PLY file in text, one to a line.

use anyhow::Result;

use super::header::{Element, Property};
use crate::ensure_intact;
use crate::read::Blob;
use crate::read::table::{RowSink, Rows, Value};
use crate::read::text::Lines;
use crate::read::text::cells::{Separator, value};

pub(super) struct AsciiRows {
    /// The lines of the vertices alone.
    lines: Lines,
    header_size: u64,
    properties: Vec<Property>,
}

impl AsciiRows {
    /// Finds the `vertices` by counting lines. `is_last` says that no other element follows them.
    pub fn new(
        input: &Blob,
        header_size: u64,
        before: &[Element],
        vertices: &Element,
        is_last: bool,
    ) -> Result<Self> {
        let body = Lines::in_ascii(input, header_size..input.size);
        let first = before.iter().fold(0u64, |lines, element| lines.saturating_add(element.count));
        let end = first.saturating_add(vertices.count);
        let (mut seen, mut range) = (0, input.size..input.size);
        for part in 0..body.parts() {
            body.in_part(part, |line| {
                if line.text.iter().any(u8::is_ascii_alphanumeric) {
                    range.start = if seen == first { line.at } else { range.start };
                    range.end = if seen == end { line.at } else { range.end };
                    seen += 1;
                }
                Ok(())
            })?;
            if seen > end {
                break;
            }
        }
        let claimed = vertices.count;
        ensure_intact!(
            seen >= end,
            "it is cut short: its header says {claimed} vertices, but it holds {}",
            seen.saturating_sub(first)
        );
        ensure_intact!(
            seen == end || !is_last,
            "it holds more lines than the {claimed} vertices that its header says"
        );
        Ok(Self { lines: body.within(range), header_size, properties: vertices.properties.clone() })
    }

    /// Puts the values of a line in `row`, but for its lists. `None` if they are not what the header says.
    #[inline]
    fn parse(&self, line: &[u8], row: &mut Vec<Value>) -> Option<()> {
        // Writers that follow their computer's locale write decimal commas.
        let mut values = Separator::Blanks.split(line).map(|cell| value(cell, None));
        for property in &self.properties {
            match (values.next().filter(|value| value.number().is_some())?, property.length) {
                (value, None) => row.push(value),
                (Value::Whole(length), _) => (0..length).try_for_each(|_| values.next().map(drop))?,
                _ => return None,
            }
        }
        values.next().is_none().then_some(())
    }
}

impl Rows for AsciiRows {
    fn parts(&self) -> usize {
        self.lines.parts()
    }

    fn read(&self, part: usize, sink: &mut RowSink) -> Result<u64> {
        let expected = format!("a vertex of {} numbers", self.properties.len());
        self.lines.rows_in_part(
            part,
            &expected,
            u8::is_ascii_alphanumeric,
            |line, row| self.parse(line, row),
            sink,
        )?;
        Ok(0)
    }

    fn head(&self) -> Result<Vec<u8>> {
        self.lines.input.read(0..self.header_size)
    }
}
