//! The second stage: angular filtering and the pooled difference, one tile at a time.

use glam::{Vec2, Vec3};

use super::CHANNELS;
use super::spool::{Spool, Tiling};
use super::statistics::Moments;
use crate::btf::dataset::BtfLayout;
use crate::btf::gaussians::{METRIC_GAUSSIANS, angular_weights};
use crate::btf::{BtfError, Direction, flat_texture};
use crate::gpu::{
    Binding, Buffer, Dispatch, Format, Gpu, GpuError, Readback, Submission, Texture, Uniform,
    uniform_struct,
};

uniform_struct! {
    struct Sweep {
        quads: u32,
        directions: u32,
        stride: u32,
        other_stride: u32,
        mixed_channels: u32,
        block_step: u32,
    }
}

uniform_struct! {
    struct Pooling {
        achromatic_weights: Vec3,
        quads: u32,
        chromatic_weights: Vec2,
        views: u32,
        lights: u32,
        block_step: u32,
    }
}

/// The differences that are pooled, at least. Their mean is then good to about 1/2000 of their
/// standard deviation, or better, as every texel and every view has its share of them.
pub(super) const POOLED_SAMPLES: usize = 4 << 20;

/// The Gaussian of each channel: `channel_gaussian` in WGSL.
const CHANNEL_GAUSSIANS: [usize; CHANNELS] = [0, 1, 2, 3, 4, 3, 4];

/// The taps of `filter_directions.wgsl`, and one bit for each channel that they change.
fn tap_table(directions: &[Direction], speed: f32) -> (Vec<[u32; 4]>, u32) {
    let blocks = directions.len().div_ceil(4);
    let mut table = vec![[0; 4]; METRIC_GAUSSIANS.len() * blocks];
    let mut mixes = [false; METRIC_GAUSSIANS.len()];
    for header in 0..table.len() {
        let width = METRIC_GAUSSIANS[header / blocks].seconds * speed;
        let rows = [0, 1, 2, 3].map(|lane| {
            let centre = (4 * (header % blocks) + lane).min(directions.len() - 1);
            let weights = angular_weights(directions, centre, width);
            mixes[header / blocks] |= weights[centre] < 1.0;
            weights
        });
        let start = table.len() as u32;
        for direction in 0..directions.len() {
            let weights = rows.each_ref().map(|row| (row[direction].to_bits() + 0x80) & !0xff);
            if weights != [0; 4] {
                let [a, b, c, d] = weights;
                table.push([a | (direction as u32 & 0xff), b | direction as u32 >> 8, c, d]);
            }
        }
        table[header] = [start, table.len() as u32, 0, 0];
    }
    let bits =
        (0..).zip(CHANNEL_GAUSSIANS).map(|(bit, gaussian)| u32::from(mixes[gaussian]) << bit);
    (table, bits.sum())
}

/// The passes from a tile to its moments at one speed, with their invocations.
type AngularPasses = Vec<(Dispatch, [u32; 3])>;

/// Four texels' means, their variances, and the number of lights that each has pooled.
type QuadMoments = [[f32; 4]; 3];

pub(super) struct AngularStage<'a> {
    gpu: &'a Gpu,
    layout: &'a BtfLayout,
    tiling: &'a Tiling,
    /// The tile as it was read, after the first filter, and after the second.
    tiles: [Texture; 3],
    pooling: Uniform<Pooling>,
    moments: Buffer,
    /// Of the blocks of four lights, each texel pools one in this many for each view.
    block_step: u32,
}

impl<'a> AngularStage<'a> {
    /// Pools `samples` differences or more, or all if there are fewer than twice as many.
    pub fn new(
        gpu: &'a Gpu,
        layout: &'a BtfLayout,
        tiling: &'a Tiling,
        samples: usize,
    ) -> Result<Self, GpuError> {
        let most = layout.lights.len().div_ceil(4);
        let block_step = (tiling.slots.len() * tiling.images / samples).clamp(1, most) as u32;
        let tile =
            || flat_texture::empty(gpu, "tile", tiling.tile_bytes() / 16, Format::Rgba32Uint);
        let [a, b, c, d, e] = METRIC_GAUSSIANS.map(|gaussian| gaussian.weight);
        let values = Pooling {
            achromatic_weights: Vec3::new(a, b, c),
            quads: tiling.tile_slots as u32 / 4,
            chromatic_weights: Vec2::new(d, e),
            views: layout.views.len() as u32,
            lights: layout.lights.len() as u32,
            block_step,
        };
        let pooling = gpu.uniform("pooling")?;
        gpu.write_uniform(&pooling, &values);
        let moments =
            gpu.buffer::<QuadMoments>("moments", layout.views.len() * tiling.tile_slots / 4)?;
        let tiles = [tile()?, tile()?, tile()?];
        Ok(Self { gpu, layout, tiling, tiles, pooling, moments, block_step })
    }

    fn route(&self, speed: f32) -> Result<AngularPasses, GpuError> {
        let (gpu, BtfLayout { views, lights, .. }) = (self.gpu, self.layout);
        let quads = self.tiling.tile_slots as u32 / 4;
        let (view_count, light_count) = (views.len() as u32, lights.len() as u32);
        let sweeps = [
            (views, [light_count, 1], light_count, 1),
            (lights, [1, light_count], view_count, self.block_step),
        ];
        let mut route = AngularPasses::new();
        let tables = [views, lights].map(|list| tap_table(list, speed));
        let mixed_channels = tables[0].1 | tables[1].1;
        for ((list, [stride, other_stride], others, block_step), (table, changed)) in
            sweeps.into_iter().zip(tables)
        {
            if changed == 0 {
                continue;
            }
            let taps = flat_texture::with(gpu, "angular taps", table, Format::Rgba32Uint)?;
            let (sweep, directions) = (gpu.uniform("sweep")?, list.len() as u32);
            gpu.write_uniform(
                &sweep,
                &Sweep { quads, directions, stride, other_stride, mixed_channels, block_step },
            );
            let bindings: [Binding; 4] = [
                ("sweep", &sweep),
                ("taps", &taps),
                ("source", &self.tiles[route.len()]),
                ("destination", &self.tiles[route.len() + 1]),
            ];
            let invocations =
                [quads, directions.div_ceil(4 * block_step), others * mixed_channels.count_ones()];
            route.push((gpu.dispatch("btf/filter_directions", &bindings)?, invocations));
        }
        let bindings: [Binding; 4] = [
            ("pooling", &self.pooling),
            ("read_tile", &self.tiles[0]),
            ("mixed_tile", &self.tiles[route.len()]),
            ("moments", &self.moments),
        ];
        let constants = [("MIXED_CHANNELS", mixed_channels.into())];
        let pool = gpu.dispatch_with("btf/pool_differences", &constants, &bindings)?;
        route.push((pool, [quads, view_count, 1]));
        Ok(route)
    }

    /// Adds one tile's results. A view counts as much as the area that the surface has in it.
    fn gather(&self, tile: usize, readback: &Readback, sums: &mut Moments) -> Result<(), GpuError> {
        let slots = self.tiling.tile_slots;
        readback.view(|quads: &[QuadMoments]| {
            for (view, quads) in self.layout.views.iter().zip(quads.chunks(slots / 4)) {
                let area = view.foreshortening();
                for (quad, [means, variances, counts]) in quads.iter().enumerate() {
                    for (lane, slot) in (tile * slots + 4 * quad..).take(4).enumerate() {
                        sums.add(slot, (area * counts[lane]).into(), means[lane], variances[lane]);
                    }
                }
            }
        })
    }

    /// The moments with no angular filter, and those at each of `speeds`.
    pub fn run(
        &self,
        spool: &mut Spool,
        speeds: &[f32],
        mut advance: impl FnMut(f64) -> Result<(), BtfError>,
    ) -> Result<(Moments, Vec<Moments>), BtfError> {
        let (gpu, tiles) = (self.gpu, self.tiling.tiles());
        let mut jobs = Vec::new();
        let mut job_of_speed = Vec::new();
        for &speed in [0.0].iter().chain(speeds) {
            let route = self.route(speed)?;
            // A speed at which no Gaussian reaches a second direction is the same as rest.
            let is_rest = route.len() == 1 && !jobs.is_empty();
            job_of_speed.push(if is_rest { 0 } else { jobs.len() });
            if !is_rest {
                let readback = gpu.readback("moments", self.moments.bytes())?;
                jobs.push((route, readback, Moments::zeros(self.tiling.slots.len())));
            }
        }
        let mut bytes = vec![0u8; 16 * flat_texture::capacity(self.tiling.tile_bytes() / 16)];
        let mut in_flight: Option<Submission> = None;
        // Each round reads a tile while the GPU works on the one before.
        for tile in 0..=tiles {
            if tile < tiles {
                spool.read(tile, &mut bytes)?;
                gpu.write_texture(&self.tiles[0], &bytes);
            }
            if let Some(submission) = in_flight.take() {
                submission.wait()?;
                for (_, readback, sums) in &mut jobs {
                    self.gather(tile - 1, readback, sums)?;
                }
                advance(1.0 / tiles as f64)?;
            }
            if tile < tiles {
                let mut commands = gpu.commands()?;
                for (route, readback, _) in &jobs {
                    route.iter().for_each(|(pass, invocations)| commands.run(pass, *invocations));
                    commands.read_buffer(&self.moments, readback);
                    commands.flush();
                }
                in_flight = Some(commands.submit()?);
            }
        }
        let mut results: Vec<Moments> =
            job_of_speed.iter().map(|&job| jobs[job].2.clone()).collect();
        Ok((results.remove(0), results))
    }
}
