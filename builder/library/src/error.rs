//! Failures that a caller can tell apart.
//!
//! Inside, errors are `anyhow`'s, which gather the names of files on their way up. Their causes tell their kind.

use std::{error, fmt, io};

use clod_core::region::InvalidArgument;
use clod_core::{format, query};
use clod_formats::read::{Damaged, is_change};

/// A result with clod's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, as far as a program can act on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An option, a filter or a shape is wrong. The command exits with 2.
    Usage,
    /// There is no site at that address.
    NoSite,
    /// A site's bytes are wrong, or of a later format.
    DamagedSite,
    /// An input is cut, corrupt or no point file at all.
    DamagedInput,
    /// An input changed while it was being built. Start again once nothing writes to it.
    InputChanged,
    /// A file, a host or a bucket could not be read or written. Trying again may help.
    Io,
    /// The job was ended by [`Progress::stop`](crate::Progress::stop).
    Stopped,
    /// Only the message tells. A later release may give such a failure a kind of its own.
    Other,
}

impl ErrorKind {
    /// The kind of an error from any function of clod.
    pub fn of(error: &anyhow::Error) -> Self {
        let by_cause = |cause: &(dyn error::Error + 'static)| match cause.downcast_ref() {
            Some(query::Error::Invalid(_)) => Some(Self::Usage),
            Some(query::Error::Format(_)) => Some(Self::DamagedSite),
            Some(query::Error::Host(_)) => Some(Self::Io),
            None if cause.is::<format::Error>() => Some(Self::DamagedSite),
            None if cause.is::<io::Error>() => Some(Self::Io),
            _ => cause.downcast_ref().map(Error::kind),
        };
        let marks = [
            (error.is::<Usage>() || error.is::<InvalidArgument>(), Self::Usage),
            (error.is::<Stopped>(), Self::Stopped),
            (is_change(error), Self::InputChanged),
            (error.is::<Damaged>(), Self::DamagedInput),
            (error.is::<RequestFailed>(), Self::Io),
        ];
        let marked = marks.into_iter().find_map(|(is_marked, kind)| is_marked.then_some(kind));
        marked.or_else(|| error.chain().find_map(by_cause)).unwrap_or(Self::Other)
    }

    /// An error of this kind.
    pub(crate) fn because(self, cause: impl fmt::Display) -> anyhow::Error {
        Error { kind: self, cause: anyhow::anyhow!("{cause}") }.into()
    }
}

/// A failure, with its kind. `{:#}` shows the whole message, with the file and the cause.
///
/// Some functions return an [`anyhow::Error`], which `?` turns into this.
pub struct Error {
    kind: ErrorKind,
    cause: anyhow::Error,
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The error behind this one, if it is of that type.
    pub fn downcast_ref<E: error::Error + Send + Sync + 'static>(&self) -> Option<&E> {
        self.cause.downcast_ref()
    }
}

impl From<anyhow::Error> for Error {
    fn from(cause: anyhow::Error) -> Self {
        Self { kind: ErrorKind::of(&cause), cause }
    }
}

impl From<InvalidArgument> for Error {
    fn from(cause: InvalidArgument) -> Self {
        anyhow::Error::new(cause).into()
    }
}

impl From<io::Error> for Error {
    fn from(cause: io::Error) -> Self {
        anyhow::Error::new(cause).into()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.cause, out)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:?}: {:#}", self.kind, self.cause)
    }
}

impl error::Error for Error {
    fn source(&self) -> Option<&(dyn error::Error + 'static)> {
        self.cause.source()
    }
}

/// A mistake in how clod was called, as opposed to a job that failed.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);

impl Usage {
    /// Whether an error is one of these, or a mistake in a filter.
    pub fn caused(error: &anyhow::Error) -> bool {
        error.is::<Self>()
            || error.is::<InvalidArgument>()
            || error.downcast_ref().is_some_and(|error: &Error| Self::caused(&error.cause))
    }
}

/// A file that an option names is wrong. The cause loses its kind: a mistake in a file is no wrong usage, and a
/// damaged input would make a build forget its finished steps.
pub(crate) fn unusable(file: impl fmt::Display, cause: anyhow::Error) -> anyhow::Error {
    if cause.is::<Stopped>() { cause } else { anyhow::anyhow!("cannot use {file}: {cause:#}") }
}

/// The job was stopped, by its caller or because another of its threads failed.
#[derive(Debug, thiserror::Error)]
#[error("stopped before the end")]
pub(crate) struct Stopped;

/// What was asked of a web host or a bucket in vain.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct RequestFailed(pub String);
