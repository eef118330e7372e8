//! Uncompressed video as YUV4MPEG2.
//!
//! It is read here because the `y4m` crate reports a truncated frame as the end of the file, and
//! does not say which field of a header is wrong.

mod feed;
mod header;
mod reader;
mod writer;

pub(super) use feed::{Next, Y4mFeed};
pub(super) use header::Y4mHeader;
pub(super) use reader::Y4mReader;
pub(super) use writer::Y4mWriter;

/// Why a file or a pipe cannot be read as video.
#[derive(Debug, thiserror::Error)]
pub(super) enum Y4mError {
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("it is empty")]
    Empty,
    #[error("it is not Y4M; convert it with `ffmpeg -i IN -pix_fmt yuv420p -f yuv4mpegpipe -`")]
    NotY4m,
    #[error("its header is cut short, or has no end")]
    EndlessHeader,
    #[error("its header lacks the {0}")]
    Missing(&'static str),
    #[error("its header's `{tag}` is not a valid {what}")]
    Invalid { tag: String, what: &'static str },
    #[error("it is {0}, and only 8-bit 4:2:0 can be encoded; give ffmpeg `-pix_fmt yuv420p`")]
    PixelFormat(String),
    #[error("it is interlaced, and only progressive video can be encoded; give ffmpeg `-vf yadif`")]
    Interlaced,
    #[error(transparent)]
    Refused(#[from] crate::CodecError),
    #[error("frame {0} does not start with `FRAME`, so the header's size or format may be wrong")]
    NoFrameMarker(u64),
    #[error("it is cut short in frame {frame}, which has {bytes} of its {wanted} bytes")]
    CutShort { frame: u64, bytes: usize, wanted: usize },
}
