//! How a picture moves with its camera.
//!
//! Every term is a difference between two cameras, so a resting one gives exact zeros, and small
//! motion keeps its precision.

use glam::{DMat3, DVec2, DVec3, Mat3, Vec3, Vec4};

use crate::render::space::Eye;

/// The fields of that name in `Reprojection`, which `wgsl/render/view/history.wgsl` explains.
pub(super) struct CameraChange {
    pub turn: Mat3,
    pub baseline: Vec3,
    pub travel: f32,
    pub to_previous: Mat3,
    pub deepening: Vec4,
}

/// Takes a vector in the scene to its offset in pixels from `center` times its apparent depth, and to its depth.
fn projection(eye: &Eye, center: DVec2) -> DMat3 {
    let [right, down, forward] = [eye.right, eye.down, eye.forward].map(|axis| axis.as_dvec3());
    let focal = eye.focal_lengths().as_dvec2();
    let rows = [right * focal.x + forward * center.x, down * focal.y + forward * center.y];
    DMat3::from_cols(rows[0], rows[1], forward).transpose()
}

impl CameraChange {
    /// Both have the same kind of projection.
    pub fn between(previous: &Eye, eye: &Eye) -> Self {
        let [before, center] = [previous, eye].map(|it| it.center.as_dvec2());
        let converges = f64::from(!eye.is_parallel());
        let (then, now) =
            (projection(previous, converges * before), projection(eye, converges * center));
        let travel = eye.position - previous.position;
        let (turn, shift) = ((then - now) * now.inverse(), then * travel.as_dvec3());
        let pinhole = Self {
            turn: turn.as_mat3(),
            baseline: shift.as_vec3(),
            travel: travel.length(),
            to_previous: then.as_mat3(),
            deepening: Vec4::ZERO,
        };
        if !eye.is_parallel() {
            return pinhole;
        }
        let [earlier_size, size] = [previous, eye].map(|it| f64::from(it.parallel_depth));
        let zoom = earlier_size / size;
        // For the point at depth zero behind the picture's corner.
        let at_corner = shift / size - turn * center.extend(0.0);
        let flat = |column: DVec3| column.with_z(0.0);
        let constant = (at_corner.truncate() + before * zoom - center).extend(zoom - 1.0);
        let slopes = size * DVec3::new(turn.x_axis.z, turn.y_axis.z, at_corner.z);
        Self {
            turn: DMat3::from_cols(flat(turn.x_axis), flat(turn.y_axis), constant).as_mat3(),
            baseline: flat(turn.z_axis).as_vec3(),
            travel: eye.forward.distance(previous.forward),
            deepening: slopes.extend(turn.z_axis.z).as_vec4(),
            ..pinhole
        }
    }
}
