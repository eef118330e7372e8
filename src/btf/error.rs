//! What can go wrong with a BTF.

use std::io;
use std::path::{Path, PathBuf};

use crate::gpu::GpuError;
use crate::printable::printable;

/// A failure to read, compare, compress or write a BTF.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BtfError {
    /// A file or folder cannot be read.
    #[error("cannot read {}: {source}", printable(path.display()))]
    #[non_exhaustive]
    Read {
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
    /// An output cannot be written.
    #[error("cannot write {}: {source}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
    /// A file is damaged, incomplete, too large or of an unknown kind.
    #[error("{}: {}", printable(path.display()), printable(problem))]
    #[non_exhaustive]
    Invalid {
        /// The file, the folder, or an entry below a zip's path.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
    },
    /// Two BTFs differ in size or directions.
    #[error("the two BTFs cannot be compared: {0}")]
    Mismatch(String),
    /// A setting is out of range or cannot be met.
    #[error("{0}")]
    Setting(String),
    /// The scratch file of a comparison failed, most often for lack of space.
    #[error(
        "cannot keep {megabytes} MB of scratch data in {}: {source}; choose another scratch folder",
        folder.display()
    )]
    #[non_exhaustive]
    Scratch {
        /// Where the file was to be.
        folder: PathBuf,
        /// Its full size.
        megabytes: u64,
        /// The system's reason.
        source: io::Error,
    },
    /// A [`Progress`](super::Progress) callback asked to stop.
    #[error("interrupted; nothing was written")]
    Interrupted,
    /// The GPU failed.
    #[error(transparent)]
    Gpu(#[from] GpuError),
}

impl BtfError {
    pub(crate) fn reading(path: &Path) -> impl Fn(io::Error) -> Self {
        move |source| Self::Read { path: path.to_owned(), source }
    }

    pub(crate) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        move |source| Self::Write { path: path.to_owned(), source }
    }

    pub(super) fn invalid(path: &Path, problem: impl ToString) -> Self {
        Self::Invalid { path: path.to_owned(), problem: problem.to_string() }
    }
}

/// Refuses a setting outside its range. NaN is outside every range.
pub(super) fn check_range<T: PartialOrd + std::fmt::Display>(
    name: &str,
    value: T,
    range: std::ops::RangeInclusive<T>,
) -> Result<(), BtfError> {
    if range.contains(&value) {
        return Ok(());
    }
    let (least, most) = range.into_inner();
    Err(BtfError::Setting(format!("{name} must be between {least} and {most}, not {value}")))
}
