//! What `benches/kernels.rs` needs. It is no part of the public interface, and may change.

use std::time::Duration;

use super::{Stage, Stream, StreamSettings};
use crate::Error;
use crate::layers::LayerSettings;

/// An endless stream of a stage's own camera, whose kernels can be timed.
#[doc(hidden)]
pub struct KernelTimer {
    stream: Stream,
    frame: u32,
}

impl KernelTimer {
    pub fn new(
        stage: &Stage,
        settings: &StreamSettings,
        client_budget: Option<f32>,
    ) -> Result<Self, Error> {
        if !stage.gpu().has_timestamps() {
            stage.gpu().time_on_host();
        }
        let layers = client_budget.map(LayerSettings::new);
        let mut stream =
            Stream::with_layers(stage, settings, settings.for_encoder()?, layers.as_ref())?;
        stream.set_timed(true);
        Ok(Self { stream, frame: 0 })
    }

    /// Runs a frame, and returns the device's time in the kernels whose names contain `pattern`.
    pub fn time(&mut self, pattern: &str) -> Result<Duration, Error> {
        // Two moments in turn keep the work even, and the picture from settling.
        self.frame += 1;
        let seconds = f64::from(self.frame % 2) / 30.0;
        self.stream.begin_frame(&self.stream.stage.scene().camera(seconds), seconds)?;
        let passes = self.stream.end_frame()?.stats.passes;
        let chosen = passes.iter().filter(|pass| pass.kernel.contains(pattern));
        let time = chosen.filter_map(|pass| pass.milliseconds).reduce(|sum, time| sum + time);
        let time = time.ok_or_else(|| Error::Invalid(format!("no kernel matches {pattern}")))?;
        Ok(Duration::from_secs_f64(time / 1000.0))
    }
}
