//! Traces the photon paths that weigh the anchor lights, one dispatch per bounce.

use std::f32::consts::PI;

use glam::Vec3;

use super::geometry::unpack_direction;
use super::lamps::{Lamp, projected_area};
use super::light_tree::Forest;
use crate::gpu::{Buffer, Commands, Dispatch, Gpu, GpuError, Scope, Uniform, uniform_struct};
use crate::scene::luminance;

/// A surface of albedo 0.8 keeps under 0.1% of the light after this many.
const MAX_BOUNCES: u32 = 32;
/// The bounces whose landings are offered as places for anchors.
const SURVEYED_BOUNCES: u32 = 6;
pub(super) const PHOTON_BYTES: usize = 48;

uniform_struct! {
    pub(super) struct PhotonSettings {
        scene_low: Vec3,
        paths: u32,
        scene_high: Vec3,
        source_count: u32,
        unit: f32,
        first_moving_triangle: u32,
        anchor_spacing: f32,
    }
}

/// `Landing` in `wgsl/render/photons.wgsl`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Landing {
    pub position: Vec3,
    pub normal: u32,
    pub flux: Vec3,
    pub path: u32,
    pub place: [u32; 2],
    pub padding: [u32; 2],
}

impl Landing {
    pub fn triangle(&self) -> usize {
        (self.place[0] & !(1 << 31)) as usize
    }
}

/// `PhotonSource` in `kernels/render/emit_photons.wgsl`.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Source {
    pub first_path: u32,
    pub paths: u32,
    pub kind: u32,
    pub first: u32,
    pub leaves: u32,
}

/// What photons start from and fly through.
pub(super) struct Emission<'a> {
    /// Each lamp at its brightest.
    pub lamps: &'a [Lamp],
    pub forest: &'a Forest,
    pub scene_half_size: Vec3,
    pub first_moving_triangle: usize,
}

impl Emission<'_> {
    /// Every source with its greatest flux, and the leaves that the sources refer to.
    fn sources(&self) -> (Vec<(Source, f32)>, Vec<u32>) {
        let size = 2.0 * self.scene_half_size;
        let lamp =
            |(first, lamp): (u32, &Lamp)| (Source { first, ..Source::default() }, lamp.flux(size));
        let mut sources: Vec<_> = (0..).zip(self.lamps).map(lamp).collect();
        let mut leaves = Vec::new();
        let bounds = self.forest.bounds;
        for (kind, nodes) in [(1, bounds.emitters..bounds.sky), (2, bounds.sky..bounds.end)] {
            let first = leaves.len();
            leaves.extend(self.forest.leaves(nodes));
            let flux = leaves[first..].iter().map(|&leaf| {
                let seed = self.forest.nodes[leaf as usize];
                luminance(seed.emission)
                    * if kind == 1 {
                        PI
                    } else {
                        projected_area(size, unpack_direction(seed.place[0]))
                    }
            });
            let source = Source {
                kind,
                first: first as u32,
                leaves: (leaves.len() - first) as u32,
                ..Source::default()
            };
            sources.push((source, flux.sum()));
        }
        // A lamp that was off whenever it was looked at may still come on, so it keeps a few paths.
        sources.retain(|(source, _)| source.kind == 0 || source.leaves > 0);
        (sources, leaves)
    }
}

pub(super) struct Photons {
    paths: u32,
    /// A `QueueCount` per bounce. Even bounces count in the first buffer and odd ones in the second,
    /// because a dispatch may not write the buffer that sized it.
    flights: [Buffer; 2],
    first_flights: Buffer,
    landings: Buffer,
    emit: Dispatch,
    bounce: [Dispatch; 2],
    deposit: [Dispatch; 2],
}

impl Photons {
    /// Divides about `paths` paths among the sources, mostly by flux, and writes `settings`.
    pub fn new(
        scope: &Scope,
        settings: &Uniform<PhotonSettings>,
        emission: &Emission,
        paths: usize,
    ) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let (sources, leaves) = emission.sources();
        let total_flux = sources.iter().map(|(_, flux)| flux).sum::<f32>().max(1e-20);
        let even_share = 0.1 / sources.len() as f32;
        let mut first_path = 0;
        let sources: Vec<Source> = (sources.into_iter())
            .map(|(source, flux)| {
                let paths =
                    ((0.9 * flux / total_flux + even_share) * paths as f32).round().max(1.0) as u32;
                first_path += paths;
                Source { first_path: first_path - paths, paths, ..source }
            })
            .collect();
        let paths = first_path;
        let values = PhotonSettings {
            scene_low: -emission.scene_half_size,
            paths,
            scene_high: emission.scene_half_size,
            source_count: sources.len() as u32,
            unit: total_flux / paths.max(1) as f32,
            first_moving_triangle: emission.first_moving_triangle as u32,
            anchor_spacing: emission.forest.median_radius(),
        };
        gpu.write_uniform(settings, &values);

        let mut first_flights = [[0, 1, 1, 0]; MAX_BOUNCES as usize + 1];
        first_flights[0] = [paths.div_ceil(64), 1, 1, paths];
        let flight_buffer = || gpu.buffer_with("photon flights", &first_flights);
        let photon_buffer = || gpu.buffer::<[u8; PHOTON_BYTES]>("photons", paths as usize);
        let (flights, photons) =
            ([flight_buffer()?, flight_buffer()?], [photon_buffer()?, photon_buffer()?]);
        let landings = gpu.buffer::<Landing>("photon landings", paths as usize)?;
        let emit = scope.dispatch(
            "render/emit_photons",
            &[
                ("photon_sources", &gpu.buffer_with("photon sources", &sources)?),
                ("emitting_leaves", &gpu.buffer_with("emitting leaves", &leaves)?),
                ("photons_out", &photons[0]),
            ],
        )?;
        let bounce = |this: usize| {
            scope.dispatch(
                "render/bounce_photons",
                &[
                    ("flights", &flights[this]),
                    ("photons", &photons[this]),
                    ("next_flights", &flights[1 - this]),
                    ("photons_out", &photons[1 - this]),
                    ("landings_out", &landings),
                ],
            )
        };
        let deposit = |this: usize| {
            scope.dispatch(
                "render/deposit_photons",
                &[("flights", &flights[this]), ("landings", &landings)],
            )
        };
        let (bounce, deposit) = ([bounce(0)?, bounce(1)?], [deposit(0)?, deposit(1)?]);
        Ok(Self {
            paths,
            first_flights: flight_buffer()?,
            flights,
            landings,
            emit,
            bounce,
            deposit,
        })
    }

    fn record_emission(&self, commands: &mut Commands) {
        for flights in &self.flights {
            commands.copy_buffer(&self.first_flights, flights);
        }
        commands.run(&self.emit, [self.paths]);
    }

    fn record_step(&self, commands: &mut Commands, dispatches: &[Dispatch; 2], bounce: u32) {
        let parity = bounce as usize % 2;
        commands.run_indirect_at(&dispatches[parity], bounce, &self.flights[parity], bounce);
    }

    /// Traces every path and adds what it leaves to the anchors' deposits.
    pub fn record(&self, commands: &mut Commands) {
        self.record_emission(commands);
        for bounce in 0..MAX_BOUNCES {
            self.record_step(commands, &self.bounce, bounce);
            self.record_step(commands, &self.deposit, bounce);
        }
    }

    /// Where photons land and are reflected, in an order that does not depend on scheduling.
    pub fn survey(&self, gpu: &Gpu) -> Result<Vec<Landing>, GpuError> {
        let landings = gpu.readback("photon landings", self.landings.bytes())?;
        let flights = gpu.readback("photon flights", self.first_flights.bytes())?;
        let mut found = Vec::new();
        for bounce in 0..SURVEYED_BOUNCES {
            let mut commands = gpu.commands()?;
            if bounce == 0 {
                self.record_emission(&mut commands);
            }
            self.record_step(&mut commands, &self.bounce, bounce);
            commands.read_buffer(&self.landings, &landings);
            commands.read_buffer(&self.flights[bounce as usize % 2], &flights);
            commands.submit()?.wait()?;
            let count = flights.view(|flights: &[[u32; 4]]| flights[bounce as usize][3])? as usize;
            let is_reflected =
                |landing: &&Landing| landing.normal != 0 && landing.flux != Vec3::ZERO;
            landings
                .view(|all: &[Landing]| found.extend(all[..count].iter().filter(is_reflected)))?;
        }
        found.sort_by_key(|landing: &Landing| landing.path);
        Ok(found)
    }
}
