//! What a scene sets of its cameras beside their places.

use super::{Camera, Projection};

/// What is `None` stays as the camera has it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Lens {
    pub is_orthographic: Option<bool>,
    pub height: Option<f64>,
    pub near: Option<f64>,
    pub aperture: Option<f64>,
    pub focus_distance: Option<f64>,
}

impl Lens {
    pub fn of(camera: &Camera) -> Self {
        Self {
            is_orthographic: Some(camera.height().is_some()),
            height: camera.height(),
            near: Some(camera.near),
            aperture: Some(camera.aperture),
            focus_distance: camera.focus_distance,
        }
    }

    /// Without a height, parallel rays frame what the camera shows around its target.
    pub fn on(&self, camera: Camera) -> Camera {
        let height = self.height.or(camera.height()).unwrap_or_else(|| camera.height_at_target());
        let is_orthographic = self.is_orthographic.unwrap_or(camera.height().is_some());
        Camera {
            projection: Projection::of_height(is_orthographic.then_some(height)),
            near: self.near.unwrap_or(camera.near),
            aperture: self.aperture.unwrap_or(camera.aperture),
            focus_distance: self.focus_distance.or(camera.focus_distance),
            ..camera
        }
    }

    /// The same, if that gives a picture and leaves no key without a use.
    pub fn checked_on(&self, camera: Camera) -> Result<Camera, String> {
        let camera = self.on(camera);
        camera.check().map_err(|fault| fault.to_string())?;
        match self.height.is_some() && camera.height().is_none() {
            true => Err("`height` needs `projection = \"orthographic\"`".to_owned()),
            false => Ok(camera),
        }
    }
}
