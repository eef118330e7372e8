//! What files and fragments share: the description of the track, and the form of a sample.

use mp4_atom::{
    Avc1, Avcc, AvccExt, Colr, Dinf, Dref, DrefEntry, Encode, FixedPoint, Ftyp, Hdlr, Mdhd, Mdia,
    Minf, Moov, Mvhd, Stbl, Stsd, Tkhd, Trak, Url, Visual,
};

use crate::codec::packet::is_parameter_set;
use crate::codec::{CodecError, FrameRate, Packet};

pub(super) const TRACK_ID: u32 = 1;
const HIGH_PROFILE: u8 = 100;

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

/// A packet with lengths in place of start codes, and without the parameter sets.
pub(super) fn sample(packet: &Packet) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(packet.data.len() + 8);
    for unit in packet.units().filter(|unit| !is_parameter_set(unit)) {
        bytes.extend((unit.len() as u32).to_be_bytes());
        bytes.extend(unit);
    }
    bytes
}

/// The decoder's set-up, from the stream's first packet.
pub(super) fn configuration(first: &Packet) -> Result<Avcc, CodecError> {
    let sets = first.parameter_sets().filter(|_| first.is_key);
    let (sps, pps) = sets.ok_or(CodecError::Order("an MP4 must start with a key frame"))?;
    let mut avcc = Avcc::new(sps, pps).map_err(container_error)?;
    avcc.ext = (avcc.avc_profile_indication == HIGH_PROFILE).then(AvccExt::default);
    Ok(avcc)
}

/// The one video track.
pub(super) struct Track {
    size: [u16; 2],
    timescale: u32,
    pub ticks_per_frame: u32,
}

impl Track {
    pub fn new(size: [u32; 2], fps: f64) -> Result<Self, CodecError> {
        let FrameRate { numerator, denominator } = FrameRate::new(fps)?;
        let [Ok(width), Ok(height)] = size.map(u16::try_from) else {
            return Err(CodecError::Settings("MP4 allows 65,535 pixels each way".to_owned()));
        };
        // Editors cut and join more exactly with a clock that is finer than the frame rate.
        let scale = 10_000u32.div_ceil(numerator);
        Ok(Self {
            size: [width, height],
            timescale: numerator * scale,
            ticks_per_frame: denominator * scale,
        })
    }

    /// The movie's header, for `frames` samples that `table` locates.
    pub fn movie(&self, avcc: Avcc, frames: u64, table: Stbl) -> Moov {
        let Self { size: [width, height], timescale, ticks_per_frame } = *self;
        let duration = frames * u64::from(ticks_per_frame);
        let colr = Some(Colr::Nclx {
            colour_primaries: 1,
            transfer_characteristics: 13,
            matrix_coefficients: 1,
            full_range_flag: false,
        });
        let visual = Visual { data_reference_index: 1, width, height, ..Default::default() };
        let stsd = Stsd { codecs: vec![Avc1 { visual, avcc, colr, ..Default::default() }.into()] };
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
            width: width.into(),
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
        Moov { mvhd, trak: vec![Trak { tkhd, mdia, ..Default::default() }], ..Default::default() }
    }
}
