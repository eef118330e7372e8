//! A lit scene that any number of streams can view.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Error;
use crate::gpu::Gpu;
use crate::render::{Lighting, World};
use crate::scene::Scene;

/// A scene on a GPU, with its geometry, light tree and irradiance cache.
///
/// Clones share all of that. Streams of an animated stage should show the same moment where they
/// can, because the lighting is computed again whenever the moment changes.
#[derive(Clone)]
pub struct Stage(Arc<Shared>);

struct Shared {
    gpu: Gpu,
    scene: Arc<Scene>,
    world: Mutex<World>,
}

impl Stage {
    /// Uploads `scene` and prepares its lighting.
    ///
    /// # Errors
    ///
    /// A setting is out of range, the scene is too large for the device, or the device fails.
    pub fn new(
        gpu: &Gpu,
        scene: impl Into<Arc<Scene>>,
        lighting: &Lighting,
    ) -> Result<Self, Error> {
        if let Some(anchors) =
            lighting.anchors.filter(|anchors| !Lighting::ANCHORS.contains(anchors))
        {
            let (least, most) = Lighting::ANCHORS.into_inner();
            return Err(Error::Invalid(format!(
                "there must be {least} to {most} anchor lights, not {anchors}"
            )));
        }
        let scene = scene.into();
        let world = Mutex::new(World::new(gpu, &scene, lighting)?);
        Ok(Self(Arc::new(Shared { gpu: gpu.clone(), scene, world })))
    }

    /// The scene that this stage shows.
    pub fn scene(&self) -> &Scene {
        &self.0.scene
    }

    pub(crate) fn gpu(&self) -> &Gpu {
        &self.0.gpu
    }

    /// Hold this from recording a frame until it is submitted, since frames share scratch space.
    pub(super) fn world(&self) -> MutexGuard<'_, World> {
        self.0.world.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl std::fmt::Debug for Stage {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Stage").field("gpu", self.gpu()).field("scene", self.scene()).finish()
    }
}
