//! What a sensor can be asked for, and what it gives.

use std::sync::Arc;

use glam::{Vec2, Vec3};

/// One of a [`Capture`]'s arrays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Output {
    Color,
    Radiance,
    Depth,
    Normal,
    Object,
    Motion,
}

impl Output {
    /// The values in one pixel, and the bytes in each.
    pub(crate) fn layout(self) -> [usize; 2] {
        match self {
            Self::Color => [3, 1],
            Self::Radiance | Self::Normal => [3, 4],
            Self::Depth | Self::Object => [1, 4],
            Self::Motion => [2, 4],
        }
    }
}

/// One frame's arrays on the device, for further work on the same queue.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeviceCapture {
    /// One for each output that was asked for, with the bytes of its array in a [`Capture`], rounded up to a
    /// multiple of four. They have the usages `STORAGE` and `COPY_SRC`, and the sensor's next call overwrites them.
    pub buffers: Vec<wgpu::Buffer>,
    /// As in a [`Capture`].
    pub object_names: Arc<[String]>,
}

/// One frame's arrays, in rows from the top. Those that were not asked for are `None`.
///
/// All but the first two are of the surface at the very centre of each pixel, and are never a blend of two.
#[derive(Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Capture {
    /// Width and height.
    pub size: [u32; 2],
    /// sRGB codes.
    pub color: Option<Vec<[u8; 3]>>,
    /// Linear light, before exposure and tone mapping.
    pub radiance: Option<Vec<Vec3>>,
    /// Along the camera's axis, in the scene's units. It is infinite for the background.
    pub depth: Option<Vec<f32>>,
    /// In the scene's axes, on the camera's side, and without any normal map. It is zero for the background.
    pub normal: Option<Vec<Vec3>>,
    /// The innermost object, as an index into `object_names`. It is -1 for the background.
    pub object: Option<Vec<i32>>,
    /// Where the surface was in the sensor's last frame, less where it is: in pixels, right and down.
    pub motion: Option<Vec<Vec2>>,
    /// [Those of the stage](crate::Stage::object_names), as they were for this frame.
    pub object_names: Arc<[String]>,
}

impl std::fmt::Debug for Capture {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Capture").field("size", &self.size).finish_non_exhaustive()
    }
}
