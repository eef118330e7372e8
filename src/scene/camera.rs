//! A view of the scene.

use glam::{DVec2, DVec3, UVec2};

/// How a camera's rays run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Projection {
    /// Through one point, over the camera's `fov_y`.
    #[default]
    Perspective,
    /// Side by side, from the plane through the camera's position.
    Orthographic {
        /// That of the picture, in the scene's units.
        height: f64,
    },
}

impl Projection {
    pub(crate) fn of_height(height: Option<f64>) -> Self {
        height.map_or(Self::Perspective, |height| Self::Orthographic { height })
    }
}

/// A camera, in the coordinates of the scene's files.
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
    /// Whether its rays are parallel.
    pub projection: Projection,
    /// Nothing is seen at a lesser depth, though it still casts shadows.
    pub near: f64,
    /// The lens's diameter, in the scene's units. At zero everything is sharp.
    pub aperture: f64,
    /// The depth that is sharp. Without one, it is the target's.
    pub focus_distance: Option<f64>,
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
    #[error("the camera's {0} must be from 0 to 1e15")]
    Length(&'static str),
    #[error("the camera's {0} must be from 1e-15 to 1e15")]
    PositiveLength(&'static str),
    #[error("an orthographic camera has no aperture")]
    ParallelLens,
}

/// A camera's unit axes. `right x up = -forward`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ViewBasis {
    pub right: DVec3,
    pub up: DVec3,
    pub forward: DVec3,
}

impl Camera {
    pub(super) const DEFAULT_FOV_Y: f64 = 45.0;
    pub(super) const FOV_RANGE: std::ops::RangeInclusive<f64> = 0.001..=179.0;

    /// A pinhole camera with +Y up.
    pub fn new(position: [f64; 3], target: [f64; 3], fov_y: f64) -> Self {
        Self {
            position,
            target,
            up: [0.0, 1.0, 0.0],
            fov_y,
            lens_shift: [0.0; 2],
            stretch: 1.0,
            projection: Projection::Perspective,
            near: 0.0,
            aperture: 0.0,
            focus_distance: None,
        }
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
            self.check_lengths()
        }
    }

    fn check_lengths(&self) -> Result<(), CameraFault> {
        for (key, length) in [("near", self.near), ("aperture", self.aperture)] {
            (0.0..=1e15).contains(&length).then_some(()).ok_or(CameraFault::Length(key))?;
        }
        for (key, length) in [("height", self.height()), ("focus_distance", self.focus_distance)] {
            if length.is_some_and(|it| !(1e-15..=1e15).contains(&it)) {
                return Err(CameraFault::PositiveLength(key));
            }
        }
        if self.height().is_some() && self.aperture > 0.0 {
            Err(CameraFault::ParallelLens)
        } else {
            Ok(())
        }
    }

    /// That of an orthographic camera's picture.
    pub(crate) fn height(&self) -> Option<f64> {
        match self.projection {
            Projection::Perspective => None,
            Projection::Orthographic { height } => Some(height),
        }
    }

    fn distance(&self) -> f64 {
        DVec3::from(self.position).distance(self.target.into())
    }

    pub(crate) fn focus(&self) -> f64 {
        self.focus_distance.unwrap_or_else(|| self.distance())
    }

    /// The height of what its `fov_y` spans at a depth of 1.
    fn spread(&self) -> f64 {
        2.0 * (0.5 * self.fov_y).to_radians().tan()
    }

    /// The height of what a pinhole shows around the target.
    pub(super) fn height_at_target(&self) -> f64 {
        self.spread() * self.distance()
    }

    /// Where the ray starts that lies so many heights of the picture right of and below its axis, and its direction.
    pub(crate) fn ray(&self, aside: DVec2) -> [DVec3; 2] {
        let basis = self.basis();
        let aside = aside.x * basis.right - aside.y * basis.up;
        let [offset, slope] = self.height().map_or([0.0, self.spread()], |height| [height, 0.0]);
        let way = basis.forward + slope * aside;
        [DVec3::from(self.position) + offset * aside + self.near * way, way.normalize()]
    }

    /// Where it looks from. With a near plane that may be on the other side of a wall.
    pub(crate) fn vantage(&self) -> DVec3 {
        self.ray(DVec2::ZERO)[0]
    }

    /// The view through a smaller lens, whose middle lies at a point of the unit disc within this one.
    /// What is in focus stays where it is in the picture.
    pub(crate) fn through_lens(&self, point: DVec2, share: f64) -> Self {
        let (basis, offset) = (self.basis(), 0.5 * self.aperture * point);
        let moved =
            |at: [f64; 3]| (DVec3::from(at) + offset.x * basis.right - offset.y * basis.up).into();
        let shift = offset * DVec2::new(self.stretch, 1.0) / (self.spread() * self.focus());
        Self {
            position: moved(self.position),
            target: moved(self.target),
            lens_shift: (DVec2::from(self.lens_shift) + shift).into(),
            aperture: self.aperture * share,
            ..*self
        }
    }

    /// The two focal lengths and the principal point, in pixels of a picture of `size` from its top left corner.
    /// An orthographic camera has its pixels per unit of length in place of the first.
    pub(crate) fn lens(&self, size: [u32; 2]) -> [DVec2; 2] {
        let size = UVec2::from(size).as_dvec2();
        let focal_length = size.y / self.height().unwrap_or_else(|| self.spread());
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
