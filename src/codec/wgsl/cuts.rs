//! Notices cuts in footage that comes without word of them.
//!
//! No measure of the pictures says as well as the encoder's own choices whether the last frame still
//! predicts this one. So a frame is coded as usual, and then again as a key frame if it turns out a cut.

use crate::codec::h264::Macroblock;

/// At a cut, intra coding gains at least these shares of all macroblocks and of those that have changed.
/// What has not may be a border or a caption. In noise and in very quick motion it is common without gaining.
const SHARE_OF_ALL: f32 = 0.2; // Empirical: bench encoder.
const SHARE_OF_CHANGED: f32 = 0.35; // Empirical: bench encoder.

/// How many of a frame's macroblocks there are.
#[derive(Clone, Copy, Default)]
pub(super) struct Census {
    all: u32,
    changed: u32,
    intra: u32,
}

impl Census {
    pub fn of(macroblocks: &[Macroblock]) -> Self {
        let count =
            |is: fn(&Macroblock) -> bool| macroblocks.iter().filter(|it| is(it)).count() as u32;
        Self {
            all: macroblocks.len() as u32,
            changed: count(|it| it.is_intra() || it.has_levels() || it.moves()),
            intra: count(Macroblock::is_intra),
        }
    }

    /// `before` is the last frame's, as it was first coded.
    pub fn is_cut_after(self, before: Self) -> bool {
        let gain = self.intra.saturating_sub(before.intra) as f32;
        gain >= (SHARE_OF_ALL * self.all as f32).max(SHARE_OF_CHANGED * self.changed as f32)
    }
}
