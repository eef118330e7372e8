//! Traces the photon paths that weigh the anchor lights. A scene that may change keeps its paths, and
//! traces again only those that a moving object or lamp has disturbed.

use glam::{UVec4, Vec3};

use super::lamps::Lamp;
use super::sources::{Emission, PhotonSource, SOURCE_LAMP};
use crate::gpu::{
    Buffer, Commands, Dispatch, Format, Gpu, GpuError, QueueCounter, Scope, Texture, Uniform,
    uniform_struct, wgsl,
};
use crate::render::geometry::movers::REMEMBERED_STEPS;
use crate::render::geometry::points::SurfacePoint;

/// A surface of albedo 0.8 keeps under 0.1% of the light after this many.
const MAX_BOUNCES: u32 = wgsl::MAX_BOUNCES;
/// Where each dispatch's bounces begin. Survivors are packed between them, which matters less as
/// they grow few. A bounce may visit 3,000 nodes in search of an anchor, so a long round would
/// reach lavapipe's cap on loop iterations.
const ROUNDS: [u32; 8] = [0, 1, 3, 8, 14, 20, 26, MAX_BOUNCES];
/// The bounces whose landings are offered as places for anchors.
const SURVEYED_BOUNCES: u32 = 6;
/// In all, which are 32 MB, and of one path. One that is too long to keep is traced in every frame.
const MAX_KEPT_VERTICES: [u32; 2] = [1 << 21, 20];
/// After a patch, a step traces about this many at most. With more, groups of them take turns.
const MOST_TRACED: u32 = 16_384; // Empirical: bench control.
pub(in crate::render) const PHOTON_BYTES: usize = 32;
/// What the paths are traced for, which decides how much of them is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::render) enum Purpose {
    ImportancePass,
    /// They are traced once, and not kept.
    StillScene,
    ChangingScene,
}

uniform_struct! {
    pub(in crate::render) struct PhotonSettings {
        scene_low: Vec3,
        paths: u32,
        scene_high: Vec3,
        source_count: u32,
        unit: f32,
        surveyed_bounces: u32,
        anchor_spacing: f32,
        kept_vertices: u32,
    }
}

uniform_struct! {
    struct PathTurns { due: UVec4, skips_others: u32 }
}

/// Where a photon landed and was reflected.
pub(in crate::render) struct Landing {
    pub point: SurfacePoint,
    pub path: u32,
    /// Of its brightest channel, in [`Emission::unit`].
    pub flux: f32,
}

/// What photons fly through.
pub(in crate::render) struct PhotonScene {
    pub scene_half_size: Vec3,
    pub anchor_spacing: f32,
}

/// `unpack_flux` in WGSL, for the brightest channel.
fn brightest_channel(flux: u32) -> f32 {
    let [red, green, blue, exponent] = flux.to_le_bytes();
    f32::from(red.max(green).max(blue)) * 2f32.powi(i32::from(exponent) - 134)
}

pub(in crate::render) struct Photons {
    paths: u32,
    settings: (Uniform<PhotonSettings>, PhotonSettings),
    sky_targets: [u32; 2],
    sources: Vec<PhotonSource>,
    source_buffer: Buffer,
    turns: Uniform<PathTurns>,
    /// The lamps as they were in the last step, without their strengths.
    traced: Option<Vec<Lamp>>,
    pub is_forgotten: bool,
    /// Rounds take turns at these, because a dispatch may not write the buffer that sized it.
    flights: [QueueCounter; 2],
    vertices: Texture,
    landings: Texture,
    emit: Dispatch,
    bounce: [Dispatch; 2],
}

impl Photons {
    /// Writes `settings`.
    pub fn new(
        scope: &Scope,
        settings: &Uniform<PhotonSettings>,
        emission: Emission,
        surroundings: &PhotonScene,
        purpose: Purpose,
    ) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let Emission { sources, leaves, paths, unit, sky_targets } = emission;
        let kept_vertices = match purpose {
            Purpose::ImportancePass => SURVEYED_BOUNCES,
            Purpose::StillScene => 0,
            Purpose::ChangingScene => {
                (MAX_KEPT_VERTICES[0] / paths.max(1)).min(MAX_KEPT_VERTICES[1])
            }
        };
        let surveyed_bounces =
            if purpose == Purpose::ImportancePass { SURVEYED_BOUNCES } else { 0 };
        let values = PhotonSettings {
            scene_low: -surroundings.scene_half_size,
            paths,
            scene_high: surroundings.scene_half_size,
            source_count: sources.len() as u32,
            unit,
            surveyed_bounces,
            anchor_spacing: surroundings.anchor_spacing,
            kept_vertices,
        };
        gpu.write_uniform(settings, &values);

        let mut scope = scope.clone();
        let source_buffer =
            scope.add("photon_sources", gpu.buffer_with("photon sources", &sources)?);
        let turns = scope.add("path_turns", gpu.uniform("photon turns")?);
        let vertices =
            gpu.table("photon paths", (paths * kept_vertices) as usize, Format::Rgba32Uint)?;
        let landings = gpu.table(
            "photons' landings",
            (paths * surveyed_bounces) as usize,
            Format::Rgba32Uint,
        )?;
        scope.add("landings_out", landings.clone());
        let photon_buffer = || gpu.buffer::<[u8; PHOTON_BYTES]>("photons", paths as usize);
        let photons = [photon_buffer()?, photon_buffer()?];
        let flights = [gpu.queue_counter("photons")?, gpu.queue_counter("photons")?];
        let emit = scope.dispatch(
            "render/lights/emit_photons",
            &[
                ("emitting_leaves", &gpu.buffer_with("emitting leaves", &leaves)?),
                ("path_vertices", &vertices),
                ("filled_queue", &flights[0]),
                ("photons_out", &photons[0]),
            ],
        )?;
        let bounce = |this: usize| {
            scope.dispatch(
                "render/lights/bounce_photons",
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
            settings: (settings.clone(), values),
            sky_targets,
            sources,
            source_buffer,
            turns,
            traced: None,
            is_forgotten: false,
            flights,
            vertices,
            landings,
            emit,
            bounce,
        })
    }

    fn record_bounces(
        &mut self,
        commands: &mut Commands,
        lamps: &[Lamp],
        turns: PathTurns,
        bounces: u32,
    ) {
        let placed: Vec<Lamp> = lamps.iter().map(Lamp::placement).collect();
        for (index, source) in self.sources.iter_mut().enumerate() {
            let has_moved = |traced: &Vec<Lamp>| traced.get(index) != placed.get(index);
            // A sun's own targets are of no use once it has turned.
            if self.traced.as_ref().is_some_and(has_moved) && source.targets > 0 {
                [source.first_target, source.targets] = self.sky_targets;
            }
            let has_moved = self.is_forgotten || self.traced.as_ref().is_none_or(has_moved);
            source.steps_at_rest =
                if has_moved { 0 } else { source.steps_at_rest.saturating_add(1) };
        }
        (self.traced, self.is_forgotten) = (Some(placed), false);
        commands.gpu().write_buffer(&self.source_buffer, &self.sources);
        commands.gpu().write_uniform(&self.turns, &turns);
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

    /// Has every path traced again, as when the emitters have changed.
    pub fn forget_paths(&mut self) {
        self.is_forgotten = true;
    }

    /// Makes all light so many times as bright, with the same paths.
    pub fn brighten(&mut self, gpu: &Gpu, factor: f32) {
        self.settings.1.unit *= factor;
        self.sources.iter_mut().for_each(|source| source.nominal *= factor);
        gpu.write_uniform(&self.settings.0, &self.settings.1);
    }

    /// In so many steps each group of paths can have its turn.
    pub fn least_period(&self) -> u32 {
        self.paths.div_ceil(MOST_TRACED).next_power_of_two().min(REMEMBERED_STEPS as u32)
    }

    /// Traces one group of paths for the first time, and adds what they leave.
    pub fn record_group(&mut self, commands: &mut Commands, lamps: &[Lamp], group: usize) {
        self.forget_paths();
        self.record_bounces(
            commands,
            lamps,
            PathTurns { due: UVec4::AXES[group], skips_others: 1 },
            MAX_BOUNCES,
        );
    }

    /// Adds what every path leaves to the anchors' deposits. Call it for every step of the scene,
    /// with that step's [`Stagger::due`](super::stagger::Stagger::due).
    pub fn record(&mut self, commands: &mut Commands, lamps: &[Lamp], due: UVec4) {
        self.record_bounces(commands, lamps, PathTurns { due, skips_others: 0 }, MAX_BOUNCES);
    }

    /// Traces the paths as far as [`Photons::landings`] reports them.
    pub fn record_survey(&mut self, commands: &mut Commands, lamps: &[Lamp]) {
        self.forget_paths();
        self.record_bounces(
            commands,
            lamps,
            PathTurns { due: UVec4::ONE, skips_others: 0 },
            SURVEYED_BOUNCES,
        );
    }

    /// Where the photons of a survey landed and were reflected, path by path.
    pub fn landings(&self, gpu: &Gpu, lamps: &[Lamp]) -> Result<Vec<Landing>, GpuError> {
        let vertices = gpu.download_texture::<[u32; 4]>(&self.vertices)?;
        let landings = gpu.download_texture::<[u32; 4]>(&self.landings)?;
        let is_dark = |source: &PhotonSource| {
            source.kind == SOURCE_LAMP && lamps[source.first as usize].strength == Vec3::ZERO
        };
        let lit = self.sources.iter().filter(|source| !is_dark(source));
        let mut found = Vec::new();
        for path in lit.flat_map(|source| source.first_path..source.first_path + source.paths) {
            for at in (0..SURVEYED_BOUNCES).map(|bounce| (bounce * self.paths + path) as usize) {
                // A photon that has left the scene has no flux.
                let [.., flux, anchor_and_end] = vertices[at];
                if flux != 0 {
                    let point = SurfacePoint::unpack(landings[at]);
                    found.push(Landing { point, path, flux: brightest_channel(flux) });
                }
                if anchor_and_end >> 31 == 1 {
                    break;
                }
            }
        }
        Ok(found)
    }
}
