//! Traces the photon paths that weigh the anchor lights. An animated scene keeps its paths, and
//! traces again only those that a moving object or lamp has disturbed.

use std::f32::consts::PI;

use glam::{UVec4, Vec3};

use super::geometry::{SurfacePoint, unpack_direction};
use super::lamps::{Lamp, projected_area};
use super::light_tree::Forest;
use crate::gpu::{
    Buffer, Commands, Dispatch, Format, Gpu, GpuError, QueueCounter, Scope, Texture, Uniform,
    uniform_struct,
};
use crate::scene::luminance;

/// A surface of albedo 0.8 keeps under 0.1% of the light after this many.
const MAX_BOUNCES: u32 = 32;
/// Where each dispatch's bounces begin. Survivors are packed between them, which matters less as
/// they grow few.
const ROUNDS: [u32; 9] = [0, 1, 2, 3, 4, 6, 10, 18, MAX_BOUNCES];
/// The bounces whose landings are offered as places for anchors.
const SURVEYED_BOUNCES: u32 = 6;
/// 32 MB. A path that is too long to keep is traced in every frame.
const MAX_KEPT_VERTICES: u32 = 1 << 21;
pub(super) const PHOTON_BYTES: usize = 32;
/// These mirror `wgsl/render/photon_paths.wgsl`.
const ESCAPED: u32 = u32::MAX;
const SOURCE_LAMP: u32 = 0;

/// What the paths are traced for, which decides how much of them is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Survey,
    StillScene,
    AnimatedScene,
}

uniform_struct! {
    pub(super) struct PhotonSettings {
        scene_low: Vec3,
        paths: u32,
        scene_high: Vec3,
        source_count: u32,
        unit: f32,
        first_moving_triangle: u32,
        anchor_spacing: f32,
        kept_vertices: u32,
    }
}

uniform_struct! {
    struct PathTurns { due: UVec4 }
}

/// Where a photon landed and was reflected.
pub(super) struct Landing {
    pub point: SurfacePoint,
    pub path: u32,
}

/// `PhotonSource` in `wgsl/render/photon_paths.wgsl`.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Source {
    pub nominal: Vec3,
    pub steps_at_rest: u32,
    pub first_path: u32,
    pub paths: u32,
    pub kind: u32,
    pub first: u32,
    pub leaves: u32,
    pub padding: [u32; 3],
}

/// The strength that a lamp's paths are traced for. No channel is zero, so that they serve for any
/// colour. A lamp that was never seen on gets the strength at which it would have `flux`.
fn nominal_strength(lamp: &Lamp, scene_size: Vec3, flux: f32) -> Vec3 {
    let white = Lamp { strength: Vec3::ONE, ..*lamp };
    match lamp.strength.max_element() {
        0.0 => Vec3::splat(flux / white.flux(scene_size).max(1e-9)),
        most => lamp.strength.max(Vec3::splat(0.1 * most)),
    }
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
        sources.retain(|(source, _)| source.kind == SOURCE_LAMP || source.leaves > 0);
        (sources, leaves)
    }
}

pub(super) struct Photons {
    paths: u32,
    sources: Vec<Source>,
    source_buffer: Buffer,
    turns: Uniform<PathTurns>,
    /// The lamps as they were in the last step, without their strengths.
    traced: Option<Vec<Lamp>>,
    /// Rounds take turns at these, because a dispatch may not write the buffer that sized it.
    flights: [QueueCounter; 2],
    vertices: Texture,
    emit: Dispatch,
    bounce: [Dispatch; 2],
}

impl Photons {
    /// Divides about `paths` paths among the sources, mostly by flux, and writes `settings`.
    pub fn new(
        scope: &Scope,
        settings: &Uniform<PhotonSettings>,
        emission: &Emission,
        paths: usize,
        purpose: Purpose,
    ) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let (sources, leaves) = emission.sources();
        let total_flux = sources.iter().map(|(_, flux)| flux).sum::<f32>().max(1e-20);
        let even_share = 0.1 / sources.len() as f32;
        let mut first_path = 0;
        let mut sources: Vec<Source> = (sources.into_iter())
            .map(|(source, flux)| {
                let paths =
                    ((0.9 * flux / total_flux + even_share) * paths as f32).round().max(1.0) as u32;
                first_path += paths;
                Source { first_path: first_path - paths, paths, ..source }
            })
            .collect();
        let paths = first_path;
        let unit = total_flux / paths.max(1) as f32;
        for (source, lamp) in sources.iter_mut().zip(emission.lamps) {
            let flux = unit * source.paths as f32;
            source.nominal = nominal_strength(lamp, 2.0 * emission.scene_half_size, flux);
        }
        let kept_vertices = match purpose {
            Purpose::Survey => SURVEYED_BOUNCES,
            Purpose::StillScene => 0,
            Purpose::AnimatedScene => (MAX_KEPT_VERTICES / paths.max(1)).min(MAX_BOUNCES),
        };
        let values = PhotonSettings {
            scene_low: -emission.scene_half_size,
            paths,
            scene_high: emission.scene_half_size,
            source_count: sources.len() as u32,
            unit,
            first_moving_triangle: emission.first_moving_triangle as u32,
            anchor_spacing: emission.forest.median_radius(),
            kept_vertices,
        };
        gpu.write_uniform(settings, &values);

        let mut scope = scope.clone();
        let source_buffer =
            scope.add("photon_sources", gpu.buffer_with("photon sources", &sources)?);
        let turns = scope.add("path_turns", gpu.uniform("photon turns")?);
        let vertices =
            gpu.table("photon paths", (paths * kept_vertices) as usize, Format::Rgba32Uint)?;
        let photon_buffer = || gpu.buffer::<[u8; PHOTON_BYTES]>("photons", paths as usize);
        let photons = [photon_buffer()?, photon_buffer()?];
        let flights = [gpu.queue_counter("photons")?, gpu.queue_counter("photons")?];
        let emit = scope.dispatch(
            "render/emit_photons",
            &[
                ("emitting_leaves", &gpu.buffer_with("emitting leaves", &leaves)?),
                ("path_vertices", &vertices),
                ("filled_queue", &flights[0]),
                ("photons_out", &photons[0]),
            ],
        )?;
        let bounce = |this: usize| {
            scope.dispatch(
                "render/bounce_photons",
                &[
                    ("flight_count", &flights[this]),
                    ("photons", &photons[this]),
                    ("filled_queue", &flights[1 - this]),
                    ("photons_out", &photons[1 - this]),
                    ("vertices_out", &vertices),
                ],
            )
        };
        let bounce = [bounce(0)?, bounce(1)?];
        Ok(Self {
            paths,
            sources,
            source_buffer,
            turns,
            traced: None,
            flights,
            vertices,
            emit,
            bounce,
        })
    }

    fn record_bounces(
        &mut self,
        commands: &mut Commands,
        lamps: &[Lamp],
        due: UVec4,
        bounces: u32,
    ) {
        let placed: Vec<Lamp> = lamps.iter().map(Lamp::placement).collect();
        for (index, source) in self.sources.iter_mut().enumerate() {
            let has_moved = |traced: &Vec<Lamp>| traced.get(index) != placed.get(index);
            let has_moved = self.traced.as_ref().is_none_or(has_moved);
            source.steps_at_rest =
                if has_moved { 0 } else { source.steps_at_rest.saturating_add(1) };
        }
        self.traced = Some(placed);
        commands.gpu().write_buffer(&self.source_buffer, &self.sources);
        commands.gpu().write_uniform(&self.turns, &PathTurns { due });
        commands.empty_queue(&self.flights[0]);
        commands.run(&self.emit, [self.paths]);
        for (round, range) in ROUNDS.windows(2).enumerate().filter(|(_, range)| range[0] < bounces)
        {
            let this = round % 2;
            commands.empty_queue(&self.flights[1 - this]);
            let step = range[0] + 64 * range[1];
            commands.run_indirect(&self.bounce[this], step, &self.flights[this].buffer);
        }
    }

    /// Adds what every path leaves to the anchors' deposits. Call it for every step of the scene,
    /// with that step's [`Stagger::due`](super::stagger::Stagger::due).
    pub fn record(&mut self, commands: &mut Commands, lamps: &[Lamp], due: UVec4) {
        self.record_bounces(commands, lamps, due, MAX_BOUNCES);
    }

    /// Where photons land and are reflected, path by path.
    pub fn survey(&mut self, gpu: &Gpu, lamps: &[Lamp]) -> Result<Vec<Landing>, GpuError> {
        let mut commands = gpu.commands()?;
        self.record_bounces(&mut commands, lamps, UVec4::ONE, SURVEYED_BOUNCES);
        commands.submit()?.wait()?;
        let vertices = gpu.download_texture::<[u32; 4]>(&self.vertices)?;
        let is_dark = |source: &Source| {
            source.kind == SOURCE_LAMP && lamps[source.first as usize].strength == Vec3::ZERO
        };
        let lit = self.sources.iter().filter(|source| !is_dark(source));
        let mut found = Vec::new();
        for path in lit.flat_map(|source| source.first_path..source.first_path + source.paths) {
            for bounce in 0..SURVEYED_BOUNCES {
                // Vertices after a path's end were never written, and so have no flux.
                let [first, second, flux, _] = vertices[(bounce * self.paths + path) as usize];
                if first != ESCAPED && flux != 0 {
                    found.push(Landing { point: SurfacePoint::unpack([first, second]), path });
                }
            }
        }
        Ok(found)
    }
}
