//! Telling a damaged file from a failed read, and from a mistake that the user can mend with an option.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use anyhow::Result;

use super::stream::Unreadable;
use crate::read::blob::Changed;

/// The file is cut, corrupt or no point file at all. Test for it with [`anyhow::Error::is`].
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Damaged(String);

/// An error that says how the file is damaged.
pub fn damaged(cause: impl Display) -> anyhow::Error {
    Damaged(cause.to_string()).into()
}

/// Whether an error goes back to an input that has changed.
pub fn is_change(error: &anyhow::Error) -> bool {
    Unreadable::behind(error).unwrap_or(error).is::<Changed>()
}

/// Returns a [`Damaged`] error with a formatted cause unless a condition holds.
#[macro_export]
macro_rules! ensure_intact {
    ($condition:expr, $($cause:tt)+) => {
        if !$condition {
            return Err($crate::read::damaged(format_args!($($cause)+)));
        }
    };
}

thread_local! {
    static DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Runs a library's decoder, whose errors and panics both mean that `what` is corrupt.
pub fn decoding<T, E>(what: impl Display, decode: impl FnOnce() -> Result<T, E>) -> Result<T>
where
    E: Into<anyhow::Error>,
{
    static SILENCE_PANICS: Once = Once::new();
    SILENCE_PANICS.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !DECODING.get() {
                report(panic);
            }
        }));
    });

    DECODING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    DECODING.set(false);
    let outcome = outcome.map_err(|_| damaged(format_args!("{what} is corrupt: it cannot be decoded")))?;
    outcome.map_err(Into::into).map_err(|error| {
        let kind = error.root_cause().downcast_ref::<std::io::Error>().map(std::io::Error::kind);
        match kind {
            _ if Unreadable::behind(&error).is_some() => error,
            Some(std::io::ErrorKind::UnexpectedEof) => {
                damaged(format_args!("{what} is corrupt or cut short: its bytes end too soon"))
            }
            _ => damaged(format_args!("{what} is corrupt: {error:#}")),
        }
    })
}
