//! Extra bytes: what a record holds after its standard fields.
//!
//! A column is one number, so an array becomes a column for each element (`normal_0`, `normal_1`, …), and so do
//! bytes of no stated type. Bytes that no descriptor mentions are `ExtraBytes_0`, `ExtraBytes_1`, ….

use std::ops::Range;

use super::{Vlr, VlrId, bytes_at, read_text, text_field};
use clod_core::record::Column;
use clod_core::record::Kind::{self, F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};

/// Data types 1 to 10. Types 11 to 30 are pairs and triples of these.
const KINDS: [Kind; 10] = [U8, I8, U16, I16, U32, I32, U64, I64, F32, F64];

const TYPE_AT: usize = 2;
const OPTIONS_AT: usize = 3;
const NAME: Range<usize> = 4..36;
const NO_DATA_AT: usize = 40;
const LIMITS: Range<usize> = 64..112;
const SCALE_AT: usize = 112;
const OFFSET_AT: usize = 136;
const HAS_NO_DATA: u8 = 1;
const HAS_LIMITS: u8 = 1 << 1 | 1 << 2;
const HAS_SCALE: u8 = 1 << 3;
const HAS_OFFSET: u8 = 1 << 4;

/// One descriptor of an extra-bytes record, as its bytes.
#[derive(Clone, Debug, PartialEq)]
pub struct ExtraBytes(pub [u8; Self::SIZE]);

impl ExtraBytes {
    /// Bytes in a descriptor.
    pub const SIZE: usize = 192;
    /// The most bytes in a name.
    pub const NAME_BYTES: usize = NAME.end - NAME.start;

    /// The descriptors of all extra-bytes records, in order.
    pub fn in_records(records: &[Vlr]) -> Vec<Self> {
        let records = records.iter().filter(|record| record.is(VlrId::EXTRA_BYTES));
        records.flat_map(|record| record.data.as_chunks().0).copied().map(Self).collect()
    }

    /// The first of some descriptors, for as long as their types are known and they fit in so many bytes.
    pub fn fitting(descriptors: &[Self], mut bytes: usize) -> &[Self] {
        let take = |descriptor: &Self| {
            bytes = bytes.checked_sub(descriptor.columns()?.iter().map(|column| column.kind.size()).sum())?;
            Some(())
        };
        &descriptors[..descriptors.iter().map_while(take).count()]
    }

    /// A descriptor for one column. LAS keeps the first 32 bytes of its name.
    pub fn describing(column: &Column) -> Self {
        let mut bytes = [0; Self::SIZE];
        bytes[TYPE_AT] = KINDS.iter().take_while(|&&kind| kind != column.kind).count() as u8 + 1;
        bytes[NAME].copy_from_slice(&text_field::<32>(&column.name));
        if column.scale != 1.0 || column.offset != 0.0 {
            bytes[OPTIONS_AT] = HAS_SCALE | HAS_OFFSET;
            bytes[SCALE_AT..][..8].copy_from_slice(&column.scale.to_le_bytes());
            bytes[OFFSET_AT..][..8].copy_from_slice(&column.offset.to_le_bytes());
        }
        Self(bytes)
    }

    /// The columns that it describes, or `None` if its type, and so its size, is unknown.
    pub fn columns(&self) -> Option<Vec<Column>> {
        let (kind, count, options) = match self.0[TYPE_AT] {
            // For untyped bytes, the options are their number.
            0 => (U8, usize::from(self.0[OPTIONS_AT]), 0),
            id @ 1..=30 => {
                (KINDS[usize::from(id - 1) % 10], usize::from(id - 1) / 10 + 1, self.0[OPTIONS_AT])
            }
            _ => return None,
        };
        let name = read_text(&self.0[NAME]);
        let number = |flag: u8, at: usize| {
            (options & flag != 0).then(|| f64::from_le_bytes(bytes_at(&self.0, at))).filter(|n| n.is_normal())
        };
        let column = |index: usize| Column {
            name: element_name(&name, index, count),
            kind,
            scale: number(HAS_SCALE, SCALE_AT + 8 * index).unwrap_or(1.0),
            offset: number(HAS_OFFSET, OFFSET_AT + 8 * index).unwrap_or(0.0),
        };
        Some((0..count).map(column).collect())
    }

    /// For each of its [columns](Self::columns), the raw value that it declares as no data.
    pub fn no_data(&self) -> Vec<Option<u64>> {
        let is_declared = self.0[TYPE_AT] != 0 && self.0[OPTIONS_AT] & HAS_NO_DATA != 0;
        let declared = |(index, column): (usize, Column)| {
            is_declared.then(|| {
                narrowed(column.kind, u64::from_le_bytes(bytes_at(&self.0, NO_DATA_AT + 8 * index)))
            })?
        };
        self.columns().unwrap_or_default().into_iter().enumerate().map(declared).collect()
    }

    /// Declares a raw value as no data, in a descriptor of one column of that type.
    pub fn declare_no_data(&mut self, kind: Kind, raw: u64) {
        let wide = if kind == F32 { kind.number(raw).to_bits() } else { raw };
        self.0[OPTIONS_AT] |= HAS_NO_DATA;
        self.0[NO_DATA_AT..][..8].copy_from_slice(&wide.to_le_bytes());
    }

    /// Takes back what it says of the lowest and the highest value.
    pub fn forget_limits(&mut self) {
        if self.0[TYPE_AT] != 0 {
            self.0[OPTIONS_AT] &= !HAS_LIMITS;
            self.0[LIMITS].fill(0);
        }
    }
}

/// The raw value of a number that a descriptor holds in 8 bytes, unless the type cannot have it. Writers differ
/// on whether they fill up an integer with zeros or with its sign.
fn narrowed(kind: Kind, wide: u64) -> Option<u64> {
    if kind == F32 {
        return Some((f64::from_bits(wide) as f32).to_bits().into());
    }
    let unused = 64 - 8 * kind.size();
    let (unsigned, signed) = (wide << unused >> unused, ((wide << unused) as i64 >> unused) as u64);
    [unsigned, signed].contains(&wide).then_some(if kind.is_signed() { signed } else { unsigned })
}

pub(crate) fn element_name(name: &str, index: usize, count: usize) -> String {
    if count == 1 { name.to_owned() } else { format!("{name}_{index}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_described_column_reads_back() {
        for kind in KINDS {
            let column = Column { name: "höhe".into(), kind, scale: 0.05, offset: -3.0 };
            assert_eq!(ExtraBytes::describing(&column).columns(), Some(vec![column]));
        }
    }
}
