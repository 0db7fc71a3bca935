//! Variable-length records. Extended ones (EVLRs) follow the points and differ only in a wider length.

use super::{bytes_at, read_text, text_field};

/// The user id and record id that tell what a record holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VlrId(pub &'static str, pub u16);

impl VlrId {
    /// The CRS as well-known text.
    pub const WKT: Self = Self("LASF_Projection", 2112);
    /// The CRS as a GeoTIFF key directory.
    pub const GEO_KEYS: Self = Self("LASF_Projection", 34735);
    /// The numbers that GeoTIFF keys refer to.
    pub const GEO_DOUBLES: Self = Self("LASF_Projection", 34736);
    /// The texts that GeoTIFF keys refer to.
    pub const GEO_TEXT: Self = Self("LASF_Projection", 34737);
    /// Descriptors of extra bytes.
    pub const EXTRA_BYTES: Self = Self("LASF_Spec", 4);
    /// How the points are compressed.
    pub const LASZIP: Self = Self("laszip encoded", 22204);
}

/// A variable-length record, plain or extended.
#[derive(Clone, Debug, PartialEq)]
pub struct Vlr {
    /// Who defined the record.
    pub user: String,
    /// Which of that user's records it is.
    pub id: u16,
    /// A note for people.
    pub description: String,
    /// The contents.
    pub data: Vec<u8>,
}

impl Vlr {
    /// Bytes before the data of a plain record.
    pub const HEAD: usize = 54;
    /// Bytes before the data of an extended record.
    pub const EXTENDED_HEAD: usize = 60;

    /// A new record.
    pub fn new(id: VlrId, description: &str, data: Vec<u8>) -> Self {
        Self { user: id.0.into(), id: id.1, description: description.into(), data }
    }

    /// Whether the record is of that kind.
    pub fn is(&self, id: VlrId) -> bool {
        self.id == id.1 && self.user == id.0
    }

    /// The record that starts these bytes, without its data, and the length that it claims for the data.
    pub fn parse_head(bytes: &[u8], extended: bool) -> Option<(Self, u64)> {
        let head = bytes.get(..if extended { Self::EXTENDED_HEAD } else { Self::HEAD })?;
        let length = match extended {
            true => u64::from_le_bytes(bytes_at(head, 20)),
            false => u16::from_le_bytes(bytes_at(head, 20)).into(),
        };
        let (user, id) = (read_text(&head[2..18]), u16::from_le_bytes(bytes_at(head, 18)));
        Some((Self { user, id, description: read_text(&head[head.len() - 32..]), data: Vec::new() }, length))
    }

    /// The records that follow each other in some bytes, up to the first that is not whole.
    pub fn parse_all(mut bytes: &[u8], extended: bool) -> impl Iterator<Item = Self> {
        let head = if extended { Self::EXTENDED_HEAD } else { Self::HEAD };
        std::iter::from_fn(move || {
            let (record, length) = Self::parse_head(bytes, extended)?;
            let (data, rest) = bytes[head..].split_at_checked(length.try_into().ok()?)?;
            bytes = rest;
            Some(Self { data: data.to_vec(), ..record })
        })
    }

    /// The record's bytes, or `None` if it is to be plain and has more than 65,535 bytes of data.
    pub fn to_bytes(&self, extended: bool) -> Option<Vec<u8>> {
        let mut bytes = vec![0; 2];
        bytes.extend(text_field::<16>(&self.user));
        bytes.extend(self.id.to_le_bytes());
        match extended {
            true => bytes.extend((self.data.len() as u64).to_le_bytes()),
            false => bytes.extend(u16::try_from(self.data.len()).ok()?.to_le_bytes()),
        }
        bytes.extend(text_field::<32>(&self.description));
        bytes.extend(&self.data);
        Some(bytes)
    }
}
