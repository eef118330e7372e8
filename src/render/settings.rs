//! What a user can ask of the renderer.

/// How a scene is lit, for all who view it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lighting {
    /// How bounced light is computed.
    pub indirect: Indirect,
    /// Whether lights cast shadows. Walls stop bounced light either way.
    pub shadows: bool,
    /// About how many anchor lights carry the bounced light, from 64 to 250,000. By default a
    /// still scene gets 32,768, and an animated one, which weighs them again each frame, 8,192.
    pub anchors: Option<u32>,
}

impl Default for Lighting {
    fn default() -> Self {
        Self { indirect: Indirect::Cache, shadows: true, anchors: None }
    }
}

impl Lighting {
    pub(crate) const ANCHORS: std::ops::RangeInclusive<u32> = 64..=250_000;
}

/// How bounced light is computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Indirect {
    /// Lightcuts at the records of an irradiance cache, interpolated in between.
    #[default]
    Cache,
    /// One lightcut per pixel: exact, and slow.
    Pixel,
    /// Direct light only, without mirror images.
    Off,
}

/// A false-colour view of what drives a frame, shown in place of the picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Map {
    /// Each pixel's threshold, as a share of its luminance.
    Thresholds,
    /// The clusters in each pixel's lightcut.
    Cut,
    /// The motion vectors; disoccluded pixels are white.
    Motion,
    /// Each pixel's lighting error in thresholds, against a much finer lightcut; very slow.
    Error,
    /// The quantiser of each macroblock in the frame before.
    Qp,
    /// The 4x4 blocks in which this frame shaded no pixel, some, or all.
    Reuse,
}
