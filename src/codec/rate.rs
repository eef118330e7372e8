//! Rate control: the quantiser of each frame, from a leaky bucket and a model of frame sizes.
//!
//! It works with a *coarseness*: a QP that may be fractional, or above 51. The stream gets the
//! nearest real QP, and the difference changes only lambda.

use super::settings::MAX_QP;
use super::{EncoderSettings, Rate};

/// At this coarseness hardly a bit is worth spending.
const COARSEST: f64 = 69.0;
/// A still picture is not refined beyond this, since the renderer's effort follows the QP.
const FINEST_WHEN_STILL: f64 = 14.0; // Empirical: bench encoder.

// The model: the natural log of a frame's bits falls by this much per step of coarseness,
const KEY_SLOPE: f64 = 0.105; // Empirical: bench encoder.
const INTER_SLOPE: f64 = 0.14; // Empirical: bench encoder.
// and by this much more per step that the frame is coarser than its reference.
const REFERENCE_SLOPE: f64 = 0.10; // Empirical: bench encoder.
/// How far the reference's quality moves towards that of each new frame.
const REFERENCE_RENEWAL: f64 = 0.35; // Empirical: bench encoder.
/// How far the model moves towards each new inter frame.
const LEARNING_RATE: f64 = 0.5; // Empirical: bench encoder.
/// Refining a whole picture costs more than the model can tell, so it goes in steps of at most the
/// second. After one that overflowed they start from the first, and grow by this much a frame, or
/// by the second of these while the buffer is empty and its time is being lost.
const REFINEMENT_STEPS: [f64; 2] = [1.0, 3.0]; // Empirical: bench encoder.
const STEP_GROWTH: [f64; 2] = [0.125, 0.4]; // Empirical: bench encoder.
/// Guesses before any frame is known: a key frame's bits per pixel at QP 0, and the log of the
/// ratio between a key frame and an inter frame there.
const FIRST_BITS_PER_PIXEL: f64 = 8.0; // Empirical: bench encoder.
const FIRST_KEY_EXCESS: f64 = 0.7; // Empirical: bench encoder.

/// What one frame may spend.
#[derive(Clone, Copy, PartialEq)]
struct FrameBudget {
    per_frame: f64,
    buffer: f64,
}

/// What rate control intends for one frame.
#[derive(Clone, Copy)]
pub(super) struct FramePlan {
    coarseness: f64,
    /// That of the picture which this frame is predicted from.
    reference: f64,
    is_key: bool,
    rate: Rate,
    expected_bits: f64,
    /// How much finer than this one the next frame may be.
    next_step: f64,
}

impl FramePlan {
    pub fn qp(&self) -> u8 {
        (self.coarseness.round() as u8).min(MAX_QP)
    }

    pub fn has_limit(&self) -> bool {
        self.rate.bits_per_second().is_some()
    }

    /// The factor on lambda that makes up for the rounding of the QP.
    pub fn price_factor(&self) -> f32 {
        ((self.coarseness - f64::from(self.qp())) / 3.0).exp2() as f32
    }

    /// The steps of QP by which this frame is finer than its reference.
    pub fn refinement(&self) -> f32 {
        (self.reference - self.coarseness).max(0.0) as f32
    }

    /// The quality of the picture that this frame leaves. Finer coding replaces the reference at
    /// once, but coarser coding only wears it down.
    fn next_reference(&self) -> f64 {
        let renewal = match self.is_key {
            true => 1.0,
            false if self.coarseness < self.reference => 2.0 * REFERENCE_RENEWAL,
            false => REFERENCE_RENEWAL,
        };
        self.reference + renewal * (self.coarseness - self.reference)
    }

    /// How much the log of the frame's bits falls per step of its own coarseness.
    fn slope(&self) -> f64 {
        if self.is_key { KEY_SLOPE } else { INTER_SLOPE + REFERENCE_SLOPE }
    }

    /// The log of the frame's bits, less that of its content.
    fn log_scale(&self) -> f64 {
        match self.is_key {
            true => -KEY_SLOPE * self.coarseness,
            false => {
                -INTER_SLOPE * self.coarseness
                    - REFERENCE_SLOPE * (self.coarseness - self.reference)
            }
        }
    }
}

pub(super) struct RateControl {
    rate: Rate,
    fps: f64,
    /// Bits that wait to be sent after the last finished frame's time.
    backlog: f64,
    last: Option<FramePlan>,
    /// The logs of the bits that each type of frame would take at QP 0.
    key_content: f64,
    inter_content: Option<f64>,
    was_still: bool,
}

impl RateControl {
    pub fn new(settings: &EncoderSettings) -> Self {
        let pixels: f64 = settings.size.map(f64::from).iter().product();
        Self {
            rate: settings.rate,
            fps: settings.fps(),
            backlog: 0.0,
            last: None,
            key_content: (pixels * FIRST_BITS_PER_PIXEL).ln(),
            inter_content: None,
            was_still: false,
        }
    }

    pub fn set_rate(&mut self, rate: Rate) {
        self.rate = rate;
    }

    fn allowance(&self, rate: Rate) -> Option<FrameBudget> {
        let per_frame = f64::from(rate.bits_per_second()?) / self.fps;
        Some(FrameBudget { per_frame, buffer: rate.buffer_bits(self.fps)? })
    }

    /// The backlog that a frame at `rate` meets, given the one that a frame at `earlier` left.
    fn backlog_for(&self, rate: Rate, backlog: f64, earlier: Option<&FramePlan>) -> f64 {
        match self.allowance(rate) {
            None => 0.0,
            // What a lowered target has no room for is written off, or it would starve many frames.
            Some(allowance) if earlier.is_some_and(|plan| plan.rate != rate) => {
                backlog.min(allowance.buffer - allowance.per_frame)
            }
            Some(_) => backlog,
        }
    }

    fn backlog_after(&self, plan: &FramePlan, bits: f64) -> f64 {
        let drained = self.allowance(plan.rate).map_or(bits, |allowance| allowance.per_frame);
        (self.backlog_for(plan.rate, self.backlog, self.last.as_ref()) + bits - drained).max(0.0)
    }

    fn content(&self, is_key: bool) -> f64 {
        match self.inter_content {
            _ if is_key => self.key_content,
            known => known.unwrap_or(self.key_content - FIRST_KEY_EXCESS),
        }
    }

    /// Plans the next frame. `in_flight` is the one before it, if that is not finished yet.
    pub fn plan(&self, is_key: bool, in_flight: Option<&FramePlan>) -> FramePlan {
        self.plan_at(self.rate, is_key, in_flight)
    }

    /// Plans a frame anew, now that the one before it is finished.
    pub fn revise(&self, plan: &FramePlan, is_key: bool) -> FramePlan {
        self.plan_at(plan.rate, is_key, None)
    }

    fn plan_at(&self, rate: Rate, is_key: bool, in_flight: Option<&FramePlan>) -> FramePlan {
        let previous = in_flight.or(self.last.as_ref());
        let reference = previous.map_or(0.0, FramePlan::next_reference);
        let longest = REFINEMENT_STEPS[1];
        let growth = STEP_GROWTH[usize::from(self.backlog == 0.0)];
        let next_step = previous.map_or(longest, |it| longest.min(it.next_step + growth));
        let mut plan =
            FramePlan { coarseness: 0.0, reference, is_key, rate, expected_bits: 0.0, next_step };
        let floor = match rate {
            Rate::Qp(qp) | Rate::Capped { qp, .. } => f64::from(qp),
            Rate::Constant(_) if self.was_still => reference.min(FINEST_WHEN_STILL),
            Rate::Constant(_) => 0.0,
        };
        let wanted = self.allowance(rate).map_or(floor, |allowance| {
            let backlog =
                in_flight.map_or(self.backlog, |it| self.backlog_after(it, it.expected_bits));
            let bits = target_bits(&plan, allowance, self.backlog_for(rate, backlog, previous));
            let fitting = (self.content(is_key) + plan.log_scale() - bits.ln()) / plan.slope();
            previous.map_or(fitting, |previous| {
                let step = if is_key { 0.0 } else { previous.next_step };
                fitting.max(previous.coarseness.min(reference) - step)
            })
        });
        plan.coarseness = wanted.clamp(floor, COARSEST);
        plan.expected_bits = (self.content(is_key) + plan.log_scale()).exp();
        plan
    }

    /// A coarser plan, if `bits` would overflow the buffer and there is one.
    pub fn retry(&self, plan: &FramePlan, bits: usize) -> Option<FramePlan> {
        let allowance = self.allowance(plan.rate)?;
        let room = allowance.buffer - self.backlog_for(plan.rate, self.backlog, self.last.as_ref());
        (bits as f64 > room && plan.coarseness < COARSEST).then(|| {
            let steps = (bits as f64 / (0.8 * room).max(1.0)).ln() / plan.slope();
            // If refining was what cost so much, it is enough not to refine.
            let is_refining = !plan.is_key && plan.refinement() >= 1.0;
            let limit = if is_refining { plan.reference } else { COARSEST };
            let next_step = if plan.is_key { plan.next_step } else { REFINEMENT_STEPS[0] };
            FramePlan { coarseness: (plan.coarseness + steps).min(limit), next_step, ..*plan }
        })
    }

    /// Takes note of a finished frame.
    pub fn finish(&mut self, plan: &FramePlan, bits: usize, has_motion: bool) {
        let content = (bits as f64).ln() - plan.log_scale();
        if plan.is_key {
            self.key_content = content;
        } else {
            let known = self.inter_content.unwrap_or(content);
            self.inter_content = Some(known + LEARNING_RATE * (content - known));
            self.was_still = !has_motion;
        }
        self.backlog = self.backlog_after(plan, bits as f64);
        self.last = Some(*plan);
    }
}

/// The bits to aim for, so that the backlog drifts towards its resting level.
fn target_bits(
    plan: &FramePlan,
    FrameBudget { per_frame, buffer }: FrameBudget,
    backlog: f64,
) -> f64 {
    let room = buffer - backlog;
    // A constant rate rests above empty, because the time of an empty buffer is lost for good.
    let resting = buffer * if matches!(plan.rate, Rate::Constant(_)) { 0.3 } else { 0.6 };
    let frames_to_rest = (0.5 * buffer / per_frame).max(4.0);
    let bits = match plan.is_key {
        true => 0.8 * room,
        false => (per_frame + (resting - backlog) / frames_to_rest).min(0.7 * room),
    };
    bits.max(0.1 * per_frame)
}
