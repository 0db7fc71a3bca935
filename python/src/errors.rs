//! clod's errors as Python's exceptions.

use clod::{ErrorKind, Usage};
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::{PyErr, create_exception};

create_exception!(clod, Error, PyException, "A job failed, or its input is bad.");
create_exception!(clod, NoSiteError, Error, "There is no site at that address.");
create_exception!(clod, DamagedSiteError, Error, "A site's bytes are wrong, or of a later format.");
create_exception!(clod, DamagedInputError, Error, "An input is cut, corrupt or no point file at all.");
create_exception!(clod, InputChangedError, Error, "An input changed while it was being built.");
create_exception!(clod, StorageError, Error, "A file, a host or a bucket could not be read or written.");

/// What gives the command exit status 2 is a `ValueError`, and the rest an [`Error`].
pub fn raise(error: anyhow::Error) -> PyErr {
    let message = format!("{error:#}");
    match ErrorKind::of(&error) {
        _ if Usage::caused(&error) => PyValueError::new_err(message),
        ErrorKind::NoSite => NoSiteError::new_err(message),
        ErrorKind::DamagedSite => DamagedSiteError::new_err(message),
        ErrorKind::DamagedInput => DamagedInputError::new_err(message),
        ErrorKind::InputChanged => InputChangedError::new_err(message),
        ErrorKind::Io => StorageError::new_err(message),
        _ => Error::new_err(message),
    }
}
