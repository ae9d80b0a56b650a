//! Why a command did not finish.

/// Why a command did not finish. The message names the file, the place and the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The configuration or the input cannot be used.
    #[error("{0}")]
    Refused(String),
    /// Anything else, such as a product that could not be written.
    #[error("{0}")]
    Failed(String),
    /// The run was asked to stop.
    #[error("stopped; the products so far are whole, and --resume makes the rest")]
    Stopped,
}

/// The result of a command.
pub type Result<T> = std::result::Result<T, Error>;

impl From<isohyet_conventions::Error> for Error {
    fn from(error: isohyet_conventions::Error) -> Error {
        match error {
            isohyet_conventions::Error::Unwritable { .. } => Error::Failed(error.to_string()),
            _ => Error::Refused(error.to_string()),
        }
    }
}

impl From<isohyet_conventions::projection::CrsError> for Error {
    fn from(error: isohyet_conventions::projection::CrsError) -> Error {
        Error::Refused(error.to_string())
    }
}

impl From<isohyet_core::Invalid> for Error {
    fn from(error: isohyet_core::Invalid) -> Error {
        Error::Refused(error.to_string())
    }
}
