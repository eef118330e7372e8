//! A lit scene that any number of streams can view, and that can change while they do.

use std::sync::{Arc, Mutex, MutexGuard};

use super::StreamSettings;
use super::current::{CurrentScene, Expects};
use super::planner::{Planner, in_background};
use super::view_renderer::ViewRenderer;
use crate::Error;
use crate::gpu::{Gpu, lock};
use crate::render::{Lighting, Purpose, World};
use crate::scene::{Camera, LiveScene, Model, ObjectFacts, Patch, PatchError, Scene};

/// A scene on a GPU, with its geometry, light tree and irradiance cache.
///
/// Clones share all of that, and any thread may [change](Self::apply) it. Streams of an animated
/// stage should show the same moment where they can, because the lighting is computed again whenever
/// the moment changes.
#[derive(Clone)]
pub struct Stage(Arc<StageState>);

struct StageState {
    gpu: Gpu,
    lighting: Lighting,
    loaded: Arc<Scene>,
    /// Held for the whole of a change, most of which is prepared while frames go on.
    changing: Mutex<()>,
    shown: Arc<Mutex<CurrentScene>>,
    planner: Planner,
}

impl Stage {
    /// Uploads `scene` and prepares its lighting. The first change to it takes as long again, which
    /// [`Stage::live`] avoids. Until then, the same calls give the same frames.
    ///
    /// # Errors
    ///
    /// A setting is out of range, the scene is too large for the device, or the device fails.
    pub fn new(
        gpu: &Gpu,
        scene: impl Into<Arc<Scene>>,
        lighting: &Lighting,
    ) -> Result<Self, Error> {
        Self::of(gpu, Arc::new(LiveScene::new(scene.into())), lighting, Expects::Film)
    }

    /// The same for a scene that is going to change. It shows the same pictures.
    ///
    /// # Errors
    ///
    /// As for [`Stage::new`].
    pub fn live(
        gpu: &Gpu,
        scene: impl Into<Arc<Scene>>,
        lighting: &Lighting,
    ) -> Result<Self, Error> {
        Self::of(gpu, Arc::new(LiveScene::new(scene.into())), lighting, Expects::Patches)
    }

    /// The same for [sensors](crate::Sensor). Nothing happens beside their frames, so the same calls give
    /// the same arrays, and now and then a frame waits for the light to be planned again.
    ///
    /// # Errors
    ///
    /// As for [`Stage::new`].
    pub fn lockstep(
        gpu: &Gpu,
        scene: impl Into<Arc<Scene>>,
        lighting: &Lighting,
    ) -> Result<Self, Error> {
        Self::of(gpu, Arc::new(LiveScene::new(scene.into())), lighting, Expects::Lockstep)
    }

    /// The scene with all its changes on another device, as after the loss of this one.
    ///
    /// # Errors
    ///
    /// As for [`Stage::new`].
    pub fn copy_to(&self, gpu: &Gpu) -> Result<Self, Error> {
        let expects = self.lock().expects;
        Self::of(gpu, self.live_scene(), &self.0.lighting, expects)
    }

    pub(crate) fn of(
        gpu: &Gpu,
        live: Arc<LiveScene>,
        lighting: &Lighting,
        expects: Expects,
    ) -> Result<Self, Error> {
        if let Some(anchors) =
            lighting.anchors.filter(|anchors| !Lighting::ANCHORS.contains(anchors))
        {
            let (least, most) = Lighting::ANCHORS.into_inner();
            return Err(Error::Invalid(format!(
                "there must be {least} to {most} anchor lights, not {anchors}"
            )));
        }
        let world =
            gpu.catching(|| World::new(gpu, &live.scene, lighting, expects.has_patches()))??;
        Ok(Self(Arc::new(StageState {
            gpu: gpu.clone(),
            lighting: lighting.clone(),
            loaded: Arc::clone(live.loaded()),
            changing: Mutex::default(),
            shown: Arc::new(CurrentScene::new(world, live, expects).into()),
            planner: Planner::default(),
        })))
    }

    /// The scene as it was given, for its camera and its duration.
    pub fn scene(&self) -> &Scene {
        &self.0.loaded
    }

    /// Every value that a patch can set, as it is at a moment. Applied later, it undoes all patches
    /// since, but for the objects and lights that those added or the objects that they removed.
    pub fn properties(&self, seconds: f64) -> Patch {
        self.live_scene().properties(if seconds.is_finite() { seconds } else { 0.0 })
    }

    /// The names of its objects, in order. An empty one comes first if some surfaces belong to no object.
    pub fn object_names(&self) -> Arc<[String]> {
        self.lock().object_names()
    }

    /// An object's parent, its bounds at a moment and its glTF extras, if there is one of that name.
    pub fn facts(&self, name: &str, seconds: f64) -> Option<ObjectFacts> {
        let live = self.live_scene();
        live.facts(name, Some(&live.scene.pose(if seconds.is_finite() { seconds } else { 0.0 })))
    }

    /// Changes the scene. Each frame that begins after this returns shows all
    /// of the patch. Streams on other threads go on meanwhile, and none needs a key frame.
    ///
    /// # Errors
    ///
    /// A name or a value is wrong, or the device fails. Nothing has changed then.
    pub fn apply(&self, patch: &Patch) -> Result<(), Error> {
        self.change(|live| Ok((live.patched(patch)?, ())))
    }

    /// Adds a model as the object `name`, in the way of [`Stage::apply`]. Returns its
    /// [warnings](Scene::warnings).
    ///
    /// # Errors
    ///
    /// The name is empty or taken, the model is past a limit, or the device fails.
    pub fn add(&self, name: &str, model: &Model) -> Result<Vec<String>, Error> {
        self.change(|live| in_background(|| live.with_model(name, model)))
    }

    /// Removes an object with all that is inside it, in the way of [`Stage::apply`].
    ///
    /// # Errors
    ///
    /// There is no such object, or the device fails.
    pub fn remove(&self, name: &str) -> Result<(), Error> {
        self.apply(&Patch { removed_objects: [name.to_owned()].into(), ..Patch::default() })
    }

    pub(crate) fn change<T>(
        &self,
        change: impl FnOnce(&LiveScene) -> Result<(LiveScene, T), PatchError>,
    ) -> Result<T, Error> {
        let _changing = self.hold_changes();
        let (next, outcome) = change(&self.live_scene())?;
        self.show(Arc::new(next)).map(|()| outcome)
    }

    /// Shows a scene that follows from the present one. No two calls may overlap.
    pub(crate) fn show(&self, next: Arc<LiveScene>) -> Result<(), Error> {
        let StageState { gpu, lighting, .. } = &*self.0;
        let mut shown = self.lock();
        if shown.world.can_follow(&next.scene) {
            return Ok(gpu.catching(|| shown.follow(next))??);
        }
        // It was not made for changes, or the scene has outgrown it. Frames go on meanwhile.
        drop(shown);
        let world =
            in_background(|| gpu.catching(|| World::new(gpu, &next.scene, lighting, true)))??;
        let _old = self.lock().replace(world, next);
        Ok(())
    }

    /// Has the light planned again if the scene has changed, or if `camera` stands in a room that the
    /// plan missed. With a `deadline`, the light is as good as it will get at that moment when this returns.
    pub(super) fn tend_light(&self, camera: &Camera, deadline: Option<f64>) -> Result<(), Error> {
        self.gpu().catching(|| self.0.planner.tend(&self.0.shown, camera.vantage(), deadline))?
    }

    pub(crate) fn gpu(&self) -> &Gpu {
        &self.0.gpu
    }

    pub(crate) fn live_scene(&self) -> Arc<LiveScene> {
        Arc::clone(&self.lock().live)
    }

    /// That of the tables which a layered client needs. `None` while none could draw the scene.
    pub(crate) fn edition(&self) -> Option<u64> {
        let world = &self.lock().world;
        Some(world.edition).filter(|_| !world.has_sections())
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Other streams go on while its memory is allocated.
    pub(super) fn viewer(
        &self,
        settings: &StreamSettings,
        purpose: Purpose,
    ) -> Result<ViewRenderer, Error> {
        let resources = self.lock().world.resources();
        let mut viewer = ViewRenderer::new(self.gpu(), &resources, settings, purpose)?;
        if settings.show.is_some() {
            let world = &mut self.lock().world;
            viewer.follow(world)?;
            viewer.show(world, settings.show)?;
        }
        Ok(viewer)
    }

    pub(super) fn hold_changes(&self) -> MutexGuard<'_, ()> {
        lock(&self.0.changing)
    }

    /// Hold this from recording a frame until it is submitted, since frames share scratch space.
    pub(super) fn lock(&self) -> MutexGuard<'_, CurrentScene> {
        lock(&self.0.shown)
    }
}

impl std::fmt::Debug for Stage {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Stage").field("gpu", self.gpu()).field("scene", self.scene()).finish()
    }
}
