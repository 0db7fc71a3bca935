//! The error that gives exit status 2.

/// A mistake in how clod was called, as opposed to a job that failed.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);

impl Usage {
    /// Whether an error is one of these, or a mistake in a filter.
    pub fn caused(error: &anyhow::Error) -> bool {
        error.is::<Self>() || error.is::<clod_core::region::InvalidArgument>()
    }
}
