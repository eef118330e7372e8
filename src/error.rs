//! The error of the calls that span several parts of the library.

#[cfg(feature = "btf")]
use crate::btf::BtfError;
use crate::codec::CodecError;
use crate::gpu::GpuError;
use crate::printable::printable;
#[cfg(feature = "render")]
use crate::scene_error::SceneError;

/// Why a stage or a stream could not do what was asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The GPU failed, or cannot hold what was asked of it.
    #[error(transparent)]
    Gpu(#[from] GpuError),
    /// A scene could not be loaded.
    #[cfg(feature = "render")]
    #[error(transparent)]
    Scene(#[from] SceneError),
    /// A measured material could not be loaded.
    #[cfg(feature = "btf")]
    #[error(transparent)]
    Btf(BtfError),
    /// The encoder failed, or refused its settings.
    #[error(transparent)]
    Codec(CodecError),
    /// A setting, camera, time or change makes no sense. The stage and the stream are unharmed.
    #[error("{}", printable(.0))]
    Invalid(String),
}

/// A GPU failure is always [`Error::Gpu`], wherever it happened, so that callers can recover from
/// a lost device in one place.
impl From<CodecError> for Error {
    fn from(error: CodecError) -> Self {
        match error {
            CodecError::Gpu(error) => Self::Gpu(error),
            other => Self::Codec(other),
        }
    }
}

#[cfg(feature = "btf")]
impl From<BtfError> for Error {
    fn from(error: BtfError) -> Self {
        match error {
            BtfError::Gpu(error) => Self::Gpu(error),
            other => Self::Btf(other),
        }
    }
}
