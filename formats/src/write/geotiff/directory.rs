//! All that comes before the first tile: the header, GDAL's note on the layout, and the directories.

/// What GDAL knows a COG by. It overwrites `NO` and the last space if it edits the file.
const LAYOUT: &str = "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n\
                      BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n ";

/// The tags of one image, with their values.
pub(super) type Directory = Vec<(u16, Field)>;

pub(super) enum Field {
    Text(String),
    Shorts(Vec<u16>),
    Longs(Vec<u32>),
    Offsets(Vec<u64>),
    Doubles(Vec<f64>),
}

impl Field {
    /// Its type, count and bytes. Offsets have `word` bytes.
    fn encode(&self, word: usize) -> (u16, usize, Vec<u8>) {
        match self {
            Self::Text(text) => (2, text.len() + 1, text.bytes().chain([0]).collect()),
            Self::Shorts(values) => {
                (3, values.len(), values.iter().flat_map(|it| it.to_le_bytes()).collect())
            }
            Self::Longs(values) => (4, values.len(), values.iter().flat_map(|it| it.to_le_bytes()).collect()),
            Self::Doubles(values) => {
                (12, values.len(), values.iter().flat_map(|it| it.to_le_bytes()).collect())
            }
            Self::Offsets(values) => {
                let bytes = values.iter().flat_map(|it| it.to_le_bytes().into_iter().take(word));
                (if word == 4 { 4 } else { 16 }, values.len(), bytes.collect())
            }
        }
    }
}

/// The start of a file. Its length does not depend on the values of the offsets.
pub(super) fn encode(directories: Vec<Directory>, is_big: bool) -> Vec<u8> {
    let (word, mut head) = if is_big { (8, b"II+\0\x08\0\0\0".to_vec()) } else { (4, b"II*\0".to_vec()) };
    let put = |head: &mut Vec<u8>, number: usize, size| head.extend(&(number as u64).to_le_bytes()[..size]);
    let reserve_pointer = |head: &mut Vec<u8>| {
        put(head, 0, word);
        head.len() - word
    };
    let point_here = |head: &mut Vec<u8>, pointer: usize| {
        head.resize(head.len().next_multiple_of(2), 0);
        let here = (head.len() as u64).to_le_bytes();
        head[pointer..pointer + word].copy_from_slice(&here[..word]);
    };

    let (mut next, mut long_values) = (reserve_pointer(&mut head), Vec::new());
    head.extend(format!("GDAL_STRUCTURAL_METADATA_SIZE={:06} bytes\n{LAYOUT}", LAYOUT.len()).bytes());
    for mut fields in directories {
        fields.sort_by_key(|field| field.0);
        point_here(&mut head, next);
        put(&mut head, fields.len(), if is_big { 8 } else { 2 });
        for (tag, field) in fields {
            let (kind, count, mut bytes) = field.encode(word);
            head.extend([tag, kind].map(u16::to_le_bytes).as_flattened());
            put(&mut head, count, word);
            if bytes.len() <= word {
                bytes.resize(word, 0);
                head.extend(bytes);
            } else {
                long_values.push((reserve_pointer(&mut head), bytes));
            }
        }
        next = reserve_pointer(&mut head);
    }
    // The long lists of tiles go last, so that a reader's first request has all else.
    long_values.sort_by_key(|(_, bytes)| bytes.len());
    for (pointer, bytes) in long_values {
        point_here(&mut head, pointer);
        head.extend(bytes);
    }
    head
}
