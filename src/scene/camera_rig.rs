//! The scene's own camera as a function of time.

use glam::DVec3;

use super::NodeId;
use super::lens::Lens;
use super::rig::{Node, Rig};
use super::track::Track;
use super::{Camera, CameraFault};

#[derive(Clone, Debug)]
pub(super) enum CameraRig {
    Path {
        position: Track<DVec3>,
        target: Track<DVec3>,
        fov_y: Track<f64>,
    },
    /// At a node's origin, looking along its -Z with its +Y up.
    Mounted {
        node: NodeId,
        fov_y: Track<f64>,
        lens: Lens,
    },
}

impl From<Camera> for CameraRig {
    fn from(camera: Camera) -> Self {
        Self::Path {
            position: DVec3::from(camera.position).into(),
            target: DVec3::from(camera.target).into(),
            fov_y: camera.fov_y.into(),
        }
    }
}

impl CameraRig {
    pub fn at(&self, rig: &Rig, seconds: f64) -> Camera {
        let mut camera = match self {
            Self::Path { position, target, fov_y } => Camera::new(
                position.at(seconds).into(),
                target.at(seconds).into(),
                fov_y.at(seconds),
            ),
            Self::Mounted { node, fov_y, lens } => {
                let placed = rig.placement(*node, seconds);
                let axes = placed.matrix3;
                let position = Some(placed.translation)
                    .filter(|at| at.abs().cmplt(DVec3::splat(1e30)).all())
                    .unwrap_or_default();
                let target = ahead(position, -axes.z_axis.normalize_or(DVec3::Z));
                let up = axes.y_axis.normalize_or(DVec3::Y).into();
                let fov_y =
                    fov_y.at(seconds).clamp(*Camera::FOV_RANGE.start(), *Camera::FOV_RANGE.end());
                lens.on(Camera { up, ..Camera::new(position.into(), target.into(), fov_y) })
            }
        };
        // A path may pass through its own target between two keys.
        if camera.check() == Err(CameraFault::NoDirection) {
            camera.target = ahead(camera.position.into(), DVec3::NEG_Z).into();
        }
        camera
    }

    pub fn mount(&mut self) -> Option<&mut NodeId> {
        match self {
            Self::Mounted { node, .. } => Some(node),
            Self::Path { .. } => None,
        }
    }

    pub fn duration(&self, rig: &Rig) -> f64 {
        match self {
            Self::Path { position, target, fov_y } => {
                position.duration().max(target.duration()).max(fov_y.duration())
            }
            Self::Mounted { node, fov_y, .. } => {
                rig.ancestry(*node).map(Node::duration).fold(fov_y.duration(), f64::max)
            }
        }
    }

    pub fn shot(&self, rig: &Rig, seconds: f64) -> u32 {
        let sum = |jumps: [u32; 3]| jumps.into_iter().fold(0, u32::wrapping_add);
        match self {
            Self::Path { position, target, fov_y } => {
                sum([position.jumps(seconds), target.jumps(seconds), fov_y.jumps(seconds)])
            }
            Self::Mounted { node, fov_y, .. } => {
                rig.ancestry(*node).fold(fov_y.jumps(seconds), |jumps, node| {
                    sum([jumps, node.translation.jumps(seconds), node.rotation.jumps(seconds)])
                })
            }
        }
    }
}

/// A target one unit away, or further if rounding would swallow that.
fn ahead(position: DVec3, direction: DVec3) -> DVec3 {
    position + direction * (1e-6 * position.length()).max(1.0)
}
