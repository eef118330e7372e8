//! The GPU memory that the encoder's stages share, and the copies that let a frame be coded again.

use glam::IVec2;

use crate::codec::EncoderSettings;
use crate::codec::yuv::block_planes;
use crate::gpu::{
    Binding, Buffer, Commands, Dispatch, Format, Gpu, GpuError, Texture, Uniform, uniform_struct,
};

uniform_struct! {
    /// Described in `wgsl/h264/frame.wgsl`.
    pub(super) struct FrameUniform {
        pub macroblocks: IVec2,
        pub intra_columns: IVec2,
        pub vector_limit: IVec2,
        pub number: u32,
        pub qp: i32,
        pub lambda: f32,
        pub moving_price: f32,
        pub refining: f32,
        pub has_8x8_transform: u32,
        pub slice_rows: i32,
        pub references: i32,
        pub chroma_qp_offset: i32,
        pub chroma_weight: f32,
        pub motion_price: f32,
        pub intra_gate: f32,
        pub is_searching: u32,
        pub is_adaptive: u32,

    }
}

/// `Macroblock` in `wgsl/h264/macroblock.wgsl`, and its tiles in `coded.wgsl`.
type MacroblockLayout = [u32; 20];
type LevelsLayout = [[i16; 16]; 24];

/// All that coding a frame depends on, but for the older references.
pub(super) struct Snapshot {
    /// Until deblocking uses it as scratch space.
    pub source: Texture,
    pub proposals: Texture,
    pub offsets: Texture,
    /// The previous frame, until deblocking puts this one in its place.
    pub decoded: Texture,
}

impl Snapshot {
    pub fn new(gpu: &Gpu, size: [u32; 2], grid: [u32; 2]) -> Result<Self, GpuError> {
        Self::around(gpu, None, size, grid)
    }

    fn around(
        gpu: &Gpu,
        source: Option<Texture>,
        size: [u32; 2],
        grid: [u32; 2],
    ) -> Result<Self, GpuError> {
        Ok(Self {
            source: source.map_or_else(|| block_planes(gpu, "source planes", size), Ok)?,
            proposals: gpu.texture("proposals", grid.map(|count| count * 2), Format::Rgba32Uint)?,
            offsets: gpu.texture("QP offsets", grid, Format::R32Sint)?,
            decoded: block_planes(gpu, "decoded planes", size)?,
        })
    }

    fn copy_to(&self, commands: &mut Commands, to: &Self) {
        commands.copy_texture(&self.source, &to.source);
        commands.copy_texture(&self.proposals, &to.proposals);
        commands.copy_texture(&self.offsets, &to.offsets);
        commands.copy_texture(&self.decoded, &to.decoded);
    }

    pub fn save(&self, commands: &mut Commands, storage: &Storage) {
        storage.working.copy_to(commands, self);
    }

    pub fn save_reference(&self, commands: &mut Commands, storage: &Storage) {
        commands.copy_texture(&storage.working.decoded, &self.decoded);
    }

    pub fn restore(&self, commands: &mut Commands, storage: &Storage) {
        self.copy_to(commands, &storage.working);
    }
}

pub(super) struct Storage {
    /// Columns and rows of macroblocks.
    pub grid: [u32; 2],
    pub frame: Uniform<FrameUniform>,
    pub working: Snapshot,
    pub moving_macroblocks: Buffer,
    /// Of the size of block planes. It holds the search's findings, and later deblocking's steps.
    pub scratch: Texture,
    pub fade_sums: Buffer,
    weight: Buffer,
    qp_senders: Buffer,
    pub unfiltered: Buffer,
    macroblocks: Buffer,
    levels: Buffer,
}

impl Storage {
    pub fn new(
        gpu: &Gpu,
        settings: &EncoderSettings,
        source: Option<&Texture>,
    ) -> Result<Self, GpuError> {
        let grid = settings.macroblocks();
        let count = grid[0] as usize * grid[1] as usize;
        Ok(Self {
            grid,
            frame: gpu.uniform("encoder frame")?,
            working: Snapshot::around(gpu, source.cloned(), settings.size, grid)?,
            moving_macroblocks: gpu.buffer::<u32>("moving macroblocks", 1)?,
            macroblocks: gpu.buffer::<MacroblockLayout>("macroblocks", count)?,
            levels: gpu.buffer::<LevelsLayout>("levels", count)?,
            unfiltered: gpu.buffer::<[u32; 4]>("unfiltered planes", 24 * count)?,
            scratch: block_planes(gpu, "encoder scratch", settings.size)?,
            fade_sums: gpu.buffer::<u32>("fade sums", 6)?,
            weight: gpu.buffer::<IVec2>("weight", 1)?,
            qp_senders: gpu.buffer::<u32>("QP senders", count.div_ceil(32))?,
        })
    }

    /// Binds `kernels/codec/<name>.wgsl` to a stage's own resources and the shared ones.
    pub fn dispatch(&self, gpu: &Gpu, name: &str, own: &[Binding]) -> Result<Dispatch, GpuError> {
        self.dispatch_with(gpu, name, own, &[])
    }

    /// The same, with values for the kernel's `override` constants.
    pub fn dispatch_with(
        &self,
        gpu: &Gpu,
        name: &str,
        own: &[Binding],
        constants: &[(&str, f64)],
    ) -> Result<Dispatch, GpuError> {
        let shared: [Binding; 12] = [
            ("fade_sums", &self.fade_sums),
            ("weight", &self.weight),
            ("qp_senders", &self.qp_senders),
            ("frame", &self.frame),
            ("source", &self.working.source),
            ("proposals", &self.working.proposals),
            ("offsets", &self.working.offsets),
            ("decoded", &self.working.decoded),
            ("macroblocks", &self.macroblocks),
            ("moving_macroblocks", &self.moving_macroblocks),
            ("levels", &self.levels),
            ("unfiltered", &self.unfiltered),
        ];
        gpu.dispatch_with(&format!("codec/{name}"), constants, &[own, &shared].concat())
    }
}
