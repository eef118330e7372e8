//! What the host needs of one frame: packed by a kernel, and read back about as far as it goes.

use super::storage::Storage;
use crate::codec::EncoderSettings;
use crate::codec::h264::{Macroblock, Weight};
use crate::gpu::{Buffer, Commands, Dispatch, Gpu, GpuError, Readback, wgsl};

/// What comes first in `PackedLevels` in `kernels/codec/pack.wgsl`, and the unit of its costs.
const COUNT_BYTES: u64 = 16;
/// The room for levels that is there from the start: for each macroblock, and at least.
const FIRST_ROOM: [u64; 2] = [88, 256 << 10];
/// What is read back beyond twice the recent frames' levels, for each macroblock.
const MARGIN: u64 = 16; // Empirical: bench encoder.
/// The share of a large frame's length that is still expected a frame later.
const MEMORY: f64 = 0.9; // Empirical: bench encoder.

/// The bytes of levels that inter frames have had of late. The copy is recorded before the kernels
/// run, so its length has to be a guess.
#[derive(Clone, Copy, Default)]
pub(super) struct RecentLevels(Option<u64>);

impl RecentLevels {
    pub fn note(&mut self, bytes: u64) {
        self.0 = Some(bytes.max((self.0.unwrap_or(0) as f64 * MEMORY) as u64));
    }
}

pub(super) struct Results {
    macroblocks: u64,
    pack: Dispatch,
    /// Has room for any frame, and keeps it while the next is coded.
    packed: Buffer,
    readback: Readback,
    /// The bytes of `readback` that are this frame's.
    copied: u64,
    pub source: Option<Readback>,
    pub recon: Option<Readback>,
}

impl Results {
    pub fn new(gpu: &Gpu, settings: &EncoderSettings, storage: &Storage) -> Result<Self, GpuError> {
        let planes = |is_wanted: bool| {
            is_wanted.then(|| gpu.readback_for("planes", &storage.working.source)).transpose()
        };
        let macroblocks: u64 = storage.grid.map(u64::from).iter().product();
        let most_words = size_of::<Macroblock>() / 4 + Macroblock::MOST_LEVEL_WORDS;
        let packed = gpu.buffer::<u32>(
            "packed frame",
            COUNT_BYTES as usize / 4 + macroblocks as usize * most_words,
        )?;
        let room = levels_start(macroblocks) + (FIRST_ROOM[0] * macroblocks).max(FIRST_ROOM[1]);
        Ok(Self {
            macroblocks,
            pack: storage.dispatch(gpu, "pack", &[("packed", &packed)])?,
            readback: gpu.readback("packed frame", room.min(packed.bytes()))?,
            packed,
            copied: 0,
            source: planes(settings.keep_source)?,
            recon: planes(settings.keep_recon)?,
        })
    }

    /// Comes before the frame is coded.
    pub fn record_source(&self, commands: &mut Commands, storage: &Storage) {
        if let Some(source) = &self.source {
            commands.read_texture(&storage.working.source, source);
        }
    }

    /// Without recent frames to go by, as much is copied as there is room for.
    pub fn record(&mut self, commands: &mut Commands, storage: &Storage, recent: RecentLevels) {
        commands.clear_buffer_start(&self.packed, COUNT_BYTES);
        commands.run(&self.pack, storage.grid);
        let guess = |bytes: u64| {
            (levels_start(self.macroblocks) + 2 * bytes + MARGIN * self.macroblocks)
                .next_multiple_of(4)
        };
        self.copied = recent.0.map_or(u64::MAX, guess).min(self.readback.bytes());
        commands.read_buffer_start(&self.packed, &self.readback, self.copied);
        if let Some(recon) = &self.recon {
            commands.read_texture(&storage.working.decoded, recon);
        }
    }

    /// An inter frame's [`EncodedFrame::cost`](crate::codec::EncodedFrame::cost), after the submission's wait.
    pub fn cost(&self) -> Result<Option<f32>, GpuError> {
        let (busy, cost) = self.readback.view(|words: &[u32]| (words[1], words[2]))?;
        Ok((busy > 0).then(|| cost as f32 / (wgsl::COST_STEPS * busy as f32)))
    }

    /// The weight that the kernels have predicted with, if they may weigh.
    pub fn weight(&self) -> Result<Weight, GpuError> {
        self.readback
            .view(|halves: &[i16]| Weight { scale: halves[6].into(), offset: halves[7].into() })
    }

    /// Lends the macroblocks and the words of their levels, after the submission's wait. If the
    /// guess was short, this has to go back to the device.
    pub fn view<T>(
        &mut self,
        gpu: &Gpu,
        reader: impl FnOnce(&[Macroblock], &[u32]) -> T,
    ) -> Result<T, GpuError> {
        let start = levels_start(self.macroblocks);
        let end = start + 4 * u64::from(self.readback.view(|words: &[u32]| words[0])?);
        if end > self.readback.bytes() {
            self.readback =
                gpu.readback("packed frame", (end + end / 4).min(self.packed.bytes()))?;
        }
        if end > self.copied {
            let mut commands = gpu.commands()?;
            commands.read_buffer_start(&self.packed, &self.readback, end);
            commands.submit()?.wait()?;
            self.copied = end;
        }
        self.readback.view(|words: &[u32]| {
            let (records, levels) = words[..end as usize / 4].split_at(start as usize / 4);
            reader(bytemuck::cast_slice(&records[COUNT_BYTES as usize / 4..]), levels)
        })
    }
}

fn levels_start(macroblocks: u64) -> u64 {
    COUNT_BYTES + macroblocks * size_of::<Macroblock>() as u64
}
