//! The curves from light to displayed colour; see `wgsl/display.wgsl`.

/// How exposed light becomes displayed colour. The sRGB curve follows each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ToneMap {
    /// The one that the scene file names, or else [`Self::Neutral`].
    #[default]
    AsScene,
    /// A soft shoulder that keeps hues. Shadows stay as they are, which suits rooms.
    Neutral,
    /// Khronos PBR Neutral, which shows a material's base colour under even white light. It suits products.
    PbrNeutral,
    /// A clamp.
    Clip,
}

impl ToneMap {
    pub(crate) fn or(self, of_scene: Self) -> Self {
        if self == Self::AsScene { of_scene } else { self }
    }

    /// Its number in WGSL.
    pub(crate) fn code(self) -> u32 {
        match self {
            Self::Clip => 0,
            Self::AsScene | Self::Neutral => 1,
            Self::PbrNeutral => 2,
        }
    }
}
