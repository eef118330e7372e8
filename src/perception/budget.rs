//! How much error the renderer may make, from how much the encoder makes. All thresholds of the
//! default model follow from here; `docs/coupling.md` explains the rule.

/// The quantiser drops a coefficient below about 0.6 steps, and white noise puts its own deviation
/// into each. At this share of the step, noise hardly ever tips one over.
const NOISE_PER_STEP: f32 = 0.1;
/// Bias adds to the encoder's squared error, and may add 7% of it: 0.3 dB, or a deviation of 0.26
/// times the encoder's. What outlasts coding is about nine tenths of a threshold.
const BIAS_PER_LOSS: f32 = 0.29;
/// The encoder's deviation grows about as the root of its step, as it drops faint detail at any step.
/// These are the least, the first assumed and the largest factor on that root. From the second to
/// the first is too small a fall to have the first frame's records computed again.
const LOSSES: [f32; 3] = [0.5, 0.75, 1.5];
/// The weight of each new frame. A budget that followed single frames would make the light pump.
const ADAPTATION: f32 = 0.125;

/// The errors that one frame may have, in display codes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Budget {
    /// The quantiser that they are for.
    pub qp: u8,
    /// For an error that differs from pixel to pixel, which the quantiser drops.
    pub noise: f32,
    /// For one that is alike over a block or from frame to frame, which it keeps.
    pub bias: f32,
}

/// What the encoder has lost of a stream's latest frames, per root of its step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Loss(f32);

impl Default for Loss {
    fn default() -> Self {
        Self(LOSSES[1])
    }
}

/// H.264's quantiser step.
fn step(qp: u8) -> f32 {
    0.625 * (f32::from(qp) / 6.0).exp2()
}

impl Loss {
    /// Takes in a frame's [cost](crate::codec::EncodedFrame::cost).
    pub fn note(&mut self, qp: u8, cost: f32) {
        let measured = (cost / step(qp)).sqrt().clamp(LOSSES[0], LOSSES[2]);
        self.0 += ADAPTATION * (measured - self.0);
    }

    pub fn budget(self, qp: u8) -> Budget {
        let noise = NOISE_PER_STEP * step(qp);
        Budget { qp, noise, bias: (BIAS_PER_LOSS * self.0 * step(qp).sqrt()).min(noise) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_follows_the_step_and_bias_what_the_encoder_loses() {
        let after = |cost: f32| {
            let mut loss = Loss::default();
            (0..60).for_each(|_| loss.note(34, cost));
            loss.budget(34)
        };
        let (plain, busy) = (after(9.0), after(36.0));
        assert_eq!(plain.noise, busy.noise);
        assert!((busy.bias / plain.bias - 2.0).abs() < 0.01, "{plain:?} {busy:?}");
        assert!((0..=51).map(|qp| Loss::default().budget(qp)).all(|it| it.bias <= it.noise));
    }
}
