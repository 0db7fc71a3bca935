//! What the targets for point files share.

use clod::source::{Input, ReadOptions, open};

/// Opens some bytes as a file, and reads all that can be read. Errors are fine; panics and hangs are not.
pub fn read(name: &str, bytes: &[u8]) {
    let (input, options) = (Input::in_memory(name, bytes.to_vec()), ReadOptions::default());
    let Ok(source) = open(&input, &options) else { return };
    let length = usize::from(source.description().layout.length);
    for part in 0..source.parts().min(4) {
        // A few bytes of LAZ can hold very many points, so one batch must do.
        let _ = source.read(part, &mut |batch| {
            assert_eq!(batch.len() % length, 0);
            Err(std::fmt::Error.into())
        });
    }
    let _ = source.envelope();
    let _ = clod::crs::unify(&[input], vec![source], &options, None);
}
