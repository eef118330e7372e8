//! Fragmented MP4, one fragment per frame, for Media Source and players that read a stream.

use std::sync::Arc;

use mp4_atom::{Mfhd, Moof, Mvex, Stbl, Tfdt, Tfhd, Traf, Trex, Trun, TrunEntry, TrunSamples};

use super::track::{self, TRACK_ID, VideoTrack};
use crate::codec::{CodecError, FrameRate, Packet};

const DEPENDS_ON_NO_SAMPLE: u32 = 0x0200_0000;
const DEPENDS_AND_IS_NOT_SYNC: u32 = 0x0101_0000;
const BOX_HEADER_BYTES: usize = 8;

/// One frame, ready for any stream.
pub(crate) struct Sample {
    /// The initialisation segment that it needs.
    header: Arc<[u8]>,
    ticks: u32,
    pub is_key: bool,
    pub data: Vec<u8>,
}

/// Turns packets into samples.
pub(crate) struct Packager {
    track: VideoTrack,
    header: Arc<[u8]>,
    has_changed_sets: bool,
}

/// One player's stream. Its time starts at zero and has no gaps, whichever samples it is given.
#[derive(Default)]
pub(crate) struct Timeline {
    header: Arc<[u8]>,
    fragments: u32,
    elapsed_ticks: u64,
}

/// Wraps each packet as a fragment that can be played as soon as it arrives.
pub(crate) struct Fragmenter(Packager, Timeline);

impl Fragmenter {
    pub fn new(frame_rate: FrameRate) -> Self {
        Self(Packager::new(frame_rate), Timeline::default())
    }

    pub fn wrap(&mut self, packet: &Packet) -> Result<Vec<u8>, CodecError> {
        let sample = self.0.sample(packet)?;
        Ok([self.1.headers_for(&sample)?, sample.data].concat())
    }
}

impl Packager {
    pub fn new(frame_rate: FrameRate) -> Self {
        Self { track: VideoTrack::new(frame_rate), header: Arc::default(), has_changed_sets: false }
    }

    pub fn sample(&mut self, packet: &Packet) -> Result<Sample, CodecError> {
        if self.track.follow(packet)? {
            if self.track.entries.len() > 1 {
                self.track.entries.remove(0);
                self.has_changed_sets = true;
            }
            self.header = self.init_segment()?.into();
        }
        Ok(Sample {
            header: Arc::clone(&self.header),
            ticks: self.track.ticks_per_frame,
            is_key: packet.is_key,
            // Only Media Source takes a second header. Other players find the new sets in the samples.
            data: track::sample(packet, self.has_changed_sets),
        })
    }

    fn init_segment(&self) -> Result<Vec<u8>, CodecError> {
        let table = Stbl { stco: Some(Default::default()), ..Default::default() };
        let mut movie = self.track.movie(0, table)?;
        let defaults = Trex {
            track_id: TRACK_ID,
            default_sample_description_index: 1,
            default_sample_duration: self.track.ticks_per_frame,
            ..Default::default()
        };
        movie.mvex = Some(Mvex { mehd: None, trex: vec![defaults] });
        let mut bytes = Vec::new();
        track::append(&mut bytes, &track::file_type())?;
        track::append(&mut bytes, &movie)?;
        Ok(bytes)
    }
}

impl Timeline {
    /// All that comes before the sample's data. An initialisation segment starts the stream, and
    /// comes again wherever the parameter sets change.
    pub fn headers_for(&mut self, sample: &Sample) -> Result<Vec<u8>, CodecError> {
        let entry = TrunEntry {
            duration: Some(sample.ticks),
            size: Some(sample.data.len() as u32),
            flags: Some(if sample.is_key { DEPENDS_ON_NO_SAMPLE } else { DEPENDS_AND_IS_NOT_SYNC }),
            cts: None,
        };
        self.fragments = self.fragments.wrapping_add(1);
        let traf = Traf {
            tfhd: Tfhd { track_id: TRACK_ID, default_base_is_moof: true, ..Default::default() },
            tfdt: Some(Tfdt { base_media_decode_time: self.elapsed_ticks }),
            trun: vec![Trun { data_offset: Some(0), samples: TrunSamples::Explicit(vec![entry]) }],
            ..Default::default()
        };
        self.elapsed_ticks += u64::from(sample.ticks);
        let mut header = Moof { mfhd: Mfhd { sequence_number: self.fragments }, traf: vec![traf] };

        // The header points past its own end, so it is written once to learn its length.
        let mut bytes = Vec::new();
        track::append(&mut bytes, &header)?;
        header.traf[0].trun[0].data_offset = Some((bytes.len() + BOX_HEADER_BYTES) as i32);
        bytes.clear();
        if self.header != sample.header {
            self.header = Arc::clone(&sample.header);
            bytes.extend(&*self.header);
        }
        track::append(&mut bytes, &header)?;
        bytes.extend(((sample.data.len() + BOX_HEADER_BYTES) as u32).to_be_bytes());
        bytes.extend(b"mdat");
        Ok(bytes)
    }
}
