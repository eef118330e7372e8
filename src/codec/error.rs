//! What can go wrong in encoding.

use crate::gpu::GpuError;

/// A failure to open or run an encoder, or to wrap its packets.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CodecError {
    /// A setting is out of range, or does not go with another.
    #[error("{0}")]
    Settings(String),
    /// The encoder that was asked for cannot run here.
    #[error("the {encoder} encoder is unavailable: {reason}")]
    #[non_exhaustive]
    Unavailable {
        /// The encoder's name.
        encoder: &'static str,
        /// Why, and what would help.
        reason: String,
    },
    /// A hardware encoder's driver refused a call.
    #[error("the hardware encoder failed: {0}")]
    Hardware(String),
    /// A hardware encoder's stream is malformed, or is not what was asked for.
    #[error("the encoder's stream is unusable: {0}")]
    Bitstream(String),
    /// Frames or packets came in an order that cannot work.
    #[error("{0}")]
    Order(&'static str),
    /// Packets could not be written as MP4.
    #[error("cannot write MP4: {0}")]
    Container(#[from] std::io::Error),
    /// The GPU failed.
    #[error(transparent)]
    Gpu(#[from] GpuError),
}

impl CodecError {
    pub(crate) const TOO_MANY_FRAMES: Self =
        Self::Order("two frames are in flight already; finish one before recording another");
    pub(crate) const NO_FRAME: Self = Self::Order("no frame has been recorded");
}
