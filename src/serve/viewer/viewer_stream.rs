//! A viewer's stream at one size, on one device. Another size needs another.

use std::collections::BTreeMap;

use super::rate_policy::RatePolicy;
use crate::layers::LayerSettings;
use crate::serve::ServerSettings;
use crate::serve::devices::placement::Device;
use crate::serve::state::session::{RequestedView, SessionKind};
use crate::serve::wire::protocol::{Show, VideoFormat};
use crate::{Error, Frame, Rate, Stage, Stream, StreamSettings, Threshold};

/// The threshold of "Lightcuts", for viewers who switch the coupling off.
const UNCOUPLED: Threshold = Threshold::Fixed(0.02);
/// Media Source can free its buffer only up to a key frame, and an intra refresh is none.
const MP4_KEY_INTERVAL: u32 = 300;
/// A spectator starts at the latest key frame, so at most this long ago.
const BROADCAST_KEY_SECONDS: f64 = 2.0;

/// Timestamps keep a device from overlapping passes, so only one frame in so many has them.
const TIMED_EVERY: u64 = 16;

/// What is fixed when a stream opens.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct StreamShape {
    pub size: [u32; 2],
    /// If it is layered, the edition of the client's assets.
    pub assets_edition: Option<u64>,
}

pub(crate) struct ViewerStream {
    pub stream: Stream,
    pub shape: StreamShape,
    pub device: Device,
    pub rate: RatePolicy,
    /// What the latest frame showed, and the scene's revision in it.
    pub shown: Option<(RequestedView, u64)>,
    pub frames: u64,
    /// Those of the latest frame that was timed.
    stage_times: BTreeMap<&'static str, f64>,
    switches: (bool, Show),
    /// Key frames are forced, if they would be further apart.
    key_interval: Option<u32>,
    since_key: u32,
}

fn threshold(server: &ServerSettings, is_coupled: bool) -> Threshold {
    match (server.stream.threshold, is_coupled) {
        (Threshold::Fixed(_), true) => Threshold::default(),
        (fixed @ Threshold::Fixed(_), false) => fixed,
        (model, true) => model,
        (_, false) => UNCOUPLED,
    }
}

impl ViewerStream {
    pub fn open(
        stage: &Stage,
        device: Device,
        server: &ServerSettings,
        kind: SessionKind,
        shape: StreamShape,
        requested: &RequestedView,
    ) -> Result<Self, Error> {
        let given = &server.stream;
        let settings = StreamSettings {
            size: shape.size,
            threshold: threshold(server, requested.coupled),
            show: requested.show.map(),
            // The headers name a level, which must allow the highest rate.
            rate: Rate::Capped { qp: server.qp, bits_per_second: server.max_bitrate },
            ..given.clone()
        };
        let key_interval = match kind {
            SessionKind::Broadcast => Some((BROADCAST_KEY_SECONDS * given.fps) as u32),
            SessionKind::Live(VideoFormat::H264) => None,
            _ if given.key_interval.is_some() && !given.intra_refresh => None,
            _ => Some(MP4_KEY_INTERVAL),
        };
        let layers = shape.assets_edition.map(|_| LayerSettings::new(requested.layers));
        let encoder = settings.for_encoder()?;
        let open = || Stream::with_layers(stage, &settings, encoder, layers.as_ref());
        let mut stream = stage.gpu().catching(open)??;
        stream.set_timed(true);
        // Now, and not in the first frame, which others would wait for.
        stage.gpu().build_kernels()?;
        Ok(Self {
            stream,
            shape,
            device,
            rate: RatePolicy::new(server),
            shown: None,
            frames: 0,
            stage_times: BTreeMap::new(),
            switches: (requested.coupled, requested.show),
            key_interval,
            since_key: 0,
        })
    }

    pub fn has_switches_of(&self, requested: &RequestedView) -> bool {
        self.switches == (requested.coupled, requested.show)
    }

    pub fn set_switches(
        &mut self,
        server: &ServerSettings,
        requested: &RequestedView,
    ) -> Result<(), Error> {
        let (was_coupled, shown) =
            std::mem::replace(&mut self.switches, (requested.coupled, requested.show));
        if was_coupled != requested.coupled {
            self.stream.set_threshold(threshold(server, requested.coupled))?;
        }
        if shown != requested.show {
            self.stream.show(requested.show.map())?;
        }
        Ok(self.stream.stage().gpu().build_kernels()?)
    }

    /// Ends the frame. One that was not timed gets the stages' times of the last that was.
    pub fn end_frame(&mut self) -> Result<Frame, Error> {
        let mut frame = self.stream.end_frame()?;
        if frame.stats.passes.iter().all(|pass| pass.milliseconds.is_none()) {
            self.stage_times.append(&mut frame.stats.ms);
            frame.stats.ms.clone_from(&self.stage_times);
        } else {
            self.stage_times.clone_from(&frame.stats.ms);
        }
        // The first frame is unlike the rest.
        self.stream.set_timed(self.frames.is_multiple_of(TIMED_EVERY));
        Ok(frame)
    }

    pub fn note_frame(&mut self, is_key: bool) {
        self.frames += 1;
        self.since_key = if is_key { 1 } else { self.since_key.saturating_add(1) };
        if self.key_interval.is_some_and(|interval| self.since_key >= interval) {
            self.stream.request_key_frame();
        }
    }
}
