//! Reads Y4M from a file or a pipe, or bare pictures that lack its header and its markers.

use std::io::{self, BufRead, Read};

use super::Y4mError;
use super::header::{MAGIC, Y4mHeader};
use crate::{PixelFormat, RawLayout};

const LONGEST_LINE: u64 = 4096;
const MOST_RESERVED: u64 = 64 << 20;
const FRAME_MARKER: &[u8] = b"FRAME";

pub(in crate::cli) struct Y4mReader<R> {
    pub header: Y4mHeader,
    pub layout: RawLayout,
    has_markers: bool,
    input: R,
    frames: u64,
}

/// With its line feed, unless the input or the limit ends it.
fn read_line(input: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    input.take(LONGEST_LINE).read_until(b'\n', &mut line)?;
    Ok(line)
}

impl<R: BufRead> Y4mReader<R> {
    pub fn new(mut input: R) -> Result<Self, Y4mError> {
        let line = read_line(&mut input)?;
        let tags = match line.strip_prefix(MAGIC.as_bytes()) {
            None if line.is_empty() => return Err(Y4mError::Empty),
            None => return Err(Y4mError::NotY4m),
            Some(rest) => rest.strip_suffix(b"\n").ok_or(Y4mError::EndlessHeader)?,
        };
        let header = Y4mHeader::parse(&String::from_utf8_lossy(tags))?;
        Ok(Self { has_markers: true, ..Self::bare(input, header, PixelFormat::I420) })
    }

    pub fn bare(input: R, header: Y4mHeader, format: PixelFormat) -> Self {
        let layout = RawLayout::packed(format, header.size[0]);
        Self { header, layout, has_markers: false, input, frames: 0 }
    }

    fn frame_bytes(&self) -> u64 {
        self.layout.end(self.header.size[1])
    }

    /// How many frames a file of this length holds, if they have no tags of their own.
    pub fn frames_in(&self, file_bytes: u64) -> u64 {
        file_bytes
            / self
                .frame_bytes()
                .saturating_add(u64::from(self.has_markers) * (FRAME_MARKER.len() as u64 + 1))
    }

    /// The next frame, or `None` after the last.
    pub fn next_frame(&mut self) -> Result<Option<Vec<u8>>, Y4mError> {
        if self.input.fill_buf()?.is_empty() {
            return Ok(None);
        }
        let line = if self.has_markers { read_line(&mut self.input)? } else { Vec::new() };
        let is_marked = line.starts_with(FRAME_MARKER) && line.len() < LONGEST_LINE as usize;
        if !is_marked && !FRAME_MARKER.starts_with(&line) {
            return Err(Y4mError::NoFrameMarker(self.frames));
        }
        let wanted = self.frame_bytes();
        // The header's size is not yet known to be true.
        let mut frame = Vec::with_capacity(wanted.min(MOST_RESERVED) as usize);
        let bytes = (&mut self.input).take(wanted).read_to_end(&mut frame)?;
        if (bytes as u64) < wanted {
            return Err(Y4mError::CutShort { frame: self.frames, bytes, wanted: wanted as usize });
        }
        self.frames += 1;
        Ok(Some(frame))
    }
}
