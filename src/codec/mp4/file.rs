//! A plain MP4 file: the samples as they come, then the index.

use std::io::{Seek, SeekFrom, Write};

use mp4_atom::{Avcc, Co64, Stbl, Stsc, StscEntry, Stss, Stsz, StszSamples, Stts, SttsEntry};

use super::track::{self, Track};
use crate::codec::{CodecError, Packet};

/// The data box's header, in the form with a 64-bit size.
const DATA_HEADER: &[u8; 16] = b"\0\0\0\x01mdat\0\0\0\0\0\0\0\0";

/// Writes packets to an MP4 file, which is playable after [`FileWriter::finish`].
pub(crate) struct FileWriter<W> {
    output: W,
    track: Track,
    configuration: Option<Avcc>,
    data_start: u64,
    end: u64,
    offsets: Vec<u64>,
    sizes: Vec<u32>,
    key_samples: Vec<u32>,
}

impl<W: Write + Seek> FileWriter<W> {
    pub fn new(mut output: W, size: [u32; 2], fps: f64) -> Result<Self, CodecError> {
        let track = Track::new(size, fps)?;
        let mut head = Vec::new();
        track::append(&mut head, &track::file_type())?;
        let data_start = output.stream_position()? + head.len() as u64;
        head.extend(DATA_HEADER);
        output.write_all(&head)?;
        Ok(Self {
            output,
            track,
            configuration: None,
            data_start,
            end: data_start + DATA_HEADER.len() as u64,
            offsets: Vec::new(),
            sizes: Vec::new(),
            key_samples: Vec::new(),
        })
    }

    /// Adds the next frame. The first must be a key frame.
    pub fn write(&mut self, packet: &Packet) -> Result<(), CodecError> {
        if self.configuration.is_none() {
            self.configuration = Some(track::configuration(packet)?);
        }
        let sample = track::sample(packet);
        self.output.write_all(&sample)?;
        self.offsets.push(self.end);
        self.sizes.push(sample.len() as u32);
        self.end += sample.len() as u64;
        if packet.is_key {
            self.key_samples.push(self.sizes.len() as u32);
        }
        Ok(())
    }

    /// Writes the index of the frames so far, and hands back the flushed output.
    pub fn finish(mut self) -> Result<W, CodecError> {
        let avcc = self.configuration.ok_or(CodecError::Order("an MP4 needs a frame"))?;
        let frames = self.sizes.len() as u32;
        let durations =
            SttsEntry { sample_count: frames, sample_delta: self.track.ticks_per_frame };
        let chunks =
            StscEntry { first_chunk: 1, samples_per_chunk: 1, sample_description_index: 1 };
        let table = Stbl {
            stts: Stts { entries: vec![durations] },
            stss: Some(Stss { entries: self.key_samples }),
            stsc: Stsc { entries: vec![chunks] },
            stsz: Stsz { samples: StszSamples::Different { sizes: self.sizes } },
            co64: Some(Co64 { entries: self.offsets }),
            ..Default::default()
        };
        let mut index = Vec::new();
        track::append(&mut index, &self.track.movie(avcc, frames.into(), table))?;
        self.output.write_all(&index)?;
        self.output.seek(SeekFrom::Start(self.data_start + 8))?;
        self.output.write_all(&(self.end - self.data_start).to_be_bytes())?;
        self.output.seek(SeekFrom::End(0))?;
        self.output.flush()?;
        Ok(self.output)
    }
}
