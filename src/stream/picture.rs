//! A stream's pictures before they are coded, for the caller.

use super::Stream;
use crate::Error;
use crate::gpu::{Format, Texture};

/// A picture in the host's memory.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Picture {
    /// Width and height.
    pub size: [u32; 2],
    /// sRGB codes and straight alpha, in rows from the top. Only a still with a transparent background is not opaque.
    pub pixels: Vec<[u8; 4]>,
}

impl std::fmt::Debug for Picture {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Picture").field("size", &self.size).finish_non_exhaustive()
    }
}

impl Stream {
    /// The picture of the frame that began last, before coding, for work on the same queue. It is
    /// `Rgba8Unorm` with opaque sRGB codes, can be bound and copied, and lasts until the next call.
    ///
    /// # Errors
    ///
    /// The device fails.
    pub fn texture(&mut self) -> Result<&wgpu::Texture, Error> {
        Ok(self.opaque_picture()?.as_wgpu())
    }

    /// The same in the host's memory. This waits for the device.
    ///
    /// # Errors
    ///
    /// The device fails.
    pub fn picture(&mut self) -> Result<Picture, Error> {
        let gpu = self.stage.gpu().clone();
        let texture = self.opaque_picture()?;
        let pixels = gpu.catching(|| gpu.download_texture(texture))??;
        Ok(Picture { size: texture.size(), pixels })
    }

    fn opaque_picture(&mut self) -> Result<&Texture, Error> {
        let (gpu, source) = (self.stage.gpu(), &self.viewer.shown);
        let opaque = gpu.catching(|| {
            let new = || gpu.texture("the caller's picture", source.size(), Format::Rgba8Unorm);
            let opaque = self.opaque.take().map_or_else(new, Ok)?;
            let copy =
                gpu.dispatch("gpu/copy_opaque", &[("source", source), ("destination", &opaque)])?;
            let mut commands = gpu.commands()?;
            commands.take_no_times();
            commands.run(&copy, source.size());
            commands.flush();
            Ok::<_, Error>(opaque)
        })??;
        Ok(self.opaque.insert(opaque))
    }
}
