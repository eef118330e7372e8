//! A view of the scene.

use glam::{DVec2, DVec3, UVec2};

/// A pinhole camera, in the coordinates of the scene's files.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Camera {
    /// Where the eye is.
    pub position: [f64; 3],
    /// A point that the camera looks straight at.
    pub target: [f64; 3],
    /// The direction that is to appear upright. It need not be at right angles to the view.
    pub up: [f64; 3],
    /// The angle from the top of the picture to its bottom, in degrees.
    pub fov_y: f64,
    /// How far right of and below the picture's middle the target appears, in heights of the picture.
    pub lens_shift: [f64; 2],
    /// The horizontal focal length over the vertical one. It is 1 for square pixels.
    pub stretch: f64,
}

/// Why a camera gives no picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum CameraFault {
    #[error("the camera holds a number that is not finite")]
    NotFinite,
    #[error("the camera's position and target are the same point")]
    NoDirection,
    #[error("the camera's fov_y must be between 0.001 and 179 degrees")]
    FieldOfView,
    #[error("the camera's principal point must be within 10 heights of the picture's middle")]
    LensShift,
    #[error("the camera's two focal lengths must be within a factor of 4")]
    Stretch,
}

/// A camera's unit axes. `right x up = -forward`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ViewBasis {
    pub right: DVec3,
    pub up: DVec3,
    pub forward: DVec3,
}

impl Camera {
    pub(super) const FOV_RANGE: std::ops::RangeInclusive<f64> = 0.001..=179.0;

    /// A camera with +Y up.
    pub fn new(position: [f64; 3], target: [f64; 3], fov_y: f64) -> Self {
        Self { position, target, up: [0.0, 1.0, 0.0], fov_y, lens_shift: [0.0; 2], stretch: 1.0 }
    }

    pub(crate) fn check(&self) -> Result<(), CameraFault> {
        // The renderer works in single precision.
        let finite = |v: [f64; 3]| DVec3::from(v).as_vec3().is_finite();
        if ![self.position, self.target, self.up].into_iter().all(finite) {
            Err(CameraFault::NotFinite)
        } else if self.direction().is_none() {
            Err(CameraFault::NoDirection)
        } else if !Self::FOV_RANGE.contains(&self.fov_y) {
            Err(CameraFault::FieldOfView)
        } else if !self.lens_shift.iter().all(|shift| shift.abs() <= 10.0) {
            Err(CameraFault::LensShift)
        } else if !(0.25..=4.0).contains(&self.stretch) {
            Err(CameraFault::Stretch)
        } else {
            Ok(())
        }
    }

    /// The two focal lengths and the principal point, in pixels of a picture of `size` from its top left corner.
    pub(crate) fn lens(&self, size: [u32; 2]) -> [DVec2; 2] {
        let size = UVec2::from(size).as_dvec2();
        let focal_length = 0.5 * size.y / (0.5 * self.fov_y).to_radians().tan();
        [
            focal_length * DVec2::new(self.stretch, 1.0),
            0.5 * size + size.y * DVec2::from(self.lens_shift),
        ]
    }

    /// Always orthonormal. Looking along `up`, it is the view that tilting from -Z arrives at.
    pub(crate) fn basis(&self) -> ViewBasis {
        let forward = self.direction().unwrap_or(DVec3::NEG_Z);
        let right = [DVec3::from(self.up), DVec3::Y]
            .into_iter()
            .map(|up| forward.cross(up.normalize_or_zero()))
            .find(|right| right.length() > 1e-9)
            .unwrap_or_else(|| DVec3::X.reject_from(forward))
            .normalize();
        ViewBasis { right, up: right.cross(forward), forward }
    }

    fn direction(&self) -> Option<DVec3> {
        (DVec3::from(self.target) - DVec3::from(self.position)).try_normalize()
    }
}
