//! Uncompressed video as YUV4MPEG2.

use std::io::{self, Write};
use std::path::Path;

use crate::StreamSettings;
use crate::cli::Failure;
use crate::cli::output::Output;
use crate::codec::FrameRate;

pub(super) struct Y4mWriter {
    output: Output,
    /// Held back until the first frame, so that a failed start puts nothing in a pipe.
    header: String,
}

impl Y4mWriter {
    pub fn create(path: &Path, settings: &StreamSettings) -> Result<Self, Failure> {
        let [width, height] = settings.size;
        let FrameRate { numerator, denominator } = FrameRate::new(settings.fps)?;
        let header = format!(
            "YUV4MPEG2 W{width} H{height} F{numerator}:{denominator} Ip A1:1 C420mpeg2 XCOLORRANGE=LIMITED\n"
        );
        Ok(Self { output: Output::create(path)?, header })
    }

    pub fn write(&mut self, i420: &[u8]) -> io::Result<()> {
        self.output.write_all((std::mem::take(&mut self.header) + "FRAME\n").as_bytes())?;
        self.output.write_all(i420)
    }

    pub fn commit(self) -> io::Result<()> {
        self.output.commit()
    }
}
