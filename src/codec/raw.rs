//! Pictures that come as bytes, and their way into block planes.

use glam::{IVec2, IVec3, UVec2};

use super::CodecError;
use crate::gpu::{Buffer, Commands, Dispatch, Gpu, GpuError, Texture, Uniform, uniform_struct};

/// How bytes hold a picture. Rows run from the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PixelFormat {
    /// Red, green and blue as sRGB codes.
    Rgb24,
    /// The same with a fourth byte, which is ignored.
    Rgba,
    /// A plane of luma, and then one of Cb and Cr in turns at half the size.
    Nv12,
    /// A plane of luma, and then one of Cb and one of Cr at half the size. Their rows are half as long.
    I420,
}

impl PixelFormat {
    pub(crate) fn is_rgb(self) -> bool {
        matches!(self, Self::Rgb24 | Self::Rgba)
    }

    /// From one pixel to the next, or from one chroma sample to the next.
    fn sample_bytes(self) -> u32 {
        match self {
            Self::I420 => 1,
            Self::Nv12 => 2,
            Self::Rgb24 => 3,
            Self::Rgba => 4,
        }
    }
}

/// Where a picture lies among bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RawLayout {
    /// What the bytes mean.
    pub format: PixelFormat,
    /// The bytes before the first pixel.
    pub offset: u32,
    /// The bytes from one row to the next.
    pub row_bytes: u32,
}

impl RawLayout {
    /// That of a picture so many pixels wide, with nothing before it or between its rows.
    pub fn packed(format: PixelFormat, width: u32) -> Self {
        let pixel_bytes = if format.is_rgb() { format.sample_bytes() } else { 1 };
        Self { format, offset: 0, row_bytes: width.saturating_mul(pixel_bytes) }
    }

    /// Where a picture of so many rows ends.
    pub(crate) fn end(self, height: u32) -> u64 {
        let rows = u64::from(height) + u64::from(if self.format.is_rgb() { 0 } else { height / 2 });
        rows.saturating_mul(self.row_bytes.into()).saturating_add(self.offset.into())
    }

    fn check(self, [width, height]: [u32; 2], length: u64) -> Result<(), CodecError> {
        let Self { format, row_bytes, .. } = self;
        let (least, end) = (Self::packed(format, width).row_bytes, self.end(height));
        let problem = if row_bytes < least {
            format!("a row of {width} pixels of {format:?} takes {least} bytes, not {row_bytes}")
        } else if format == PixelFormat::I420 && row_bytes % 2 == 1 {
            format!("the rows of I420 must be an even number of bytes apart, not {row_bytes}")
        } else if end > length.min(i32::MAX as u64) {
            format!(
                "a picture of {width}x{height} in {format:?} takes {end} bytes, and there are {length}"
            )
        } else {
            return Ok(());
        };
        Err(CodecError::Settings(problem))
    }
}

uniform_struct! {
    /// Described in `wgsl/h264/raw.wgsl`.
    struct RawPicture { size: IVec2, starts: IVec3, row_bytes: IVec2 }
}

/// Fills block planes.
pub(crate) struct PlaneImport {
    gpu: Gpu,
    size: [u32; 2],
    planes: Texture,
    picture: Uniform<RawPicture>,
    /// For bytes from the host, once some have come.
    upload: Option<Buffer>,
}

/// A kernel that is bound to its input, with its invocations.
pub(crate) struct BoundImport(pub Dispatch, pub [u32; 2]);

impl BoundImport {
    pub fn record(&self, commands: &mut Commands) {
        commands.run(&self.0, self.1);
    }
}

impl PlaneImport {
    pub fn new(gpu: &Gpu, planes: &Texture, size: [u32; 2]) -> Result<Self, GpuError> {
        let picture = gpu.uniform("raw picture")?;
        Ok(Self { gpu: gpu.clone(), size, planes: planes.clone(), picture, upload: None })
    }

    fn blocks_of_8x8(&self) -> [u32; 2] {
        self.size.map(|pixels| pixels.div_ceil(16) * 2)
    }

    /// `view` has the picture's size, and loads as linear light or as sRGB codes.
    pub fn of_texture(
        &self,
        view: &wgpu::TextureView,
        is_linear: bool,
    ) -> Result<BoundImport, GpuError> {
        let constants = [("IS_LINEAR", f64::from(u8::from(is_linear)))];
        let kernel = self.gpu.kernel("codec/convert", &constants)?;
        let dispatch = self.gpu.bind(&kernel, &[("picture", view), ("planes", &self.planes)])?;
        Ok(BoundImport(dispatch, self.blocks_of_8x8()))
    }

    pub fn of_buffer(&self, buffer: &Buffer, layout: RawLayout) -> Result<BoundImport, CodecError> {
        layout.check(self.size, buffer.bytes())?;
        let (size, row) = (UVec2::from(self.size).as_ivec2(), layout.row_bytes as i32);
        let chroma = layout.offset as i32 + row * size.y;
        let (chroma_row, to_cr) = match layout.format {
            PixelFormat::I420 => (row / 2, row / 2 * (size.y / 2)),
            _ => (row, 1),
        };
        let starts = IVec3::new(layout.offset as i32, chroma, chroma.saturating_add(to_cr));
        let picture = RawPicture { size, starts, row_bytes: IVec2::new(row, chroma_row) };
        self.gpu.write_uniform(&self.picture, &picture);
        let (name, invocations) = match layout.format.is_rgb() {
            true => ("codec/convert_raw", self.blocks_of_8x8()),
            false => ("codec/import_planes", self.planes.size()),
        };
        let dispatch = self.gpu.dispatch_with(
            name,
            &[("SAMPLE_BYTES", layout.format.sample_bytes().into())],
            &[("raw", &self.picture), ("raw_words", buffer), ("planes", &self.planes)],
        )?;
        Ok(BoundImport(dispatch, invocations))
    }

    pub fn of_bytes(&mut self, bytes: &[u8], layout: RawLayout) -> Result<BoundImport, CodecError> {
        layout.check(self.size, bytes.len() as u64)?;
        let bytes = &bytes[..layout.end(self.size[1]) as usize];
        let kept = self.upload.take().filter(|it| it.bytes() >= bytes.len() as u64);
        let new = || self.gpu.buffer::<u32>("raw picture", bytes.len().div_ceil(4));
        let upload = kept.map_or_else(new, Ok)?;
        // A device takes whole words.
        let (words, rest) = bytes.as_chunks::<4>();
        self.gpu.write_buffer(&upload, words);
        if !rest.is_empty() {
            let last: [u8; 4] = std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0));
            self.gpu.write_buffer_at(&upload, words.len(), &[last]);
        }
        let bound = self.of_buffer(&upload, layout);
        self.upload = Some(upload);
        bound
    }
}
