//! The rate that a viewer's next frame is coded at, in motion and at rest.

use crate::Rate;
use crate::serve::ServerSettings;
use crate::serve::state::link::LinkBudget;

const QP_STEPS_AT_REST: u8 = 6;
const LEAST_BITRATE: u32 = 10_000;
/// Input waits behind a refining frame. So the steps shorten once one takes the first of these
/// seconds to cross the link, and end once one takes the second.
const REFINEMENT_SECONDS: [f64; 2] = [0.1, 2.0]; // Empirical: bench serve.
/// The encoder's rate control refines no faster.
const LONGEST_STEP: u8 = 3;

pub(crate) struct RatePolicy {
    qp_in_motion: u8,
    max_bitrate: u32,
    fps: f64,
    /// That of the latest frame.
    qp: u8,
    /// The size of the latest frame, or zero after a key frame.
    inter_bits: f64,
    was_resting: bool,
    /// While a resting view is refined beyond the link's rate: the QP so far, and the last one.
    refinement: Option<[u8; 2]>,
}

impl RatePolicy {
    pub fn new(server: &ServerSettings) -> Self {
        Self {
            qp_in_motion: server.qp,
            max_bitrate: server.max_bitrate,
            fps: server.stream.fps,
            qp: 0,
            inter_bits: 0.0,
            was_resting: false,
            refinement: None,
        }
    }

    fn qp_at_rest(&self) -> u8 {
        self.qp_in_motion.saturating_sub(QP_STEPS_AT_REST)
    }

    pub fn next(&mut self, link: LinkBudget, is_resting: bool) -> Rate {
        let LinkBudget { frame_bits, capacity } = link;
        let bits_per_second =
            ((frame_bits * self.fps) as u32).clamp(LEAST_BITRATE, self.max_bitrate);
        let was_resting = std::mem::replace(&mut self.was_resting, is_resting);
        if !is_resting {
            self.refinement = None;
            // The server's quantiser while it fits. Otherwise a constant rate, whose buffer is shorter.
            let overran = self.inter_bits * self.fps > f64::from(bits_per_second);
            return match self.qp > self.qp_in_motion || overran {
                true => Rate::Constant(bits_per_second),
                false => Rate::Capped { qp: self.qp_in_motion, bits_per_second },
            };
        }
        if self.refinement.is_none() && !(was_resting && self.qp > self.qp_at_rest()) {
            return Rate::Capped { qp: self.qp_at_rest(), bits_per_second };
        }
        // No step of refinement fits a narrow link's frame, but a still view needs no frame rate.
        let [qp, last] = self.refinement.unwrap_or([self.qp, self.qp_at_rest()]);
        let seconds = self.inter_bits / capacity;
        let last = if seconds > REFINEMENT_SECONDS[1] { qp } else { last };
        let step = if seconds > REFINEMENT_SECONDS[0] { 1 } else { LONGEST_STEP };
        let qp = qp.saturating_sub(step).max(last);
        self.refinement = Some([qp, last]);
        Rate::Capped { qp, bits_per_second: self.max_bitrate }
    }

    pub fn note_frame(&mut self, qp: u8, is_key: bool, bytes: usize) {
        (self.qp, self.inter_bits) = (qp, if is_key { 0.0 } else { 8.0 * bytes as f64 });
    }

    /// Whether the latest frame in motion was coarser than the server's quantiser.
    pub fn is_held_back(&self) -> bool {
        !self.was_resting && self.qp > self.qp_in_motion
    }

    /// Such frames may be larger than the link's rate allows, so each waits for the one before.
    pub fn is_refining(&self) -> bool {
        self.refinement.is_some()
    }

    /// Whether the view is at rest, and as fine as it will get.
    pub fn is_refined(&self) -> bool {
        let is_done = self.refinement.map_or(self.qp <= self.qp_at_rest(), |[qp, last]| qp == last);
        self.was_resting && is_done
    }
}
