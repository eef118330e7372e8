//! What files and fragments share: the description of the track, and the form of a sample.

use mp4_atom::{
    Avc1, Avcc, AvccExt, Colr, Dinf, Dref, DrefEntry, Encode, FixedPoint, Ftyp, Hdlr, Mdhd, Mdia,
    Minf, Moov, Mvhd, Pasp, Stbl, Stsd, Tkhd, Trak, Url, Visual,
};

use crate::codec::packet::is_parameter_set;
use crate::codec::{CodecError, FrameRate, Packet, reader};

pub(super) const TRACK_ID: u32 = 1;

fn container_error(error: mp4_atom::Error) -> CodecError {
    std::io::Error::other(error).into()
}

pub(super) fn append(bytes: &mut Vec<u8>, atom: &impl Encode) -> Result<(), CodecError> {
    atom.encode(bytes).map_err(container_error)
}

pub(super) fn file_type() -> Ftyp {
    let compatible_brands = [b"isom", b"iso6", b"avc1", b"mp41"].map(Into::into).to_vec();
    Ftyp { major_brand: b"isom".into(), minor_version: 512, compatible_brands }
}

/// A packet with lengths in place of start codes.
pub(super) fn sample(packet: &Packet, keeps_parameter_sets: bool) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(packet.data.len() + 8);
    for unit in packet.units().filter(|unit| keeps_parameter_sets || !is_parameter_set(unit)) {
        bytes.extend((unit.len() as u32).to_be_bytes());
        bytes.extend(unit);
    }
    bytes
}

/// What a player needs to decode and show the frames that follow these parameter sets.
fn sample_entry(sps: &[u8], pps: &[u8]) -> Result<Avc1, CodecError> {
    let sequence = reader::sequence_parameters(sps)?;
    let [Ok(width), Ok(height)] = reader::picture_size(&sequence)?.map(u16::try_from) else {
        return Err(CodecError::Settings("MP4 allows 65,535 pixels each way".to_owned()));
    };
    let mut avcc = Avcc::new(sps, pps).map_err(container_error)?;
    avcc.ext = sequence.profile_idc.has_chroma_info().then(AvccExt::default);
    let usability = sequence.vui_parameters.as_ref();
    let colr = usability.and_then(|it| it.video_signal_type.as_ref()).and_then(|signal| {
        signal.colour_description.as_ref().map(|colour| Colr::Nclx {
            colour_primaries: colour.colour_primaries.into(),
            transfer_characteristics: colour.transfer_characteristics.into(),
            matrix_coefficients: colour.matrix_coefficients.into(),
            full_range_flag: signal.video_full_range_flag,
        })
    });
    let pasp = usability
        .and_then(|it| it.aspect_ratio_info.as_ref()?.get())
        .filter(|(across, down)| across != down)
        .map(|(across, down)| Pasp { h_spacing: across.into(), v_spacing: down.into() });
    let visual = Visual { data_reference_index: 1, width, height, ..Default::default() };
    Ok(Avc1 { visual, avcc, colr, pasp, ..Default::default() })
}

/// The one video track.
pub(super) struct VideoTrack {
    timescale: u32,
    pub ticks_per_frame: u32,
    /// One for each run of frames with the same parameter sets.
    pub entries: Vec<Avc1>,
}

impl VideoTrack {
    pub fn new(FrameRate { numerator, denominator }: FrameRate) -> Self {
        // Editors cut and join more exactly with a clock that is finer than the frame rate.
        let scale = 10_000u32.div_ceil(numerator);
        Self {
            timescale: numerator * scale,
            ticks_per_frame: denominator * scale,
            entries: Vec::new(),
        }
    }

    /// Takes note of the next packet, and says whether it starts a new entry.
    pub fn follow(&mut self, packet: &Packet) -> Result<bool, CodecError> {
        let Some((sps, pps)) = packet.parameter_sets().filter(|_| packet.is_key) else {
            return match self.entries.is_empty() {
                true => Err(CodecError::Order("an MP4 must start with a key frame")),
                false => Ok(false),
            };
        };
        let entry = sample_entry(sps, pps)?;
        let is_new = self.entries.last() != Some(&entry);
        self.entries.extend(is_new.then_some(entry));
        Ok(is_new)
    }

    /// The movie's header, for `frames` samples that `table` locates.
    pub fn movie(&self, frames: u64, table: Stbl) -> Result<Moov, CodecError> {
        let first = self.entries.first().ok_or(CodecError::Order("an MP4 needs a frame"))?;
        let Visual { width, height, .. } = first.visual;
        let shown_width = first.pasp.as_ref().map_or(width, |pixel| {
            (u32::from(width) * pixel.h_spacing / pixel.v_spacing).clamp(1, u16::MAX.into()) as u16
        });
        let (timescale, duration) = (self.timescale, frames * u64::from(self.ticks_per_frame));
        let stsd = Stsd { codecs: self.entries.iter().cloned().map(Into::into).collect() };
        let minf = Minf {
            vmhd: Some(Default::default()),
            dinf: Dinf { dref: Dref { entries: vec![DrefEntry::Url(Url::default())] } },
            stbl: Stbl { stsd, ..table },
            ..Default::default()
        };
        let mdia = Mdia {
            mdhd: Mdhd { timescale, duration, language: "und".to_owned(), ..Default::default() },
            hdlr: Hdlr { handler: b"vide".into(), name: "Lightwire".to_owned() },
            minf,
        };
        let tkhd = Tkhd {
            track_id: TRACK_ID,
            duration,
            enabled: true,
            in_movie: true,
            width: shown_width.into(),
            height: height.into(),
            ..Default::default()
        };
        let mvhd = Mvhd {
            timescale,
            duration,
            rate: FixedPoint::new(1, 0),
            next_track_id: TRACK_ID + 1,
            ..Default::default()
        };
        Ok(Moov {
            mvhd,
            trak: vec![Trak { tkhd, mdia, ..Default::default() }],
            ..Default::default()
        })
    }
}
