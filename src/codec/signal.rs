//! How a player is to show the samples (H.264 annex E). Coding does not depend on it.

use super::frame_rate::reduced;

/// The codes of Tables E-3 to E-5.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Colour {
    pub primaries: u8,
    pub transfer: u8,
    pub matrix: u8,
}

impl Colour {
    /// What `codec/convert` makes: BT.709 with the sRGB curve.
    pub const SRGB: Self = Self { primaries: 1, transfer: 13, matrix: 1 };
    pub const BT709: Self = Self { primaries: 1, transfer: 1, matrix: 1 };
    pub const BT601: Self = Self { primaries: 6, transfer: 6, matrix: 6 };
    pub const UNSPECIFIED: Self = Self { primaries: 2, transfer: 2, matrix: 2 };
}

/// Where a chroma sample lies among its four pixels, numbered as in Figure E-1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ChromaLocation {
    Left,
    Centre,
    TopLeft,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct VideoSignal {
    pub colour: Colour,
    pub is_full_range: bool,
    pub chroma_location: ChromaLocation,
    /// A pixel's width and height, if they are known.
    pub pixel_aspect: Option<[u16; 2]>,
}

/// That of a rendered picture.
impl Default for VideoSignal {
    fn default() -> Self {
        Self {
            colour: Colour::SRGB,
            is_full_range: false,
            chroma_location: ChromaLocation::Left,
            pixel_aspect: Some([1, 1]),
        }
    }
}

impl VideoSignal {
    /// The nearest ratio that a header can hold. One with a zero in it is unknown.
    pub fn pixel_aspect_of(ratio: [u32; 2]) -> Option<[u16; 2]> {
        let [width, height] = (!ratio.contains(&0)).then(|| reduced(ratio))?;
        let shrink = width.max(height).div_ceil(u16::MAX.into());
        Some([width, height].map(|term| (term / shrink).max(1) as u16))
    }
}
