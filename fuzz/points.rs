//! What the targets for point files share.

use clod::Progress;
use clod::source::{Input, ReadOptions, open, expand};

/// Opens some bytes as a file, and reads all that can be read. Errors are fine; panics and hangs are not.
pub fn read(name: &str, bytes: &[u8]) {
    let options = ReadOptions::default();
    let expanded = expand(vec![Input::in_memory(name, bytes.to_vec())], &options, &Progress::hidden());
    expanded.inputs.into_iter().for_each(|input| read_input(input, &options));
}

fn read_input(input: Input, options: &ReadOptions) {
    let Ok(source) = open(&input, options) else { return };
    let length = usize::from(source.description().layout.length);
    for part in 0..source.parts().min(4) {
        // A few bytes of LAZ can hold very many points, so one batch must do.
        let _ = source.read(part, &mut |batch| {
            assert_eq!(batch.len() % length, 0);
            Err(std::fmt::Error.into())
        });
    }
    let _ = source.envelope();
    let _ = clod::crs::unify(&[input], vec![source], options, None);
}
