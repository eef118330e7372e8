//! NVIDIA's hardware encoder, fed with the renderer's vectors as hints.
//!
//! It has run only against the stand-in driver of the tests, never on hardware.

mod driver;
mod hints;
mod parameters;
mod pixels;
mod self_test;
mod session;
#[cfg(all(test, target_os = "linux"))]
mod tests;

pub(crate) use self_test::HintTest;

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use super::h264::level::Level;
use super::reader::StreamReader;
use super::schedule::{GopPosition, GopSchedule};
use super::settings::MAX_QP;
use super::{
    Backend, CodecError, EncodedFrame, Encoder, EncoderInputs, EncoderSettings, MotionSource,
    Packet, Rate, YuvConverter,
};
use crate::gpu::{Commands, Gpu};
use driver::Driver;
use hints::{HintMode, Hints};
use pixels::Pixels;
use session::{Bitstream, EncodeSession, PictureInput};

/// The guess at a constant rate's QP, until NVENC has reported one.
const FIRST_QP: u8 = 30;

fn unavailable(reason: String) -> CodecError {
    CodecError::Unavailable { encoder: "nvenc", reason }
}

fn refused(refusal: &CodecError) -> String {
    format!("without motion hints, which the driver refused ({refusal})")
}

pub(super) struct NvencEncoder {
    name: String,
    /// It reads `pixels`' memory, so it comes first and is dropped first.
    session: EncodeSession,
    pixels: Pixels,
    /// Present if the settings ask to keep the source.
    source: Option<YuvConverter>,
    hints: Hints,
    hint_mode: HintMode,
    motion: MotionSource,
    reader: StreamReader,
    schedule: GopSchedule,
    rate: Rate,
    /// As `level_idc`.
    least_level: u8,
    /// What NVENC last chose, without the offsets.
    reported_qp: Option<u8>,
    in_flight: VecDeque<(GopPosition, Rate, MotionSource)>,
}

impl NvencEncoder {
    /// `drivers` is the folder of NVIDIA's libraries, or empty for the system's search path.
    pub fn new(
        gpu: &Gpu,
        settings: &EncoderSettings,
        inputs: &EncoderInputs,
        drivers: &Path,
    ) -> Result<Self, CodecError> {
        let driver = Driver::of(gpu, drivers)?;
        if settings.keep_recon {
            return Err(unavailable("it cannot hand back the decoded frames".to_owned()));
        }
        let open = || {
            let (mode, remark) = match (settings.motion, settings.backend) {
                (MotionSource::Search, _) => (HintMode::Off, None),
                (_, Backend::Auto) => self_test::best_mode(gpu, &driver, settings)?,
                _ => (HintMode::Right, None),
            };
            let mut encoder = Self::with_hints(gpu, &driver, settings, inputs, mode)?;
            remark.inspect(|remark| encoder.remark(remark));
            Ok(encoder)
        };
        open().map_err(|error| match error {
            CodecError::Hardware(reason) | CodecError::Bitstream(reason) => unavailable(reason),
            other => other,
        })
    }

    fn with_hints(
        gpu: &Gpu,
        driver: &Arc<Driver>,
        settings: &EncoderSettings,
        inputs: &EncoderInputs,
        hint_mode: HintMode,
    ) -> Result<Self, CodecError> {
        let mut pixels = Pixels::new(gpu, driver, &inputs.picture, settings.size)?;
        // No capability says whether hints or shared memory work, so the only way to know is to try.
        let open = |addresses| match EncodeSession::open(
            driver,
            settings,
            hint_mode != HintMode::Off,
            addresses,
        ) {
            Err(refusal @ CodecError::Hardware(_)) if hint_mode != HintMode::Off => Ok((
                EncodeSession::open(driver, settings, false, addresses)?,
                Some(refused(&refusal)),
            )),
            opened => opened.map(|session| (session, None)),
        };
        let (session, remark) = match open(pixels.addresses()) {
            Err(CodecError::Hardware(_)) if pixels.addresses().is_some() => {
                pixels.stop_sharing(gpu)?;
                open(None)?
            }
            opened => opened?,
        };
        let source = || YuvConverter::with_size(gpu, &inputs.picture, settings.size);
        let mut encoder = Self {
            name: String::new(),
            source: settings.keep_source.then(source).transpose()?,
            hints: Hints::new(gpu, settings, inputs)?,
            hint_mode: if session.has_hints { hint_mode } else { HintMode::Off },
            session,
            pixels,
            motion: settings.motion,
            reader: StreamReader::new(settings.size),
            schedule: GopSchedule::new(settings),
            rate: settings.rate,
            least_level: Level::of(settings)?.idc,
            reported_qp: None,
            in_flight: VecDeque::with_capacity(2),
        };
        encoder.remark(remark.as_deref().unwrap_or_default());
        Ok(encoder)
    }

    /// Names the encoder, with what there is to say of its hints.
    fn remark(&mut self, on_hints: &str) {
        let route = self.pixels.addresses().map_or("", |_| "in shared memory");
        let parts = ["nvenc", on_hints, route].into_iter().filter(|part| !part.is_empty());
        self.name = parts.collect::<Vec<_>>().join(" ");
    }
}

/// A driver may accept hints at first and refuse them with a picture, which is then returned.
fn encode(
    session: &mut EncodeSession,
    mut picture: PictureInput,
) -> Result<(Bitstream, Option<CodecError>), CodecError> {
    match session.encode(&mut picture) {
        Err(refusal) if session.has_hints => {
            session.reopen(false)?;
            Ok((session.encode(&mut picture)?, Some(refusal)))
        }
        outcome => Ok((outcome?, None)),
    }
}

impl Encoder for NvencEncoder {
    fn name(&self) -> &str {
        &self.name
    }

    fn set_rate(&mut self, rate: Rate) -> Result<(), CodecError> {
        rate.check()?;
        self.rate = rate;
        Ok(())
    }

    fn set_motion(&mut self, motion: MotionSource) -> Result<(), CodecError> {
        self.motion = motion;
        Ok(())
    }

    fn request_key_frame(&mut self) {
        self.schedule.request_key_frame();
    }

    fn next_qp(&self) -> u8 {
        match self.rate {
            Rate::Qp(qp) => qp,
            Rate::Capped { qp, .. } => self.reported_qp.unwrap_or(qp).max(qp),
            Rate::Constant(_) => self.reported_qp.unwrap_or(FIRST_QP),
        }
    }

    fn record(&mut self, commands: &mut Commands) -> Result<(), CodecError> {
        if self.in_flight.len() == 2 {
            return Err(CodecError::TOO_MANY_FRAMES);
        }
        self.source.iter_mut().try_for_each(|source| source.record(commands))?;
        let place = self.schedule.advance();
        self.pixels.record(commands, place.frame);
        let has_vectors = !place.is_key() && self.motion == MotionSource::Renderer;
        let mode = if has_vectors { self.hint_mode } else { HintMode::Off };
        self.hints.record(commands, place.frame, mode, self.next_qp());
        self.in_flight.push_back((place, self.rate, self.motion));
        Ok(())
    }

    fn finish(&mut self) -> Result<EncodedFrame, CodecError> {
        let start = Instant::now();
        let (place, rate, motion) = self.in_flight.pop_front().ok_or(CodecError::NO_FRAME)?;
        let source = self.source.as_mut().map(YuvConverter::read).transpose()?;
        let (mut hints, mut qp_offsets) = self.hints.read(place.frame)?;
        self.session.set_rate(rate)?;
        // An invalid hint is still a hint: the driver's own search is sure to run only in a session without any.
        let wants_hints = self.hint_mode != HintMode::Off && motion == MotionSource::Renderer;
        if wants_hints != self.session.has_hints {
            self.session.reopen(wants_hints)?;
        }
        let (Bitstream { data, mean_qp }, refusal) =
            self.pixels.lend(place.frame, |source| {
                let (hints, qp_offsets) = (&mut hints[..], &mut qp_offsets[..]);
                let (frame, is_key) = (place.frame, place.is_key());
                encode(&mut self.session, PictureInput { frame, is_key, source, hints, qp_offsets })
            })??;
        if let Some(refusal) = refusal {
            self.hint_mode = HintMode::Off;
            self.remark(&refused(&refusal));
        }
        let is_key = self.reader.read(&data)?;

        let mean_offset = qp_offsets.iter().map(|&offset| f64::from(offset)).sum::<f64>()
            / qp_offsets.len() as f64;
        let qp = ((f64::from(mean_qp) - mean_offset).round() as u8).min(MAX_QP);
        self.reported_qp = Some(qp);
        let mut packet = Packet { data, is_key, qp, frame: place.frame };
        // At a constant QP, the driver has no bitrate to choose a level by.
        if let Some(at) = packet.level_offset() {
            packet.data[at] = packet.data[at].max(self.least_level);
        }
        Ok(EncodedFrame { packet, cost: None, source, recon: None, host_time: start.elapsed() })
    }
}
