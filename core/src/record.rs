//! Columns, and where a source keeps them in its point records.
//!
//! Every reader hands over records of a fixed length that start with X, Y and Z. A [`Layout`] names each
//! of the other bits, so LAS records pass through the builder untouched and come back the same.
//! Outside a record, every value is a *raw* `u64`: see [`Kind`].

use serde::{Deserialize, Serialize};

/// The type of a column.
///
/// A raw value holds an unsigned integer as it is, a signed one sign-extended, and a float as its bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[expect(missing_docs, reason = "the variants are Rust's number types")]
pub enum Kind {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F32,
    F64,
}

impl Kind {
    /// Bytes in one value.
    pub const fn size(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    /// Whether this is a signed integer.
    pub const fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    /// Whether this is a floating-point number.
    pub const fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// The number that a raw value stands for.
    #[inline]
    pub fn number(self, raw: u64) -> f64 {
        match self {
            Self::F32 => f64::from(f32::from_bits(raw as u32)),
            Self::F64 => f64::from_bits(raw),
            _ if self.is_signed() => raw as i64 as f64,
            _ => raw as f64,
        }
    }
}

/// A named quantity that each point has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Column {
    /// The name, as laspy gives it where LAS has the column.
    pub name: String,
    /// The stored type.
    #[serde(rename = "type")]
    pub kind: Kind,
    /// The value is `stored × scale + offset`.
    pub scale: f64,
    /// See `scale`.
    pub offset: f64,
}

impl Column {
    /// A column whose values are the stored numbers.
    pub fn new(name: impl Into<String>, kind: Kind) -> Self {
        Self { name: name.into(), kind, scale: 1.0, offset: 0.0 }
    }

    /// Whether its values differ from the stored numbers.
    pub fn is_scaled(&self) -> bool {
        self.scale != 1.0 || self.offset != 0.0
    }

    /// The value that a raw one stands for, scale and offset applied.
    #[inline]
    pub fn value(&self, raw: u64) -> f64 {
        self.kind.number(raw) * self.scale + self.offset
    }
}

/// The place of one column in a record.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    /// What the field holds.
    pub column: Column,
    /// Its first byte. Values are little-endian.
    pub byte: u16,
    /// For a `U8` that shares its byte with others: its lowest bit, and how many bits it has.
    pub bits: Option<(u8, u8)>,
}

impl Field {
    /// The raw value in a record.
    #[inline]
    pub fn get(&self, record: &[u8]) -> u64 {
        let at = usize::from(self.byte);
        if let Some((lowest, count)) = self.bits {
            return u64::from(record[at] >> lowest) & ((1 << count) - 1);
        }
        match self.column.kind {
            Kind::U8 => record[at].into(),
            Kind::I8 => record[at] as i8 as u64,
            Kind::U16 => u16::from_le_bytes(bytes_at(record, at)).into(),
            Kind::I16 => i16::from_le_bytes(bytes_at(record, at)) as u64,
            Kind::U32 | Kind::F32 => u32::from_le_bytes(bytes_at(record, at)).into(),
            Kind::I32 => i32::from_le_bytes(bytes_at(record, at)) as u64,
            Kind::U64 | Kind::I64 | Kind::F64 => u64::from_le_bytes(bytes_at(record, at)),
        }
    }

    /// Appends the raw value in each of some records, `length` bytes apart.
    pub fn get_all(&self, records: &[u8], length: usize, values: &mut Vec<u64>) {
        fn each<const N: usize>(records: &[u8], length: usize, at: usize) -> impl Iterator<Item = [u8; N]> {
            records.chunks_exact(length).map(move |record| bytes_at(record, at))
        }
        let at = usize::from(self.byte);
        let (lowest, count) = self.bits.unwrap_or((0, 8));
        // One loop for each common width, so that none has a branch in it.
        match self.column.kind {
            Kind::U8 => values.extend(
                each(records, length, at).map(|[byte]| u64::from(byte >> lowest) & ((1 << count) - 1)),
            ),
            Kind::U16 => {
                values.extend(each(records, length, at).map(|bytes| u64::from(u16::from_le_bytes(bytes))))
            }
            Kind::U64 | Kind::I64 | Kind::F64 => {
                values.extend(each(records, length, at).map(u64::from_le_bytes))
            }
            Kind::I8 => values.extend(each(records, length, at).map(|[byte]| byte as i8 as u64)),
            Kind::I16 => {
                values.extend(each(records, length, at).map(|bytes| i16::from_le_bytes(bytes) as u64))
            }
            _ => values.extend(records.chunks_exact(length).map(|record| self.get(record))),
        }
    }

    /// Writes a raw value into a record. Bits that the field has no room for are cut off.
    #[inline]
    pub fn put(&self, record: &mut [u8], raw: u64) {
        let at = usize::from(self.byte);
        if let Some((lowest, count)) = self.bits {
            let mask = (((1u16 << count) - 1) as u8) << lowest;
            record[at] = record[at] & !mask | (raw as u8) << lowest & mask;
            return;
        }
        match self.column.kind.size() {
            1 => record[at] = raw as u8,
            2 => record[at..at + 2].copy_from_slice(&(raw as u16).to_le_bytes()),
            4 => record[at..at + 4].copy_from_slice(&(raw as u32).to_le_bytes()),
            _ => record[at..at + 8].copy_from_slice(&raw.to_le_bytes()),
        }
    }
}

/// The shape of a source's records.
///
/// ```
/// use clod_core::record::{Column, Kind, Layout};
///
/// let layout = Layout::packed(false, [Column::new("intensity", Kind::U16)]);
/// let mut record = vec![0; layout.length.into()];
/// layout.put_integers(&mut record, [1, -2, 3]);
/// layout.fields[0].put(&mut record, 500);
/// assert_eq!(layout.integers(&record), [1, -2, 3]);
/// assert_eq!(layout.field("intensity").unwrap().get(&record), 500);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    /// Bytes in a record.
    pub length: u16,
    /// Whether X, Y and Z are `i64`, not the `i32` of LAS.
    pub wide: bool,
    /// All that follows X, Y and Z.
    pub fields: Vec<Field>,
}

impl Layout {
    /// X, Y and Z, then the columns one after another. The caller keeps the total under 64 KiB.
    pub fn packed(wide: bool, columns: impl IntoIterator<Item = Column>) -> Self {
        let mut layout = Self { length: if wide { 24 } else { 12 }, wide, fields: Vec::new() };
        for column in columns {
            let byte = layout.length;
            layout.length += column.kind.size() as u16;
            layout.fields.push(Field { column, byte, bits: None });
        }
        layout
    }

    /// Whether X, Y, Z and every field lie within the record.
    pub fn is_sound(&self) -> bool {
        let fits = |field: &Field| {
            usize::from(field.byte) + field.column.kind.size() <= self.length.into()
                && field.bits.is_none_or(|(lowest, count)| count > 0 && lowest.saturating_add(count) <= 8)
        };
        self.length >= if self.wide { 24 } else { 12 } && self.fields.iter().all(fits)
    }

    /// The field of that name.
    pub fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.column.name == name)
    }

    /// X, Y and Z of a record.
    #[inline]
    pub fn integers(&self, record: &[u8]) -> [i64; 3] {
        if self.wide {
            let along = |at| i64::from_le_bytes(bytes_at(&record[..24], at));
            [along(0), along(8), along(16)]
        } else {
            let along = |at| i32::from_le_bytes(bytes_at(&record[..12], at)).into();
            [along(0), along(4), along(8)]
        }
    }

    /// Writes X, Y and Z, which must fit the layout's width, into a record.
    #[inline]
    pub fn put_integers(&self, record: &mut [u8], integers: [i64; 3]) {
        for (axis, integer) in integers.into_iter().enumerate() {
            if self.wide {
                record[axis * 8..][..8].copy_from_slice(&integer.to_le_bytes());
            } else {
                record[axis * 4..][..4].copy_from_slice(&(integer as i32).to_le_bytes());
            }
        }
    }
}

#[inline]
fn bytes_at<const N: usize>(record: &[u8], at: usize) -> [u8; N] {
    let mut bytes = [0; N];
    bytes.copy_from_slice(&record[at..at + N]);
    bytes
}
