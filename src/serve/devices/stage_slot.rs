//! The stages that viewers render and that requests change. The scene outlasts the devices.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::placement::Device;
use crate::gpu::lock;
use crate::scene::LiveScene;
use crate::{Error, GpuError, Patch, Scene, Stage};

/// The spare device is let go after this long without a stream, and one that would not open is
/// tried again.
const SPARE_IDLE_TIME: Duration = Duration::from_secs(60);

#[derive(Clone, Default)]
pub(crate) enum Spare {
    #[default]
    Closed,
    Wanted,
    Opening,
    /// With the time that a stream last needed it.
    Open(Stage, Instant),
    Failed(Instant),
}

pub(crate) struct StageSlot {
    /// Held while the scene changes, and while a new stage catches up with it.
    changing: Mutex<()>,
    scene: Mutex<Arc<LiveScene>>,
    /// Absent from the loss of the device until another opens.
    main: Mutex<Option<Stage>>,
    spare: Mutex<Spare>,
}

impl StageSlot {
    pub fn new(scene: Arc<Scene>) -> Self {
        let (changing, main, spare) = Default::default();
        Self { changing, scene: Mutex::new(Arc::new(LiveScene::new(scene))), main, spare }
    }

    pub fn scene(&self) -> Arc<LiveScene> {
        Arc::clone(&lock(&self.scene))
    }

    pub fn stage(&self, device: Device) -> Option<Stage> {
        match (device, &*lock(&self.spare)) {
            (Device::Main, _) => lock(&self.main).clone(),
            (Device::Spare, Spare::Open(stage, _)) => Some(stage.clone()),
            (Device::Spare, _) => None,
        }
    }

    /// Keeps the spare device open, or asks the engine to open it.
    pub fn want_spare(&self) -> Spare {
        let mut spare = lock(&self.spare);
        match &mut *spare {
            Spare::Closed => *spare = Spare::Wanted,
            Spare::Open(_, needed) => *needed = Instant::now(),
            _ => {}
        }
        spare.clone()
    }

    /// Closes an idle spare device, and says whether the caller is to open one.
    pub fn tend_spare(&self) -> bool {
        let mut spare = lock(&self.spare);
        let (next, must_open) = match &*spare {
            Spare::Wanted => (Spare::Opening, true),
            Spare::Open(_, at) | Spare::Failed(at) if at.elapsed() > SPARE_IDLE_TIME => {
                (Spare::Closed, false)
            }
            _ => return false,
        };
        let _old = std::mem::replace(&mut *spare, next);
        // Closing a device takes time.
        drop(spare);
        must_open
    }

    pub fn give_up_spare(&self) {
        let _old = std::mem::replace(&mut *lock(&self.spare), Spare::Failed(Instant::now()));
    }

    /// Hands out a stage that was made of [`StageSlot::scene`], with the patches since then.
    pub fn install(&self, device: Device, stage: Stage) -> Result<(), Error> {
        let _changing = lock(&self.changing);
        let scene = self.scene();
        if scene.scene.revision != stage.live_scene().scene.revision {
            stage.show(scene)?;
        }
        match device {
            Device::Main => *lock(&self.main) = Some(stage),
            Device::Spare => *lock(&self.spare) = Spare::Open(stage, Instant::now()),
        }
        Ok(())
    }

    /// A driver's reset takes both devices.
    pub fn release(&self) {
        let _old = (lock(&self.main).take(), std::mem::take(&mut *lock(&self.spare)));
    }

    /// Returns the scene's new revision. Without a device, the patch waits for the next one.
    pub fn apply(
        &self,
        patch_for: impl FnOnce(&LiveScene) -> Result<Patch, Error>,
    ) -> Result<u64, Error> {
        self.change(|present| Ok(Arc::new(present.patched(&patch_for(present)?)?)))
    }

    /// The same for any scene that follows from the present one.
    pub fn change(
        &self,
        next: impl FnOnce(&LiveScene) -> Result<Arc<LiveScene>, Error>,
    ) -> Result<u64, Error> {
        let _changing = lock(&self.changing);
        let next = next(&self.scene())?;
        let show = |device| self.stage(device).map(|stage| stage.show(Arc::clone(&next)));
        match show(Device::Main) {
            None | Some(Err(Error::Gpu(GpuError::DeviceLost(_)))) => {}
            Some(outcome) => outcome?,
        }
        if let Some(Err(error)) = show(Device::Spare) {
            tracing::warn!(%error, "closing the spare device");
            self.give_up_spare();
        }
        *lock(&self.scene) = Arc::clone(&next);
        Ok(next.scene.revision)
    }
}
