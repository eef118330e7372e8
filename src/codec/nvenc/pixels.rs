//! The picture's way to NVENC as NV12: in memory that Vulkan and CUDA share, or through the host.

use std::sync::Arc;

use super::driver::Driver;
use super::session::PixelSource;
use super::session::pitch_for;
use crate::codec::yuv::{PlaneConverter, block_planes};
use crate::gpu::cuda::SharedBuffer;
use crate::gpu::{Binding, Buffer, Commands, Dispatch, Gpu, GpuError, Readback, Texture};

/// Each has a place for even and for odd frames.
enum PixelPath {
    Shared([SharedBuffer; 2]),
    Host([Readback; 2]),
}

pub(super) struct Pixels {
    conversion: PlaneConverter,
    interleave: Dispatch,
    /// The words in a row, and the rows.
    extent: [u32; 2],
    nv12: Buffer,
    route: PixelPath,
}

fn host_route(gpu: &Gpu, bytes: u64) -> Result<PixelPath, GpuError> {
    Ok(PixelPath::Host([gpu.readback("NV12", bytes)?, gpu.readback("NV12", bytes)?]))
}

fn shared_route(gpu: &Gpu, driver: &Arc<Driver>, bytes: u64) -> Option<PixelPath> {
    let share = || SharedBuffer::new(gpu, &driver.cuda, "shared NV12", bytes).ok();
    Some(PixelPath::Shared([share()?, share()?]))
}

impl Pixels {
    pub fn new(
        gpu: &Gpu,
        driver: &Arc<Driver>,
        picture: &Texture,
        size @ [width, height]: [u32; 2],
    ) -> Result<Self, GpuError> {
        let planes = block_planes(gpu, "source planes", size)?;
        let extent @ [words, rows] = [pitch_for(width) / 4, height / 2 * 3];
        let nv12 = gpu.buffer::<u32>("NV12", words as usize * rows as usize)?;
        let constants = [("HEIGHT", height.into()), ("WORDS_PER_ROW", words.into())];
        let bindings: [Binding; 2] = [("planes", &planes), ("nv12", &nv12)];
        let shared = shared_route(gpu, driver, nv12.bytes());
        Ok(Self {
            conversion: PlaneConverter::new(gpu, picture, &planes)?,
            interleave: gpu.dispatch_with("codec/nvenc_pixels", &constants, &bindings)?,
            route: shared.map_or_else(|| host_route(gpu, nv12.bytes()), Ok)?,
            extent,
            nv12,
        })
    }

    /// Where CUDA finds the two pictures, if it shares them.
    pub fn addresses(&self) -> Option<[u64; 2]> {
        match &self.route {
            PixelPath::Shared(places) => Some(places.each_ref().map(SharedBuffer::address)),
            PixelPath::Host(_) => None,
        }
    }

    pub fn stop_sharing(&mut self, gpu: &Gpu) -> Result<(), GpuError> {
        host_route(gpu, self.nv12.bytes()).map(|route| self.route = route)
    }

    pub fn record(&self, commands: &mut Commands, frame: u64) {
        self.conversion.record(commands);
        commands.run(&self.interleave, self.extent);
        match &self.route {
            PixelPath::Shared(places) => {
                let shared = &places[frame as usize % 2].buffer;
                commands.copy_buffer(&self.nv12, shared);
                commands.release_to_other_api(shared);
            }
            PixelPath::Host(places) => {
                commands.read_buffer(&self.nv12, &places[frame as usize % 2])
            }
        }
    }

    /// Lends a frame whose submission has been awaited. That wait also orders Vulkan's writes
    /// before NVENC's reads, so no semaphore is needed.
    pub fn lend<T>(
        &self,
        frame: u64,
        reader: impl FnOnce(PixelSource) -> T,
    ) -> Result<T, GpuError> {
        match &self.route {
            PixelPath::Shared(_) => Ok(reader(PixelSource::Shared(frame as usize % 2))),
            PixelPath::Host(places) => {
                places[frame as usize % 2].view(|nv12| reader(PixelSource::Host(nv12)))
            }
        }
    }
}
