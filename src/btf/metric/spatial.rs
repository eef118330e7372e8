//! The first stage: cone response and spatial filtering of each image, and the plain baselines.

use std::ops::Range;

use glam::UVec2;
use rayon::prelude::*;

use super::direct::{self, DirectFilter};
use super::footprint::Footprint;
use super::fourier::{self, FourierFilter};
use super::spool::{Spool, Tiling};
use super::statistics::Moments;
use crate::btf::{Btf, BtfError};
use crate::gpu::{Binding, Commands, Format, Gpu, GpuError, Readback, Submission, uniform_struct};

const TEXELS_PER_BATCH: u32 = 1 << 18;
/// Their channels must fit the 256 layers of a texture.
const MOST_PAIRS: u32 = 36;
/// The Fourier route takes about as long as this many steps of the direct one per texel.
const STEPS_PER_TRANSFORM: f32 = 130.0; // Empirical: bench btf speed.
/// For one block. This keeps its loops well below any driver's cap.
const MOST_STEPS: f32 = 40_000.0;

uniform_struct! {
    struct Batch { size: UVec2, images: u32, images_before: u32, slots: u32, tile_shift: u32 }
}

/// Both ways to filter. Each is set up when a view first finds it the cheaper.
struct Filters<'a> {
    pass: &'a ImagePass<'a>,
    shared: &'a [Binding<'a>],
    blocks: Vec<[u32; 2]>,
    padded: UVec2,
    most_pairs: u32,
    direct: Option<DirectFilter>,
    fourier: Option<FourierFilter>,
    is_direct: bool,
}

impl Filters<'_> {
    fn set_view(&mut self, commands: &mut Commands, view: usize) -> Result<(), GpuError> {
        let &ImagePass { gpu, pair: [reference, _], tiling, pixels_per_degree, .. } = self.pass;
        let (size, pairs) = (reference.size().into(), self.most_pairs);
        let footprints = Footprint::all(reference.views()[view], pixels_per_degree);
        let budget = STEPS_PER_TRANSFORM * self.padded.element_product() as f32;
        self.is_direct = direct::steps_per_block(&footprints)
            <= MOST_STEPS.min(budget / self.blocks.len() as f32);
        if self.is_direct {
            let scores_all = tiling.slots.len() == tiling.texels;
            let create =
                || DirectFilter::new(gpu, size, pairs, &self.blocks, scores_all, self.shared);
            let filter = self.direct.take().map_or_else(create, Ok)?;
            self.direct.insert(filter).set_view(gpu, &footprints);
        } else {
            let create = || FourierFilter::new(gpu, size, self.padded, pairs, self.shared);
            let filter = self.fourier.take().map_or_else(create, Ok)?;
            self.fourier.insert(filter).set_view(commands, &footprints);
        }
        Ok(())
    }

    fn record(&self, commands: &mut Commands, pairs: u32) {
        match (&self.direct, &self.fourier) {
            (Some(direct), _) if self.is_direct => direct.record(commands, pairs),
            (_, Some(fourier)) => fourier.record(commands, pairs),
            _ => unreachable!("a view is set before its first batch"),
        }
    }
}

/// A batch that the GPU is working on.
struct InFlight<'a> {
    submission: Submission,
    images: Range<usize>,
    readback: &'a Readback,
}

impl InFlight<'_> {
    fn finish(self, spool: &mut Spool) -> Result<(), BtfError> {
        self.submission.wait()?;
        self.readback.view(|bytes| spool.write(self.images, bytes))?
    }
}

/// One pass over the images of both BTFs.
pub(super) struct ImagePass<'a> {
    pub gpu: &'a Gpu,
    pub pair: [&'a Btf; 2],
    pub tiling: &'a Tiling,
    pub pixels_per_degree: f32,
    pub wants_baselines: bool,
}

impl ImagePass<'_> {
    /// Reads a batch into `layers`, each image of the reference followed by its counterpart.
    fn read(
        &self,
        view: usize,
        lights: &Range<usize>,
        layers: &mut [[f32; 4]],
    ) -> Result<(), BtfError> {
        for (side, btf) in self.pair.iter().enumerate() {
            let own = layers.par_chunks_mut(self.tiling.texels).skip(side).step_by(2);
            own.zip(btf.images(view, lights.clone())?).for_each(|(layer, image)| {
                layer.iter_mut().zip(image).for_each(|(texel, [r, g, b])| *texel = [r, g, b, 0.0]);
            });
        }
        Ok(())
    }

    /// Fills `spool`, and gives the moments of RGB L2 and CIEDE2000 if they are wanted.
    pub fn run(
        &self,
        spool: &mut Spool,
        mut advance: impl FnMut(f64) -> Result<(), BtfError>,
    ) -> Result<Option<[Moments; 2]>, BtfError> {
        let (gpu, tiling, layout) = (self.gpu, self.tiling, &self.pair[0].layout);
        let (size, slots) = (UVec2::from(layout.size), tiling.slots.len());
        let footprints =
            layout.views.iter().flat_map(|&v| Footprint::all(v, self.pixels_per_degree));
        let reach = footprints.map(|footprint| footprint.radius()).fold(UVec2::ZERO, UVec2::max);
        let padded = fourier::padded(size, reach);
        let fitting = (TEXELS_PER_BATCH / 2 / padded.element_product()).clamp(1, MOST_PAIRS);
        let batches = layout.batches(2 * fitting as usize);
        let most_images = batches[0].1.len();

        let batch = gpu.uniform("batch")?;
        let extent = [size.x, size.y, 2 * most_images as u32];
        let colors = gpu.texture_array("images", extent, Format::Rgba32Float)?;
        let filtered = gpu.buffer::<u8>("filtered images", most_images * tiling.image_bytes())?;
        let slot_texels = gpu.buffer_with("scored texels", &tiling.slots)?;
        let moments = gpu.buffer::<[f32; 4]>("baselines", slots)?;
        let slot_map = gpu.texture("slot map", layout.size, Format::R32Uint)?;
        gpu.write_texture(&slot_map, &tiling.slot_map(size.x));
        let shared: [Binding; 6] = [
            ("slot_map", &slot_map),
            ("batch", &batch),
            ("colors", &colors),
            ("filtered", &filtered),
            ("slot_texels", &slot_texels),
            ("moments", &moments),
        ];
        let pool_baselines = gpu.dispatch("btf/pool_baselines", &shared)?;
        let mut filters = Filters {
            pass: self,
            shared: &shared,
            blocks: direct::blocks(tiling),
            padded,
            most_pairs: most_images.div_ceil(2) as u32,
            direct: None,
            fourier: None,
            is_direct: false,
        };

        // While the GPU filters one batch, the host stores the last and decodes the next.
        let readback = || gpu.readback("filtered images", filtered.bytes());
        let readbacks = [readback()?, readback()?];
        let mut layers = vec![[0.0f32; 4]; 2 * most_images * tiling.texels];
        let mut in_flight = None;
        for ((view, lights), readback) in batches.into_iter().zip(readbacks.iter().cycle()) {
            self.read(view, &lights, &mut layers)?;
            gpu.write_texture(&colors, &layers);
            let first = view * layout.lights.len() + lights.start;
            let (images, images_before) = (lights.len() as u32, first as u32);
            let (slots, tile_shift) = (slots as u32, tiling.tile_slots.ilog2());
            gpu.write_uniform(&batch, &Batch { size, images, images_before, slots, tile_shift });

            let mut commands = gpu.commands()?;
            if lights.start == 0 {
                filters.set_view(&mut commands, view)?;
            }
            filters.record(&mut commands, images.div_ceil(2));
            if self.wants_baselines {
                commands.run(&pool_baselines, [slots]);
            }
            commands.read_buffer(&filtered, readback);
            let images = first..first + lights.len();
            let next = InFlight { submission: commands.submit()?, images, readback };
            in_flight.replace(next).map_or(Ok(()), |last| last.finish(spool))?;
            advance(lights.len() as f64 / layout.images() as f64)?;
        }
        in_flight.map_or(Ok(()), |last| last.finish(spool))?;

        let sums = self.wants_baselines.then(|| gpu.download_buffer::<[f32; 4]>(&moments));
        Ok(sums.transpose()?.map(|sums| {
            [0, 1].map(|baseline| {
                let mut moments = Moments::zeros(slots);
                for (slot, sums) in sums.iter().enumerate() {
                    moments.add(
                        slot,
                        1.0,
                        sums[baseline],
                        sums[2 + baseline] / tiling.images as f32,
                    );
                }
                moments
            })
        }))
    }
}
