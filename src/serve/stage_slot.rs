//! The stage that the engine renders and that requests change. The scene outlasts the device.

use std::sync::{Arc, Mutex};

use super::lock;
use crate::render::Update;
use crate::scene::LiveScene;
use crate::{Error, Gpu, GpuError, Lighting, Patch, Scene, Stage};

pub(super) struct StageSlot {
    /// Held while the scene changes, and while a stage is made for it.
    changing: Mutex<()>,
    scene: Mutex<Arc<LiveScene>>,
    /// Absent from the loss of the device until another opens.
    stage: Mutex<Option<Stage>>,
    /// The moment of the latest round.
    seconds: Mutex<f64>,
}

impl StageSlot {
    pub fn new(scene: Arc<Scene>) -> Self {
        let (changing, stage, seconds) = Default::default();
        Self { changing, scene: Mutex::new(Arc::new(LiveScene::new(scene))), stage, seconds }
    }

    pub fn scene(&self) -> Arc<LiveScene> {
        Arc::clone(&lock(&self.scene))
    }

    pub fn stage(&self) -> Option<Stage> {
        lock(&self.stage).clone()
    }

    pub fn seconds(&self) -> f64 {
        *lock(&self.seconds)
    }

    pub fn set_seconds(&self, seconds: f64) {
        *lock(&self.seconds) = seconds;
    }

    /// Lights the scene as it is now. `check` tries the stage before anyone else gets it.
    pub fn open(
        &self,
        gpu: &Gpu,
        (lighting, is_live): (&Lighting, bool),
        check: impl FnOnce(&Stage) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let _changing = lock(&self.changing);
        let stage = Stage::of(gpu, self.scene(), lighting, is_live)?;
        check(&stage)?;
        *lock(&self.stage) = Some(stage);
        Ok(())
    }

    pub fn release(&self) {
        *lock(&self.stage) = None;
    }

    /// Returns the scene's new revision. Without a device, the patch waits for the next one.
    pub fn apply(&self, patch: &Patch) -> Result<(u64, Update), Error> {
        let _changing = lock(&self.changing);
        let next = Arc::new(self.scene().patched(patch)?);
        let update = match self.stage().map(|stage| stage.show(Arc::clone(&next))) {
            None | Some(Err(Error::Gpu(GpuError::DeviceLost(_)))) => Update::Rebuild,
            Some(outcome) => outcome?,
        };
        *lock(&self.scene) = Arc::clone(&next);
        Ok((next.scene.revision, update))
    }
}
