//! Fragmented MP4, one fragment per frame, for Media Source and players that read a stream.

use mp4_atom::{Mfhd, Moof, Mvex, Stbl, Tfdt, Tfhd, Traf, Trex, Trun, TrunEntry, TrunSamples};

use super::track::{self, TRACK_ID, Track};
use crate::codec::{CodecError, Packet};

const DEPENDS_ON_NO_SAMPLE: u32 = 0x0200_0000;
const DEPENDS_AND_IS_NOT_SYNC: u32 = 0x0101_0000;
const BOX_HEADER_BYTES: usize = 8;

/// Wraps each packet as a fragment that can be played as soon as it arrives.
pub(crate) struct Fragmenter {
    track: Track,
    fragments: u32,
    elapsed_ticks: u64,
}

impl Fragmenter {
    pub fn new(size: [u32; 2], fps: f64) -> Result<Self, CodecError> {
        Ok(Self { track: Track::new(size, fps)?, fragments: 0, elapsed_ticks: 0 })
    }

    /// What a player needs before any fragment, made from the first key frame.
    pub fn init_segment(&self, key_frame: &Packet) -> Result<Vec<u8>, CodecError> {
        let table = Stbl { stco: Some(Default::default()), ..Default::default() };
        let mut movie = self.track.movie(track::configuration(key_frame)?, 0, table);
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
    pub fn fragment(&mut self, packet: &Packet) -> Result<Vec<u8>, CodecError> {
        let sample = track::sample(packet);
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
