//! One camera's rendering of a [`World`].

mod camera_change;
mod exact;
mod fragments;
mod frame_request;
mod gather;
mod history;
mod lamp_changes;
mod legend;
mod lists;
mod outlines;
mod outputs;
mod pick;
mod presenter;
pub(super) mod reflections;
mod replica;
mod rota;
mod show;
pub(super) mod splats;
mod still;
mod visibility;

use glam::Vec2;

use exact::ExactLight;
use fragments::{Shading, Workspace, fragment_texture};
pub(crate) use frame_request::FrameRequest;
use gather::Gather;
pub(crate) use history::Shaded;
use history::{History, Thresholds};
use outlines::Outlines;
pub(crate) use outputs::OutputPlanes;
pub(crate) use presenter::Presenter;
use reflections::Reflections;
pub(crate) use replica::ShadowCaster;
pub(crate) use show::MapDisplay;
use splats::CacheView;
pub(crate) use still::{Accumulator, Still};
use visibility::Visibility;

use super::lights::lightcuts::Lightcuts;
use super::space::{Eye, Lens};
use super::world::{World, WorldResources};
use crate::coupling::MotionField;
use crate::gpu::{Buffer, Commands, Format, GpuError, Scope, Texture, Uniform};
use crate::scene::{Camera, ToneMap};

/// What a view's frames are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A stream whose pixels keep their shading.
    Stream,
    /// One in which every frame shades them all, so that no earlier pictures are stored.
    StreamWithoutReuse,
    /// A layered stream. Its client shades afresh, and kept pixels would not cancel against that.
    Layers,
    /// Frames to be averaged, of which every sample is found.
    Still,
}

/// Where the light that lightcuts compute comes from.
enum Gathering {
    Cached(Box<(CacheView, Gather)>),
    Exact(Box<ExactLight>),
    Nothing,
}

impl Gathering {
    fn lightcuts(&self) -> Option<&Lightcuts> {
        match self {
            Self::Cached(cache) => Some(&cache.0.lightcuts),
            Self::Exact(exact) => Some(&exact.lightcuts),
            Self::Nothing => None,
        }
    }
}

pub(crate) struct View {
    /// sRGB-coded.
    pub picture: Texture,
    /// Those of the world that it was last made or adapted for.
    pub world_id: u64,
    edition: Option<u64>,
    purpose: Purpose,
    pub(super) scope: Scope,
    pub tone_map: ToneMap,
    camera: Uniform<Eye>,
    pub(super) eye: Eye,
    /// What takes the eye's depths to the camera's, in the scene's units.
    depth_offset: f32,
    lens: Uniform<Lens>,
    is_defocused: bool,
    visibility: Visibility,
    workspace: Workspace,
    shading: Shading,
    history: History,
    gathering: Gathering,
    pub(super) reflections: Option<Reflections>,
    outlines: Option<Outlines>,
    /// Whether the latest frame has any.
    has_outlines: bool,
}

impl View {
    /// After this many frames of an unchanging scene and camera, the picture no longer changes.
    pub const FRAMES_TO_SETTLE: u32 = splats::TURNS + 2;

    pub fn new(
        world: &WorldResources,
        size: [u32; 2],
        tone_map: ToneMap,
        purpose: Purpose,
    ) -> Result<Self, GpuError> {
        Self::after(None, world, size, tone_map.or(world.tone_map), purpose)
    }

    /// Adapts to tables that have changed, before a frame.
    pub fn follow(&mut self, world: &World) -> Result<(), GpuError> {
        if self.edition != Some(world.edition) {
            let resources = world.resources();
            self.visibility.follow(&resources)?;
            self.history.follow(&resources)?;
            self.edition = Some(world.edition);
        }
        Ok(())
    }

    /// The same view of a world that has taken the place of its own. It writes to the same picture,
    /// motion and thresholds, so whatever reads those goes on undisturbed.
    pub fn of_next(&self, world: &World) -> Result<Self, GpuError> {
        let size = self.picture.size();
        Self::after(Some(self), &world.resources(), size, self.tone_map, self.purpose)
    }

    fn after(
        earlier: Option<&Self>,
        world: &WorldResources,
        size: [u32; 2],
        tone_map: ToneMap,
        purpose: Purpose,
    ) -> Result<Self, GpuError> {
        let mut scope = world.scope.clone();
        let gpu = scope.gpu();
        let has_cache = world.records.is_some();
        let is_exact = world.visibility_cache.is_some() && !has_cache;
        scope.define("TONE_MAP", tone_map.code());
        scope.define("HAS_CACHE", has_cache);
        let camera = scope.add("camera", gpu.uniform("camera")?);
        let lens = scope.add("lens", gpu.uniform("lens")?);
        let (picture, thresholds) = match earlier {
            Some(earlier) => (earlier.picture.clone(), earlier.thresholds().clone()),
            None => (
                gpu.texture("the picture", size, Format::Rgba8Unorm)?,
                // A record averages the thresholds of many pixels, so it needs only one in sixteen.
                Thresholds::new(&gpu, size, if is_exact { 0 } else { 2 })?,
            ),
        };
        thresholds.add_to(&mut scope);
        scope.add("picture", picture.clone());
        scope.add("picture_out", picture.clone());
        let has_contacts = scope.needs("HAS_PANEL_SHADOWS") || scope.needs("HAS_SKY_SHADOWS");
        let workspace = Workspace::new(&mut scope, size, has_contacts || world.has_reflections)?;
        let Workspace { shaded, radiance, .. } = &workspace;
        let visibility = Visibility::new(&mut scope, world, size, purpose, shaded, radiance)?;
        let outlines = Outlines::new(&mut scope, size)?;
        let lattice = gather::add_lattice(&mut scope, if has_cache { size } else { [0; 2] })?;
        let format = if is_exact { Format::Rgba32Uint } else { gpu.pair_format() };
        let gathered = fragment_texture(&scope, "gathered light", size, format)?;
        let gathered = scope.add("fragment_irradiance", gathered);
        let (keeps, earlier) =
            (purpose == Purpose::Stream && !is_exact, earlier.map(|it| &it.history));
        let history =
            History::new(&mut scope, world, &picture, &workspace, thresholds, keeps, earlier)?;
        let gathering = match (&world.visibility_cache, &world.records) {
            (None, _) => Gathering::Nothing,
            (Some(visibility_cache), None) => {
                Gathering::Exact(Box::new(ExactLight::new(&scope, visibility_cache, &gathered)?))
            }
            (Some(visibility_cache), Some(records)) => {
                let mut scope = scope.clone();
                let is_still = purpose == Purpose::Still;
                let cache = CacheView::new(&mut scope, records, visibility_cache, size, is_still)?;
                let gather =
                    Gather::new(&scope, lattice, &workspace, &gathered, has_contacts, is_still)?;
                Gathering::Cached(Box::new((cache, gather)))
            }
        };
        let reflections = world
            .has_reflections
            .then(|| Reflections::new(&scope, size, &workspace, gathering.lightcuts()));
        let (reflections, eye) = (reflections.transpose()?, Eye::default());
        Ok(Self {
            picture,
            world_id: world.id,
            edition: None,
            outlines,
            has_outlines: false,
            purpose,
            shading: Shading::new(&scope, &workspace.shaded, "render/view/shade")?,
            scope,
            tone_map,
            camera,
            eye,
            depth_offset: 0.0,
            lens,
            is_defocused: false,
            visibility,
            workspace,
            history,
            gathering,
            reflections,
        })
    }

    pub fn motion(&self) -> &MotionField {
        &self.history.motion
    }

    pub fn thresholds(&self) -> &Thresholds {
        &self.history.thresholds
    }

    /// A [`Shaded`] for the latest frame.
    pub fn shaded(&self) -> &Buffer {
        &self.history.shaded
    }

    /// A queue's counter, whose last word is what the latest frame's reflections asked of their cache.
    pub fn hit_requests(&self) -> Option<&Buffer> {
        self.reflections.as_ref().map(|it| &it.requests.buffer)
    }

    /// Takes that number. If some requests found no room, the next frame has it, and shades every pixel.
    pub fn note_hit_requests(&mut self, requests: u32) -> Result<(), GpuError> {
        if let Some(reflections) = &mut self.reflections {
            self.history.is_doubtful |= reflections.make_room(requests)?;
        }
        Ok(())
    }

    /// A [`CutTotals`](super::CutTotals) for the latest frame, if the scene needs lightcuts.
    pub fn cut_totals(&self) -> Option<&Buffer> {
        self.gathering.lightcuts().map(|lightcuts| &lightcuts.totals)
    }

    pub fn is_exact(&self) -> bool {
        matches!(self.gathering, Gathering::Exact(_))
    }

    /// Whether to keep each pixel's cut size, for the map of them.
    pub fn keep_cut_sizes(&mut self, is_wanted: bool) -> Result<(), GpuError> {
        match &mut self.gathering {
            Gathering::Cached(cache) => cache.1.keep_cut_sizes(is_wanted),
            Gathering::Exact(_) | Gathering::Nothing => Ok(()),
        }
    }

    /// Whether its last frame showed the world as it is.
    pub fn has_seen(&self, world: &World) -> bool {
        self.history.has_seen(world)
    }

    /// The next frame has nothing to do with the last.
    pub fn forget_history(&mut self) {
        self.history.forget();
    }

    fn aim(&mut self, commands: &Commands, world: &World, camera: &Camera, shift: Vec2) -> Eye {
        let (space, size) = (&world.space, self.picture.size());
        (self.eye, self.depth_offset) =
            (space.eye(camera, size, shift), space.depth_offset(camera));
        self.is_defocused = camera.aperture > 0.0;
        commands.gpu().write_uniform(&self.camera, &self.eye);
        commands.gpu().write_uniform(&self.lens, &space.lens(camera, size));
        self.eye
    }

    /// Finds what `camera` sees, and lights nothing. The next lit frame follows from the last lit one.
    pub fn record_unlit(&mut self, commands: &mut Commands, world: &World, camera: &Camera) {
        self.aim(commands, world, camera, Vec2::ZERO);
        self.visibility.record(commands, world, &self.eye, false);
    }

    pub fn record(&mut self, commands: &mut Commands, world: &World, request: &FrameRequest) {
        let eye = self.aim(commands, world, &request.camera, request.shift);
        let continuity = self.history.continuity(&eye);
        let hit_times = world.caches.hits.as_ref().map_or([0; 3], |cache| cache.next_frame());
        self.workspace.begin_frame(commands, request, self.tone_map, hit_times);
        self.visibility.record(
            commands,
            world,
            &eye,
            self.purpose == Purpose::Still && !request.is_draft,
        );
        self.has_outlines = world.geometry.instances.outlined > 0;
        self.outlines.iter().filter(|_| self.has_outlines).for_each(|it| it.record_marks(commands));
        self.history.record_reprojection(commands, world, &eye, request);
        match (&mut self.gathering, &world.caches.records) {
            (Gathering::Cached(cache), Some(records)) => {
                let tone_map = self.tone_map.code();
                cache.0.record(commands, world, records, request.accuracy, tone_map, continuity);
                cache.1.record_lattice(commands);
            }
            (Gathering::Exact(exact), _) => {
                exact.record(commands, request.accuracy, self.tone_map.code())
            }
            _ => {}
        }
        self.history.record_selection(commands);
        if let Gathering::Cached(cache) = &self.gathering {
            cache.1.record_fragments(commands, request.is_draft);
        }
        self.shading.record_shading(commands);
        if let Some((reflections, cache)) =
            self.reflections.as_ref().zip(world.caches.hits.as_ref())
        {
            reflections.record(commands, cache, hit_times[0]);
        }
        self.shading.record_composing(commands);
    }
}
