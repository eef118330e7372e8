//! NVIDIA's hardware encoder, fed with the renderer's vectors as hints.
//!
//! It has run only against the stand-in driver of the tests, never on hardware.

mod driver;
mod hints;
mod parameters;
mod self_test;
mod session;
#[cfg(all(test, target_os = "linux"))]
mod tests;

pub(crate) use self_test::HintTest;

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use super::schedule::{Place, Schedule};
use super::settings::MAX_QP;
use super::{
    CodecError, EncodedFrame, Encoder, EncoderInputs, EncoderSettings, MotionSource, Packet, Rate,
    YuvConverter,
};
use crate::gpu::{Commands, Gpu};
use driver::Driver;
use hints::Hints;
use session::{Coded, Picture, Session};

/// The guess at a constant rate's QP, until NVENC has reported one.
const FIRST_QP: u8 = 30;

fn unavailable(reason: String) -> CodecError {
    CodecError::Unavailable { encoder: "nvenc", reason }
}

fn name_without_hints(refusal: &CodecError) -> String {
    format!("nvenc without motion hints, which the driver refused ({refusal})")
}

pub(super) struct NvencEncoder {
    name: String,
    session: Session,
    converter: YuvConverter,
    hints: Hints,
    schedule: Schedule,
    rate: Rate,
    keeps_source: bool,
    /// What NVENC last chose, without the offsets.
    reported_qp: Option<u8>,
    in_flight: VecDeque<(Place, Rate)>,
}

impl NvencEncoder {
    /// `drivers` is the folder of NVIDIA's libraries, or empty for the system's search path.
    pub fn new(
        gpu: &Gpu,
        settings: &EncoderSettings,
        inputs: &EncoderInputs,
        drivers: &Path,
    ) -> Result<Self, CodecError> {
        let driver = Arc::new(Driver::load(drivers)?);
        if settings.keep_recon {
            return Err(unavailable("it cannot hand back the decoded frames".to_owned()));
        }
        let wants_hints = settings.motion == MotionSource::Renderer;
        // No capability says whether hints work, so the only way to know is to try.
        let opened = match Session::open(&driver, settings, wants_hints) {
            Err(refusal @ CodecError::Hardware(_)) if wants_hints => {
                Session::open(&driver, settings, false)
                    .map(|session| (session, name_without_hints(&refusal)))
            }
            opened => opened.map(|session| (session, "nvenc".to_owned())),
        };
        let (session, name) = opened.map_err(|error| match error {
            CodecError::Hardware(reason) => unavailable(reason),
            other => other,
        })?;
        Ok(Self {
            name,
            session,
            converter: YuvConverter::new(gpu, &inputs.picture)?,
            hints: Hints::new(gpu, settings, inputs)?,
            schedule: Schedule::new(settings),
            rate: settings.rate,
            keeps_source: settings.keep_source,
            reported_qp: None,
            in_flight: VecDeque::with_capacity(2),
        })
    }

    /// A driver may accept hints at first and refuse them with a picture.
    fn encode(&mut self, mut picture: Picture) -> Result<Coded, CodecError> {
        match self.session.encode(&mut picture) {
            Err(refusal) if self.session.has_hints => {
                self.session.reopen_without_hints()?;
                self.name = name_without_hints(&refusal);
                self.session.encode(&mut Picture { is_key: true, ..picture })
            }
            outcome => outcome,
        }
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
        self.converter.record(commands)?;
        let place = self.schedule.advance();
        self.hints.record(commands, place.frame, place.is_key(), self.next_qp());
        self.in_flight.push_back((place, self.rate));
        Ok(())
    }

    fn finish(&mut self) -> Result<EncodedFrame, CodecError> {
        let start = Instant::now();
        let (place, rate) = self.in_flight.pop_front().ok_or(CodecError::NO_FRAME)?;
        let i420 = self.converter.read()?;
        let (mut hints, mut qp_offsets) = self.hints.read(place.frame)?;
        self.session.set_rate(rate)?;
        let Coded { data, is_key, mean_qp } = self.encode(Picture {
            frame: place.frame,
            is_key: place.is_key(),
            i420: &i420,
            hints: &mut hints,
            qp_offsets: &mut qp_offsets,
        })?;

        let mean_offset = qp_offsets.iter().map(|&offset| f64::from(offset)).sum::<f64>()
            / qp_offsets.len() as f64;
        let qp = ((f64::from(mean_qp) - mean_offset).round() as u8).min(MAX_QP);
        self.reported_qp = Some(qp);
        Ok(EncodedFrame {
            packet: Packet { data, is_key, qp, frame: place.frame },
            source: self.keeps_source.then_some(i420),
            recon: None,
            host_time: start.elapsed(),
        })
    }
}
