//! The encoder's trade-offs for each kind of picture.

/// Where an encoder's pictures come from, which changes what is worth its bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// A real-time renderer: clean colours, and edges whose aliasing changes in every frame.
    #[default]
    Rendered,
    /// A camera, a film, or anything else.
    Footage,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    /// How much finer chroma's QP is than luma's, and what its squared error counts for.
    pub chroma_qp_offset: i32,
    pub chroma_weight: f32,
    /// Lambda at QP 12 while much of the picture moves. Every second frame buys more quality, and
    /// those between live off it. Frames that must be even in size or quality get the third.
    pub moving_lambdas: [f32; 3],
    /// What a bit of motion costs beside a bit of levels, which buys something for later frames too.
    pub motion_price: f32,
    /// Intra coding is tried where its estimate is below this share of what inter coding costs.
    pub intra_gate: f32,
}

impl Content {
    /// Empirical: `bench encoder`.
    pub(super) fn tuning(self) -> Tuning {
        match self {
            // Chroma is cheap to keep, and detail in luma does not last.
            Self::Rendered => Tuning {
                chroma_qp_offset: -2,
                chroma_weight: 2.4,
                moving_lambdas: [0.66, 1.3, 0.95],
                motion_price: 1.0,
                intra_gate: 0.85,
            },
            Self::Footage => Tuning {
                chroma_qp_offset: -1,
                chroma_weight: 1.6,
                moving_lambdas: [0.37, 0.57, 0.46],
                motion_price: 1.5,
                intra_gate: 1.0,
            },
        }
    }
}
