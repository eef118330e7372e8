//! The state of a stage that frames take turns at.

use std::sync::{Arc, Mutex, Weak};

use crate::gpu::{Commands, GpuError};
use crate::layers::ShadowMaps;
use crate::render::World;
use crate::scene::LiveScene;

/// What a stage is made ready for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Expects {
    /// Frames that are the same in every run, and so wait for their light to be planned.
    Film,
    /// Frames that never wait.
    Viewers,
    /// Those, and patches.
    Patches,
    /// Patches, and frames that are the same in every run. A plan that is due is made between two of them.
    Lockstep,
}

impl Expects {
    pub fn has_patches(self) -> bool {
        matches!(self, Self::Patches | Self::Lockstep)
    }
}

pub(super) struct CurrentScene {
    pub world: World,
    /// What the next frame shows.
    pub live: Arc<LiveScene>,
    pub expects: Expects,
    /// They last for as long as a layered stream holds them.
    pub shadow_maps: Weak<Mutex<ShadowMaps>>,
    /// The moment of the last frame.
    pub seconds: f64,
    /// The revision whose light a sensor last had finished.
    finished: u64,
    /// With the scene that they were listed for.
    names: Option<(Arc<LiveScene>, Arc<[String]>)>,
}

impl CurrentScene {
    pub fn new(world: World, live: Arc<LiveScene>, expects: Expects) -> Self {
        let finished = live.scene.revision;
        Self { world, live, expects, shadow_maps: Weak::new(), seconds: 0.0, finished, names: None }
    }

    /// Records the instances, photons and the light tree, if anything has changed.
    pub fn advance(&mut self, commands: &mut Commands, seconds: f64) -> Result<(), GpuError> {
        self.seconds = seconds;
        self.world.advance(commands, &self.live.scene, seconds)
    }

    /// The same. For a frame that `is_lit`, the light of the latest patches is not left to later frames.
    pub fn advance_wholly(
        &mut self,
        commands: &mut Commands,
        seconds: f64,
        is_lit: bool,
    ) -> Result<(), GpuError> {
        let revision = self.live.scene.revision;
        if is_lit && std::mem::replace(&mut self.finished, revision) != revision {
            self.world.hurry();
        }
        self.advance(commands, seconds)
    }

    pub fn object_names(&mut self) -> Arc<[String]> {
        let known = self.names.take().filter(|(listed, _)| listed.has_same_objects(&self.live));
        let names =
            known.map_or_else(|| self.live.all_owners().map(str::to_owned).collect(), |it| it.1);
        Arc::clone(&self.names.insert((Arc::clone(&self.live), names)).1)
    }

    /// Brings the device up to the latest patch, for work that is no frame.
    pub fn catch_up(&mut self) -> Result<(), GpuError> {
        let mut commands = self.world.scope().gpu().commands()?;
        commands.take_no_times();
        let advanced = self.advance(&mut commands, self.seconds);
        // Even if that failed: the world counts on what it has recorded.
        commands.flush();
        advanced
    }

    /// Goes on to a revision that the world can follow. If the device has no room for it, nothing changes.
    pub fn follow(&mut self, next: Arc<LiveScene>) -> Result<(), GpuError> {
        if let Err(error) = self.world.make_room(&next.scene) {
            return self.world.make_room(&self.live.scene).and(Err(error));
        }
        self.live = next;
        Ok(())
    }

    /// Returns the old world, which takes time to drop.
    pub fn replace(&mut self, world: World, next: Arc<LiveScene>) -> World {
        let expects = if self.expects.has_patches() { self.expects } else { Expects::Patches };
        (self.live, self.expects) = (next, expects);
        std::mem::replace(&mut self.world, world)
    }
}
