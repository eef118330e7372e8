//! Colour conversion, and the way back from the GPU's block planes to I420.

use super::CodecError;
use super::settings::check_size;
use crate::gpu::{Commands, Dispatch, Format, Gpu, GpuError, Readback, Texture};

/// A picture's three planes in one texture, laid out as `wgsl/h264/planes.wgsl` says.
pub(super) fn block_planes(gpu: &Gpu, label: &str, size: [u32; 2]) -> Result<Texture, GpuError> {
    let [columns, rows] = size.map(|pixels| pixels.div_ceil(16));
    gpu.texture(label, [columns * 4, rows * 6], Format::Rgba32Uint)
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

/// The kernel that turns an sRGB picture into BT.709 block planes.
pub(super) struct Conversion {
    dispatch: Dispatch,
    /// Of 8x8 pixels.
    blocks: [u32; 2],
}

impl Conversion {
    pub fn new(gpu: &Gpu, picture: &Texture, planes: &Texture) -> Result<Self, GpuError> {
        Ok(Self {
            dispatch: gpu.dispatch("codec/convert", &[("picture", picture), ("planes", planes)])?,
            blocks: picture.size().map(|pixels| pixels.div_ceil(16) * 2),
        })
    }

    pub fn record(&self, commands: &mut Commands) {
        commands.run(&self.dispatch, self.blocks);
    }
}

/// Gives the I420 bytes that an encoder would be fed, without encoding them.
///
/// Like an encoder it allows two frames in flight, and `read` returns the older one.
pub(crate) struct YuvConverter {
    conversion: Conversion,
    planes: Texture,
    size: [u32; 2],
    readbacks: [Readback; 2],
    recorded: usize,
    read: usize,
}

impl YuvConverter {
    /// `picture` is `Rgba8Unorm`, sRGB-coded, and of an even size.
    pub fn new(gpu: &Gpu, picture: &Texture) -> Result<Self, CodecError> {
        check_size(picture.size())?;
        let planes = block_planes(gpu, "source planes", picture.size())?;
        let conversion = Conversion::new(gpu, picture, &planes)?;
        let readback = || gpu.readback_for("source planes", &planes);
        let readbacks = [readback()?, readback()?];
        Ok(Self { conversion, planes, size: picture.size(), readbacks, recorded: 0, read: 0 })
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
