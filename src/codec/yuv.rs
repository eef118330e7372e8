//! Colour conversion, and the way from the GPU's block planes to I420.

use super::CodecError;
use crate::gpu::{Commands, Dispatch, Format, Gpu, GpuError, Readback, Texture};

/// Chroma has half the resolution, so only even sizes can be coded.
pub(crate) fn check_size([width, height]: [u32; 2]) -> Result<(), CodecError> {
    if [width, height].iter().all(|&pixels| pixels > 0 && pixels.is_multiple_of(2)) {
        return Ok(());
    }
    Err(CodecError::Settings(format!("video needs an even width and height, not {width}x{height}")))
}

pub(super) fn planes_size(size: [u32; 2]) -> [u32; 2] {
    let [columns, rows] = size.map(|pixels| pixels.div_ceil(16));
    [columns * 4, rows * 6]
}

/// A picture's three planes in one texture, laid out as `wgsl/h264/planes.wgsl` says.
pub(super) fn block_planes(gpu: &Gpu, label: &str, size: [u32; 2]) -> Result<Texture, GpuError> {
    gpu.texture(label, planes_size(size), Format::Rgba32Uint)
}

pub(super) fn holds_planes(picture: &Texture) -> bool {
    picture.format() == Format::Rgba32Uint
}

/// The top left `size` pixels of block planes that were read back, as I420.
pub(super) fn to_i420(planes: &Readback, size: [u32; 2]) -> Result<Vec<u8>, GpuError> {
    let [width, height] = size.map(|pixels| pixels as usize);
    let [columns, rows] = [width, height].map(|pixels| pixels.div_ceil(16));
    planes.view(|blocks: &[[[u8; 4]; 4]]| {
        let stride = blocks.len() / (rows * 6);
        let mut bytes = Vec::with_capacity(width * height * 3 / 2 + 4);
        for (left, top, shrink) in [(0, 0, 1), (0, rows * 4, 2), (columns * 2, rows * 4, 2)] {
            for y in 0..height / shrink {
                let end = bytes.len() + width / shrink;
                let row = &blocks[(top + y / 4) * stride + left..][..(width / shrink).div_ceil(4)];
                bytes.extend(row.iter().flat_map(|block| block[y % 4]));
                bytes.truncate(end);
            }
        }
        bytes
    })
}

/// Brings a picture into block planes.
pub(super) enum PlaneConverter {
    /// From sRGB to BT.709, with so many blocks of 8x8 pixels.
    Kernel(Dispatch, [u32; 2]),
    /// From one texture of block planes to the other.
    Copy(Texture, Texture),
}

impl PlaneConverter {
    pub fn new(gpu: &Gpu, picture: &Texture, planes: &Texture) -> Result<Self, GpuError> {
        if holds_planes(picture) {
            return Ok(Self::Copy(picture.clone(), planes.clone()));
        }
        Ok(Self::Kernel(
            gpu.dispatch("codec/convert", &[("picture", picture), ("planes", planes)])?,
            picture.size().map(|pixels| pixels.div_ceil(16) * 2),
        ))
    }

    pub fn record(&self, commands: &mut Commands) {
        match self {
            Self::Kernel(dispatch, blocks) => commands.run(dispatch, *blocks),
            Self::Copy(from, to) => commands.copy_texture(from, to),
        }
    }
}

/// Gives the I420 bytes that an encoder would be fed, without encoding them.
///
/// Like an encoder it allows two frames in flight, and `read` returns the older one.
pub(crate) struct YuvConverter {
    conversion: PlaneConverter,
    planes: Texture,
    size: [u32; 2],
    readbacks: [Readback; 2],
    recorded: usize,
    read: usize,
}

impl YuvConverter {
    /// `picture` is `Rgba8Unorm`, sRGB-coded, and of an even size.
    pub fn new(gpu: &Gpu, picture: &Texture) -> Result<Self, CodecError> {
        Self::with_size(gpu, picture, picture.size())
    }

    /// The same for a picture that may be block planes.
    pub(super) fn with_size(
        gpu: &Gpu,
        picture: &Texture,
        size: [u32; 2],
    ) -> Result<Self, CodecError> {
        check_size(size)?;
        let planes = block_planes(gpu, "source planes", size)?;
        let conversion = PlaneConverter::new(gpu, picture, &planes)?;
        let readback = || gpu.readback_for("source planes", &planes);
        let readbacks = [readback()?, readback()?];
        Ok(Self { conversion, planes, size, readbacks, recorded: 0, read: 0 })
    }

    pub fn record(&mut self, commands: &mut Commands) -> Result<(), CodecError> {
        if self.recorded - self.read == self.readbacks.len() {
            return Err(CodecError::TOO_MANY_FRAMES);
        }
        self.conversion.record(commands);
        commands.read_texture(&self.planes, &self.readbacks[self.recorded % 2]);
        self.recorded += 1;
        Ok(())
    }

    /// The oldest frame in flight, whose submission has been awaited.
    pub fn read(&mut self) -> Result<Vec<u8>, CodecError> {
        if self.read == self.recorded {
            return Err(CodecError::NO_FRAME);
        }
        let readback = &self.readbacks[self.read % 2];
        self.read += 1;
        Ok(to_i420(readback, self.size)?)
    }
}
