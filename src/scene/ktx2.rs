//! KTX 2.0 textures with Basis Universal's compression, as `KHR_texture_basisu` has them.

use image::{DynamicImage, RgbaImage};

use super::error::{Problem, invalid};
use super::limits;

const SIGNATURE: &[u8] = b"\xABKTX 20\xBB\r\n\x1A\n";
/// Byte offsets of the header's fields.
const FORMAT: usize = 12;
const WIDTH: usize = 20;
const HEIGHT: usize = 24;
const FIRST_LEVEL_DECOMPRESSED: usize = 96;

pub(super) fn is_ktx2(bytes: &[u8]) -> bool {
    bytes.starts_with(SIGNATURE)
}

fn field<const N: usize>(bytes: &[u8], at: usize) -> Result<[u8; N], Problem> {
    let field = bytes.get(at..).and_then(<[u8]>::first_chunk);
    field.copied().ok_or_else(|| invalid!("the KTX2 image is cut short"))
}

pub(super) fn dimensions(bytes: &[u8]) -> Result<(u32, u32), Problem> {
    Ok((u32::from_le_bytes(field(bytes, WIDTH)?), u32::from_le_bytes(field(bytes, HEIGHT)?)))
}

/// The finest level of the first layer.
pub(super) fn decode(bytes: &[u8]) -> Result<DynamicImage, Problem> {
    let (width, height) = dimensions(bytes)?;
    limits::IMAGE_SIDE.check(width.max(height))?;
    let format = u32::from_le_bytes(field(bytes, FORMAT)?);
    if format != 0 {
        return Err(Problem::Unsupported(format!(
            "the KTX2 image has Vulkan format {format}, and only ETC1S and UASTC are read"
        )));
    }
    limits::DECODED_BYTES.check(u64::from_le_bytes(field(bytes, FIRST_LEVEL_DECOMPRESSED)?))?;
    let image = RgbaImage::from_raw(width, height, transcode(bytes)?);
    Ok(image.ok_or_else(|| invalid!("the KTX2 image is smaller than its header says"))?.into())
}

#[cfg(feature = "basis")]
fn transcode(bytes: &[u8]) -> Result<Vec<u8>, Problem> {
    use basisu::{DecodeFlags, TargetFormat, Transcoder};
    Transcoder::new(bytes)
        .and_then(|texture| texture.transcode(0, TargetFormat::Rgba32, DecodeFlags::NONE))
        .map_err(|error| invalid!("the KTX2 image is broken ({error:?})"))
}

#[cfg(not(feature = "basis"))]
fn transcode(_: &[u8]) -> Result<Vec<u8>, Problem> {
    Err(super::error::needs_feature("basis"))
}
