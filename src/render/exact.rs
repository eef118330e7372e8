//! The exact mode: one lightcut for every fragment, with no cache.

use super::lightcuts::{Lightcuts, Sightlines};
use crate::gpu::{Commands, Dispatch, GpuError, Scope, Texture};

/// Fragments are queued about this many at a time.
const BAND_FRAGMENTS: u32 = 32_768;

pub(super) struct ExactLight {
    pub lightcuts: Lightcuts,
    queue: Dispatch,
    band: [u32; 2],
    bands: u32,
}

impl ExactLight {
    /// `results` has a texel for every fragment.
    pub fn new(
        scope: &Scope,
        sightlines: &Sightlines,
        results: &Texture,
    ) -> Result<Self, GpuError> {
        let mut scope = scope.clone();
        let [width, rows] = results.size();
        let band_rows = (BAND_FRAGMENTS / width).clamp(1, rows);
        scope.define("BAND_ROWS", band_rows);
        let lightcuts = Lightcuts::new(&mut scope, sightlines, width * band_rows, results)?;
        let queue = scope.dispatch("render/queue_fragments", &[])?;
        Ok(Self { lightcuts, queue, band: [width, band_rows], bands: rows.div_ceil(band_rows) })
    }

    pub fn record(&self, commands: &mut Commands) {
        let fragments = self.band[0] * self.band[1];
        for band in 0..self.bands {
            commands.run_steps(&self.queue, [(band, self.band)]);
            self.lightcuts.run_pilots(commands, fragments);
            self.lightcuts.learn_sightlines(commands);
            self.lightcuts.solve(commands, fragments);
            self.lightcuts.learn_sightlines(commands);
            commands.flush();
        }
    }
}
