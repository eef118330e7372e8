//! The first line of a Y4M file.

use super::Y4mError;
use crate::codec::{ChromaLocation, Colour, FrameRate, VideoSignal, check_size};

pub(super) const MAGIC: &str = "YUV4MPEG2";
/// The three kinds of 8-bit 4:2:0.
const SITINGS: [(&str, ChromaLocation); 3] = [
    ("420mpeg2", ChromaLocation::Left),
    ("420jpeg", ChromaLocation::Centre),
    ("420paldv", ChromaLocation::TopLeft),
];
/// What ffmpeg takes an unknown rate to be.
const USUAL_RATE: FrameRate = FrameRate { numerator: 25, denominator: 1 };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::cli) struct Y4mHeader {
    pub size: [u32; 2],
    pub frame_rate: FrameRate,
    /// The format has no tag for the colour space, so it is read as unspecified.
    pub signal: VideoSignal,
}

fn ratio(text: &str) -> Option<[u32; 2]> {
    let (above, below) = text.split_once(':')?;
    Some([above.parse().ok()?, below.parse().ok()?])
}

impl Y4mHeader {
    /// `tags` is the line after its first word. Unknown tags are ignored, as the format asks.
    pub(super) fn parse(tags: &str) -> Result<Self, Y4mError> {
        let (mut width, mut height, mut frame_rate) = (None, None, USUAL_RATE);
        let (mut format, mut older_format) = (None, None);
        let mut signal =
            VideoSignal { colour: Colour::UNSPECIFIED, pixel_aspect: None, ..Default::default() };
        for tag in tags.split_ascii_whitespace() {
            let invalid = |what| Y4mError::Invalid { tag: tag.escape_debug().to_string(), what };
            match tag.split_at_checked(1).unwrap_or_default() {
                ("W", value) => width = Some(value.parse().map_err(|_| invalid("width"))?),
                ("H", value) => height = Some(value.parse().map_err(|_| invalid("height"))?),
                ("F", "0:0") | ("I", "p" | "?") => {}
                ("F", value) => {
                    let [frames, seconds] = ratio(value).ok_or_else(|| invalid("frame rate"))?;
                    frame_rate = FrameRate::exactly(frames, seconds)?;
                }
                ("I", "t" | "b" | "m") => return Err(Y4mError::Interlaced),
                ("I", _) => return Err(invalid("field order")),
                ("A", value) => {
                    let aspect = ratio(value).ok_or_else(|| invalid("pixel aspect"))?;
                    signal.pixel_aspect = VideoSignal::pixel_aspect_of(aspect);
                }
                ("C", value) => format = Some(value),
                ("X", "COLORRANGE=FULL") => signal.is_full_range = true,
                ("X", value) => older_format = value.strip_prefix("YSCSS=").or(older_format),
                _ => {}
            }
        }
        let format = format.or(older_format).filter(|&name| name != "420").unwrap_or("420jpeg");
        let siting = SITINGS.iter().find(|(name, _)| name.eq_ignore_ascii_case(format));
        signal.chroma_location =
            siting.ok_or_else(|| Y4mError::PixelFormat(format!("C{}", format.escape_debug())))?.1;
        let size =
            [width.ok_or(Y4mError::Missing("width"))?, height.ok_or(Y4mError::Missing("height"))?];
        check_size(size)?;
        Ok(Self { size, frame_rate, signal })
    }

    pub(super) fn line(&self) -> String {
        let Self { size: [width, height], frame_rate, signal } = *self;
        let FrameRate { numerator, denominator } = frame_rate;
        let [across, down] = signal.pixel_aspect.unwrap_or_default();
        let siting = SITINGS[signal.chroma_location as usize].0;
        let range = if signal.is_full_range { "FULL" } else { "LIMITED" };
        format!(
            "{MAGIC} W{width} H{height} F{numerator}:{denominator} Ip A{across}:{down} C{siting} XCOLORRANGE={range}\n"
        )
    }
}
