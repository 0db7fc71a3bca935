//! The error that gives exit status 2.

/// A mistake in how clod was called, as opposed to a job that failed.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);
