//! Cameras as computer vision describes them.

use glam::{DMat3, DMat4, DVec2, DVec3, UVec2};

use super::Camera;
use crate::Error;

/// Poses that have been through single precision or a text file are no closer to a rotation.
const ROTATION_TOLERANCE: f64 = 1e-3;

impl Camera {
    /// A camera in OpenCV's terms: x runs right, y down and z forwards, and the centre of the top left
    /// pixel is at (0, 0). `intrinsics` is the camera matrix for a picture of `size`.
    ///
    /// # Errors
    ///
    /// The matrix has skew or is out of range, or the pose is not a rotation and a translation.
    pub fn from_intrinsics(
        intrinsics: DMat3,
        size: [u32; 2],
        camera_to_world: DMat4,
    ) -> Result<Self, Error> {
        let invalid = |problem: &str| Err(Error::Invalid(problem.to_owned()));
        let (focal, center) =
            (DVec2::new(intrinsics.x_axis.x, intrinsics.y_axis.y), intrinsics.z_axis.truncate());
        let is_pinhole = intrinsics.abs_diff_eq(matrix(focal, center), 1e-6);
        if !is_pinhole || focal.min_element() <= 0.0 {
            return invalid(
                "the intrinsics must be [[fx, 0, cx], [0, fy, cy], [0, 0, 1]], with fx and fy above 0",
            );
        }
        let turn = DMat3::from_mat4(camera_to_world);
        let is_rigid = (turn.transpose() * turn).abs_diff_eq(DMat3::IDENTITY, ROTATION_TOLERANCE)
            && turn.determinant() > 0.0
            && camera_to_world.row(3).abs_diff_eq(glam::DVec4::W, ROTATION_TOLERANCE);
        if !is_rigid {
            return invalid(
                "camera_to_world must be a rotation and a translation, with [0, 0, 0, 1] as its last row",
            );
        }
        let (size, position) = (UVec2::from(size).as_dvec2(), camera_to_world.w_axis.truncate());
        let fov_y = 2.0 * (0.5 * size.y / focal.y).atan().to_degrees();
        let camera = Self {
            up: (-turn.y_axis).into(),
            lens_shift: ((center + 0.5 - 0.5 * size) / size.y).into(),
            stretch: focal.x / focal.y,
            ..Self::new(position.into(), (position + turn.z_axis).into(), fov_y)
        };
        camera.check().map(|()| camera).map_err(|fault| Error::Invalid(fault.to_string()))
    }

    /// Its camera matrix for a picture of `size`, in [OpenCV's terms](Self::from_intrinsics). That of an
    /// orthographic camera takes a point's x and y to its pixel, with no division by the depth.
    pub fn intrinsics(&self, size: [u32; 2]) -> DMat3 {
        let [focal, center] = self.lens(size);
        matrix(focal, center - 0.5)
    }

    /// Its pose, in [OpenCV's terms](Self::from_intrinsics).
    pub fn camera_to_world(&self) -> DMat4 {
        let basis = self.basis();
        let turn = DMat3::from_cols(basis.right, -basis.up, basis.forward);
        DMat4::from_mat3_translation(turn, self.position.into())
    }
}

fn matrix(focal: DVec2, center: DVec2) -> DMat3 {
    DMat3::from_cols(focal.x * DVec3::X, focal.y * DVec3::Y, center.extend(1.0))
}
