//! Finds the scans of a PTX file. Nothing but the count of its cells says where a scan ends.

use std::ops::Range;

use anyhow::Result;
use glam::{DAffine3, DVec3};

use super::{is_empty_cell, values};
use crate::ensure_intact;
use crate::read::encoding::decode;
use crate::read::text::{Line, Lines};

/// The numbers on each line of a scan's header: its columns, its rows, the scanner's place and three axes, and the
/// matrix that says the same of the points.
pub(super) const HEADER: [usize; 10] = [1, 1, 3, 3, 3, 3, 4, 4, 4, 4];

pub(super) struct Scan {
    pub pose: DAffine3,
    /// The bytes of its cells.
    pub cells: Range<u64>,
    /// The values in its first cell that is not empty.
    pub width: Option<usize>,
}

pub(super) fn find(lines: &Lines) -> Result<Vec<Scan>> {
    let mut walk = Walk { lines, scans: Vec::new(), header: Vec::new(), cells_left: 0 };
    (0..lines.parts()).try_for_each(|part| lines.in_part(part, |line| walk.take(&line)))?;
    let Walk { scans, header, cells_left, .. } = walk;
    ensure_intact!(cells_left == 0, "it is cut short: scan {} lacks {cells_left} of its cells", scans.len());
    ensure_intact!(header.is_empty(), "it is cut short in the header of scan {}", scans.len() + 1);
    Ok(scans)
}

struct Walk<'a> {
    lines: &'a Lines,
    scans: Vec<Scan>,
    /// The lines so far of the header that is being read.
    header: Vec<Vec<f64>>,
    cells_left: u64,
}

impl Walk<'_> {
    #[inline]
    fn take(&mut self, line: &Line) -> Result<()> {
        match self.scans.last_mut() {
            _ if super::is_blank(line) => {}
            Some(scan) if self.cells_left > 0 => {
                self.cells_left -= 1;
                scan.cells.start = scan.cells.start.min(line.at);
                if scan.width.is_none() {
                    let cell: Vec<_> = values(line.text).collect();
                    scan.width = (!is_empty_cell(&cell)).then_some(cell.len());
                }
            }
            _ => self.take_header(line)?,
        }
        Ok(())
    }

    fn take_header(&mut self, line: &Line) -> Result<()> {
        let index = self.header.len();
        let numbers: Option<Vec<f64>> =
            values(line.text).map(|it| it.number().filter(|it| it.is_finite())).collect();
        let is_sound = |numbers: &Vec<f64>| match numbers[..] {
            _ if numbers.len() != HEADER[index] => false,
            [count] => count >= 0.0 && count.fract() == 0.0,
            // A matrix that is written the other way round has its shift here, which would get lost.
            [.., last] if (6..9).contains(&index) => last == 0.0,
            _ => true,
        };
        let Some(numbers) = numbers.filter(is_sound) else {
            let (scan, text) = (self.scans.len() + 1, format!("{:.80}", decode(line.text)));
            let cause = format_args!("is not line {} of the PTX header of scan {scan}: {text:?}", index + 1);
            return Err(self.lines.fault(line.at, cause));
        };
        if let Some(scan) = self.scans.last_mut().filter(|_| index == 0) {
            scan.cells = scan.cells.start.min(line.at)..line.at;
        }
        self.header.push(numbers);
        if self.header.len() == HEADER.len() {
            let (header, end) = (std::mem::take(&mut self.header), self.lines.range.end);
            let [x, y, z, shift] = [6, 7, 8, 9].map(|row| DVec3::from_slice(&header[row]));
            self.cells_left = (header[0][0] * header[1][0]) as u64;
            self.scans.push(Scan { pose: DAffine3::from_cols(x, y, z, shift), cells: end..end, width: None });
        }
        Ok(())
    }
}
