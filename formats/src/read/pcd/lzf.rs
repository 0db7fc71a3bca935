//! Decompresses LZF a piece at a time.
//!
//! A PCD file is one block of up to 4 GiB, and the library takes a block only whole. But its tokens refer at most
//! 8 KiB back, so any run of them is a block too, once those bytes are put before it as literals.

use std::io::BufRead;
use std::ops::Range;

use anyhow::Result;

use crate::ensure_intact;
use crate::read::blob::{Appendable, Blob};
use crate::read::damage::damaged;
use crate::read::stream::Stream;

const WINDOW: usize = 8 << 10;
const LONGEST_LITERAL: usize = 32;
const PIECE_BYTES: usize = 1 << 20;

/// The `size` bytes that a range of a file decompresses to.
pub(super) fn unpack(input: &Blob, range: Range<u64>, size: u64) -> Result<Box<dyn Appendable>> {
    let corrupt = || damaged("its compressed points are corrupt");
    let (mut stream, mut unpacked) = (Stream::new(input, range), (input.new_temp_file)());
    let (mut window, mut done) = (Vec::new(), 0);
    while done < size {
        let packed = stream.peek(1 + LONGEST_LITERAL)?;
        let (used, made) = whole_tokens(packed);
        ensure_intact!(used > 0, "its compressed points are corrupt: they end too soon");
        let literals = window
            .chunks(LONGEST_LITERAL)
            .flat_map(|run: &[u8]| [run.len() as u8 - 1].into_iter().chain(run.iter().copied()));
        let mut block: Vec<u8> = literals.collect();
        block.extend(&packed[..used]);
        let bytes = lzf_rust::decompress_into_vec(&block, window.len() + made).map_err(|_| corrupt())?;
        unpacked.append(&bytes[window.len()..])?;
        done += (bytes.len() - window.len()) as u64;
        window = bytes[bytes.len().saturating_sub(WINDOW)..].to_vec();
        stream.consume(used);
    }
    ensure_intact!(
        done == size && stream.peek(1)?.is_empty(),
        "its compressed points are corrupt: they go on too long"
    );
    Ok(unpacked)
}

/// The bytes of the first tokens, and how many they stand for: about a piece, or as many as there are.
fn whole_tokens(packed: &[u8]) -> (usize, usize) {
    let (mut used, mut made) = (0, 0);
    while made < PIECE_BYTES {
        let (length, output) = match packed[used..] {
            [literal @ 0..32, ..] => (usize::from(literal) + 2, usize::from(literal) + 1),
            [short @ 32..224, ..] => (2, usize::from(short >> 5) + 2),
            [_, long, ..] => (3, usize::from(long) + 9),
            _ => break,
        };
        if used + length > packed.len() {
            break;
        }
        (used, made) = (used + length, made + output);
    }
    (used, made)
}
