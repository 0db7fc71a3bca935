//! PNG files, written a row at a time.

use std::io::Write;

use anyhow::Result;

/// Starts an 8-bit image whose rows are then written from the top.
pub fn start_png<W: Write>(
    out: W,
    [width, height]: [u64; 2],
    channels: png::ColorType,
    caption: &str,
) -> Result<png::Writer<W>> {
    let mut encoder = png::Encoder::new(out, width.try_into()?, height.try_into()?);
    encoder.set_color(channels);
    encoder.add_itxt_chunk("Description".into(), caption.into())?;
    Ok(encoder.write_header()?)
}
