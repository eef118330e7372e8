//! `[camera]` and `[[view]]`.

use glam::DVec3;

use super::source::SourceText;
use super::{schema, track};
use crate::scene::camera_rig::CameraRig;
use crate::scene::error::invalid;
use crate::scene::lens::Lens;
use crate::scene::{Camera, SceneError, ToneMap};

/// The two tables have these keys in common.
macro_rules! lens_of {
    ($table:expr) => {
        Lens {
            is_orthographic: $table.projection.map(|it| it == schema::Projection::Orthographic),
            height: $table.height.map(|it| it.0),
            near: $table.near.map(|it| it.0),
            aperture: $table.aperture.map(|it| it.0),
            focus_distance: $table.focus_distance.map(|it| it.0),
        }
    };
}

impl schema::Camera {
    pub fn lens(&self) -> Lens {
        lens_of!(self)
    }

    pub fn tone_map(&self) -> ToneMap {
        match self.tone_map {
            None => ToneMap::AsScene,
            Some(schema::ToneMap::Neutral) => ToneMap::Neutral,
            Some(schema::ToneMap::PbrNeutral) => ToneMap::PbrNeutral,
            Some(schema::ToneMap::Clip) => ToneMap::Clip,
        }
    }

    pub fn path(&self, source: &SourceText) -> Result<Option<CameraRig>, SceneError> {
        let keys = &self.keys;
        if keys.is_empty() {
            return Ok(None);
        }
        if let Some(choice) = &self.from_model {
            return Err(
                source.error(choice, invalid!("give either `from_model` or `keys`, not both"))
            );
        }
        source.check_order(keys.iter().map(|key| &key.time))?;
        let fov_y = self.fov_y.map_or(Camera::DEFAULT_FOV_Y, |degrees| degrees.0);
        for key in keys {
            let camera = Camera::new(key.position.0.into(), key.target.0.into(), fov_y);
            camera.check().map_err(|fault| source.error(&key.time, invalid!("{fault}")))?;
        }
        Ok(Some(CameraRig::Path {
            position: track(keys, |key| Some((&key.time, key.position.0)), DVec3::ZERO),
            target: track(keys, |key| Some((&key.time, key.target.0)), DVec3::ZERO),
            fov_y: track(
                keys,
                |key| Some((&key.time, key.fov_y.map_or(fov_y, |own| own.0))),
                fov_y,
            ),
        }))
    }
}

impl schema::View {
    /// What it leaves out is as `[camera]` has it, unless its own projection has no use for that.
    pub fn camera(
        &self,
        fov_y: Option<f64>,
        mut common: Lens,
        source: &SourceText,
    ) -> Result<(String, Camera), SceneError> {
        let fov_y = self.fov_y.map(|it| it.0).or(fov_y).unwrap_or(Camera::DEFAULT_FOV_Y);
        common.aperture.take_if(|_| self.projection == Some(schema::Projection::Orthographic));
        let camera = common.on(Camera::new(self.position.0.into(), self.target.0.into(), fov_y));
        let camera = lens_of!(self).checked_on(camera);
        let camera = camera.map_err(|problem| source.error(&self.name, invalid!("{problem}")))?;
        Ok((self.name.get_ref().clone(), camera))
    }
}
