//! Single images, to and from linear RGB.

use std::io::Cursor;
use std::path::Path;
use std::sync::LazyLock;

use image::codecs::{jpeg::JpegEncoder, png};
use image::{DynamicImage, ImageDecoder, ImageReader, Rgb32FImage, RgbImage};

use crate::btf::BtfError;
use crate::btf::bytes::check_finite;
use crate::btf::color::{Rgb, linear_to_srgb, physical, srgb_to_linear};
use crate::btf::disk::read_file_within;

pub(super) const MAX_IMAGE_BYTES: u64 = 256 << 20;
/// The maps of a baked BTF may be larger than the BTF.
const MAX_IMAGE_SIDE: u32 = 8192;

/// The file type of written images.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageFormat {
    /// 8-bit sRGB, clipped at white.
    #[default]
    Png,
    /// The same with lossy coding, as in UBO2003.
    Jpeg,
    /// Radiance's linear RGBE.
    Hdr,
    /// Linear 32-bit floats, which lose nothing.
    Exr,
}

impl ImageFormat {
    pub(super) fn extension(self) -> &'static str {
        match self {
            Self::Png => "png",
            Self::Jpeg => "jpg",
            Self::Hdr => "hdr",
            Self::Exr => "exr",
        }
    }
}

/// What the values of 8-bit and 16-bit images mean. Floats are always linear.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::btf) enum Transfer {
    Srgb,
    Linear,
}

pub(in crate::btf) struct DecodedImage {
    pub size: [u32; 2],
    pub texels: Vec<Rgb>,
}

static FROM_CODE: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|code| srgb_to_linear(code as f32 / 255.0)));
/// Indexed by a linear value times 65,535.
static TO_CODE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let code = |value: u16| (linear_to_srgb(f32::from(value) / 65535.0) * 255.0).round() as u8;
    (0..=u16::MAX).map(code).collect()
});

/// Rewrites ATRIUM's resolution line `+X n -Y m` as the usual one. Its scan lines are really rows,
/// from the bottom up, so the caller must flip the image if this returns true.
fn mend_atrium_header(bytes: &mut [u8]) -> bool {
    let find = |bytes: &[u8], text: &[u8]| {
        bytes.windows(text.len()).take(4096).position(|window| window == text)
    };
    let Some(x) = bytes.starts_with(b"#?").then(|| find(bytes, b"\n\n+X ")).flatten() else {
        return false;
    };
    let Some(y) = find(&bytes[x..], b" -Y ").filter(|&distance| distance < 16) else {
        return false;
    };
    bytes[x + 2..x + 4].copy_from_slice(b"-Y");
    bytes[x + y + 1..x + y + 3].copy_from_slice(b"+X");
    true
}

/// JPEG decoders fill in what is missing without a word, so look for the end marker. The search
/// starts at the last scan, because a thumbnail has a marker of its own.
fn is_truncated_jpeg(bytes: &[u8]) -> bool {
    let mut markers = bytes.windows(2).rev();
    bytes.starts_with(b"\xff\xd8")
        && markers.find(|pair| matches!(pair, [0xff, 0xd9 | 0xda])) != Some(&[0xff, 0xd9])
}

/// Decodes an image whose size `accept` allows. The size is known before anything is allocated.
pub(super) fn decode(
    mut bytes: Vec<u8>,
    transfer: Transfer,
    accept: impl FnOnce([u32; 2]) -> Result<(), String>,
) -> Result<DecodedImage, String> {
    if is_truncated_jpeg(&bytes) {
        return Err("the JPEG image is truncated".to_owned());
    }
    let is_upside_down = mend_atrium_header(&mut bytes);
    let unreadable = |error: &dyn std::fmt::Display| {
        format!("the image is damaged, truncated or of an unknown type: {error}")
    };
    // A slice, as scenes use: every decoder is compiled anew for each type of reader.
    let reader = ImageReader::new(Cursor::new(bytes.as_slice())).with_guessed_format();
    let decoder = (reader.map_err(|error| unreadable(&error))?.into_decoder())
        .map_err(|error| unreadable(&error))?;
    let size: [u32; 2] = decoder.dimensions().into();
    accept(size)?;
    let image = DynamicImage::from_decoder(decoder).map_err(|error| unreadable(&error))?;
    let image = if is_upside_down { image.flipv() } else { image };

    let bytes_per_value = image.color().bytes_per_pixel() / image.color().channel_count();
    let values: Vec<f32> = match (bytes_per_value, transfer) {
        (1, Transfer::Srgb) => {
            let table = &*FROM_CODE;
            image.into_rgb8().as_raw().iter().map(|&code| table[usize::from(code)]).collect()
        }
        (2, Transfer::Srgb) => {
            image.into_rgb32f().into_raw().into_iter().map(srgb_to_linear).collect()
        }
        _ => {
            let values = image.into_rgb32f().into_raw();
            check_finite(&values, "the image")?;
            values.into_iter().map(physical).collect()
        }
    };
    let texels = bytemuck::try_cast_vec(values)
        .unwrap_or_else(|(_, values)| bytemuck::cast_slice(&values).to_vec());
    Ok(DecodedImage { size, texels })
}

pub(in crate::btf) fn read_picture(
    path: &Path,
    transfer: Transfer,
) -> Result<DecodedImage, BtfError> {
    let accept = |[width, height]: [u32; 2]| {
        if [width, height].iter().all(|side| (1..=MAX_IMAGE_SIDE).contains(side)) {
            return Ok(());
        }
        Err(format!("the image is {width}x{height}, but each side must be 1 to {MAX_IMAGE_SIDE}"))
    };
    decode(read_file_within(path, MAX_IMAGE_BYTES)?, transfer, accept)
        .map_err(|problem| BtfError::invalid(path, problem))
}

/// The file's bytes for rows of linear RGB.
pub(crate) fn encode_image(
    texels: &[Rgb],
    [width, height]: [u32; 2],
    format: ImageFormat,
) -> std::io::Result<Vec<u8>> {
    const WHOLE: &str = "there is a texel for every position";
    let values = texels.as_flattened();
    let floats = || Rgb32FImage::from_raw(width, height, values.to_vec()).expect(WHOLE);
    let codes = || {
        let table = &*TO_CODE;
        let code = |value: &f32| table[usize::from((value * 65535.0 + 0.5) as u16)];
        RgbImage::from_raw(width, height, values.iter().map(code).collect()).expect(WHOLE)
    };
    let mut file = Cursor::new(Vec::new());
    let outcome = match format {
        ImageFormat::Png => codes().write_with_encoder(png::PngEncoder::new_with_quality(
            &mut file,
            png::CompressionType::Fast,
            png::FilterType::Adaptive,
        )),
        ImageFormat::Jpeg => {
            codes().write_with_encoder(JpegEncoder::new_with_quality(&mut file, 95))
        }
        ImageFormat::Hdr => floats().write_to(&mut file, image::ImageFormat::Hdr),
        ImageFormat::Exr => floats().write_to(&mut file, image::ImageFormat::OpenExr),
    };
    outcome.map(|()| file.into_inner()).map_err(std::io::Error::other)
}
