//! What can go wrong, in words that a publisher can act on.

use clod_core::fetch::http::Status;
use clod_core::format;

/// Why a picture cannot be completed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Failure {
    #[error("{path} could not be fetched: {cause}.")]
    Network { path: String, cause: String },
    /// Unlike `Network`, it is transient.
    #[error("{path} could not be fetched: {cause}.")]
    Interrupted { path: String, cause: String },
    #[error("{path} is on another origin, whose server does not let this page read it (CORS). {advice}")]
    Cors { path: String, advice: String },
    #[error(
        "{path} is private (HTTP 401), and the sign-in is missing, wrong or expired. Sign in, then retry."
    )]
    Unauthorised { path: String },
    #[error("Access to {path} is refused (HTTP 403): the link may have expired, or the file is not public.")]
    Forbidden { path: String },
    #[error("{path} was not found (HTTP {status}): check the address, and that the whole site was uploaded.")]
    Missing { path: String, status: u16 },
    #[error(
        "The server sent an HTML page in place of {path}: the file is missing, or hidden by a sign-in page \
         or a catch-all route."
    )]
    Html { path: String },
    #[error("The site cannot be read: {0}.")]
    Format(#[from] format::Error),
    /// For the first files of another format, and what crashes a decoder.
    #[error("The points cannot be read: {0}.")]
    Unreadable(String),
    #[error("This browser offers neither WebGPU nor WebGL2, so it cannot draw the cloud ({0}).")]
    NoGpu(String),
}

impl Failure {
    /// The `ErrorCode` of `clod-viewer.d.ts`.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Network { .. } | Self::Interrupted { .. } => "network",
            Self::Cors { .. } => "cors",
            Self::Unauthorised { .. } | Self::Forbidden { .. } => "denied",
            Self::Missing { .. } => "missing",
            Self::Html { .. } => "html",
            Self::Format(format::Error::NewerVersion(_)) => "version",
            Self::Format(_) | Self::Unreadable(_) => "damaged",
            Self::NoGpu(_) => "gpu",
        }
    }

    /// Whether waiting may cure it. A gateway that is down seldom sends CORS headers, so that counts too.
    pub fn is_transient(&self) -> bool {
        matches!(self, Self::Interrupted { .. } | Self::Cors { .. })
    }

    /// The failure that an HTTP status stands for, if it is one.
    pub fn of_status(path: &str, status: u16) -> Option<Self> {
        let (path, cause) = (path.to_owned(), format!("the server answers with HTTP {status}"));
        match Status::from(status) {
            Status::Whole | Status::Partial => None,
            Status::Unauthorised => Some(Self::Unauthorised { path }),
            Status::Forbidden => Some(Self::Forbidden { path }),
            Status::Missing => Some(Self::Missing { path, status }),
            Status::BeyondEnd => Some(Self::Network {
                path,
                cause: "the file is cut short (HTTP 416); upload it again".into(),
            }),
            Status::Transient => Some(Self::Interrupted { path, cause }),
            Status::Unexpected => Some(Self::Network { path, cause }),
        }
    }
}
