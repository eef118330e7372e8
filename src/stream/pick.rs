//! What a point of a picture shows.

use glam::{DVec3, Vec2, Vec3};

use super::Stage;
use super::view_renderer::check_moment;
use crate::Error;
use crate::scene::{Camera, ObjectFacts};

/// The nearest surface at a point of a picture. Glass counts as one, and what a section has cut away
/// does not.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pick {
    /// The innermost object that it belongs to, if any.
    pub object: Option<String>,
    /// The outermost. That is its model, if the model has a name.
    pub model: Option<String>,
    /// What else is known of the innermost, at that moment.
    pub facts: ObjectFacts,
    /// Its material's name.
    pub material: String,
    /// In the scene's coordinates.
    pub position: DVec3,
    /// Of unit length, on the camera's side, and without any normal map.
    pub normal: Vec3,
}

impl Stage {
    /// What `camera` sees at a moment, at a point of a picture of `size`. `at` runs from 0 to 1 from
    /// the top left. `None` is the background.
    ///
    /// # Errors
    ///
    /// The camera, the time, the size or the point is out of range, or the device fails.
    pub fn pick(
        &self,
        camera: &Camera,
        seconds: f64,
        size: [u32; 2],
        at: Vec2,
    ) -> Result<Option<Pick>, Error> {
        check_moment(camera, seconds)?;
        if size.contains(&0) || at != at.clamp(Vec2::ZERO, Vec2::ONE) {
            let problem =
                format!("{at} is no point of a picture of {size:?}; x and y run from 0 to 1");
            return Err(Error::Invalid(problem));
        }
        let (live, surface) = self.gpu().catching(|| {
            let mut commands = self.gpu().commands()?;
            commands.take_no_times();
            let mut shown = self.lock();
            let advanced = shown.advance(&mut commands, seconds);
            let pending =
                advanced.and_then(|()| shown.world.record_pick(&mut commands, camera, size, at));
            // Even if that failed: the world counts on what it has recorded.
            let (submission, live) = (commands.submit()?, shown.live.clone());
            drop(shown);
            submission.wait()?;
            Ok::<_, Error>((live, pending?.read()?))
        })??;
        Ok(surface.map(|surface| {
            let [object, model] = live.owners_of(surface.instance).map(|it| it.map(str::to_owned));
            let material = live.scene.materials[surface.material].name.clone();
            let facts = object
                .as_ref()
                .and_then(|name| live.facts(name, Some(&live.scene.pose(seconds))))
                .unwrap_or_default();
            Pick {
                object,
                model,
                facts,
                material,
                position: surface.position,
                normal: surface.normal,
            }
        }))
    }
}
