//! Fragmented MP4, one fragment per frame, for Media Source and players that read a stream.

use mp4_atom::{Mfhd, Moof, Mvex, Stbl, Tfdt, Tfhd, Traf, Trex, Trun, TrunEntry, TrunSamples};

use super::track::{self, TRACK_ID, Track};
use crate::codec::{CodecError, FrameRate, Packet};

const DEPENDS_ON_NO_SAMPLE: u32 = 0x0200_0000;
const DEPENDS_AND_IS_NOT_SYNC: u32 = 0x0101_0000;
const BOX_HEADER_BYTES: usize = 8;

/// Wraps each packet as a fragment that can be played as soon as it arrives.
pub(crate) struct Fragmenter {
    track: Track,
    has_changed_sets: bool,
    fragments: u32,
    elapsed_ticks: u64,
}

impl Fragmenter {
    pub fn new(frame_rate: FrameRate) -> Self {
        Self {
            track: Track::new(frame_rate),
            has_changed_sets: false,
            fragments: 0,
            elapsed_ticks: 0,
        }
    }

    /// The next frame's fragment. An initialisation segment comes before the first, and wherever
    /// the parameter sets change.
    pub fn wrap(&mut self, packet: &Packet) -> Result<Vec<u8>, CodecError> {
        if !self.track.follow(packet)? {
            return self.fragment(packet);
        }
        if self.track.entries.len() > 1 {
            self.track.entries.remove(0);
            self.has_changed_sets = true;
        }
        Ok([self.init_segment()?, self.fragment(packet)?].concat())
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

    /// The next frame, one frame's time after the last.
    fn fragment(&mut self, packet: &Packet) -> Result<Vec<u8>, CodecError> {
        // Only Media Source takes a second header. Other players find the new sets in the samples.
        let sample = track::sample(packet, self.has_changed_sets);
        let entry = TrunEntry {
            duration: Some(self.track.ticks_per_frame),
            size: Some(sample.len() as u32),
            flags: Some(if packet.is_key { DEPENDS_ON_NO_SAMPLE } else { DEPENDS_AND_IS_NOT_SYNC }),
            cts: None,
        };
        self.fragments = self.fragments.wrapping_add(1);
        let traf = Traf {
            tfhd: Tfhd { track_id: TRACK_ID, default_base_is_moof: true, ..Default::default() },
            tfdt: Some(Tfdt { base_media_decode_time: self.elapsed_ticks }),
            trun: vec![Trun { data_offset: Some(0), samples: TrunSamples::Explicit(vec![entry]) }],
            ..Default::default()
        };
        self.elapsed_ticks += u64::from(self.track.ticks_per_frame);
        let mut header = Moof { mfhd: Mfhd { sequence_number: self.fragments }, traf: vec![traf] };

        // The header points past its own end, so it is written once to learn its length.
        let mut bytes = Vec::new();
        track::append(&mut bytes, &header)?;
        header.traf[0].trun[0].data_offset = Some((bytes.len() + BOX_HEADER_BYTES) as i32);
        bytes.clear();
        track::append(&mut bytes, &header)?;
        bytes.extend(((sample.len() + BOX_HEADER_BYTES) as u32).to_be_bytes());
        bytes.extend(b"mdat");
        bytes.extend(sample);
        Ok(bytes)
    }
}
