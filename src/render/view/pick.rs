//! Finds the surface at one point of a picture, with a ray that sees as the camera's do.

use glam::{DVec3, UVec2, Vec2, Vec3};

use crate::gpu::{Commands, GpuError, Readback};
use crate::render::geometry::NO_INSTANCE;
use crate::render::space::Space;
use crate::render::world::World;
use crate::scene::Camera;

/// A surface, in the coordinates of the scene's files.
pub(crate) struct PickedSurface {
    pub instance: u32,
    pub material: usize,
    pub position: DVec3,
    pub normal: Vec3,
}

impl World {
    /// `at` runs from 0 to 1 from the top left.
    pub fn record_pick(
        &self,
        commands: &mut Commands,
        camera: &Camera,
        size: [u32; 2],
        at: Vec2,
    ) -> Result<PendingPick, GpuError> {
        let (mut scope, gpu) = (self.scope.clone(), self.scope.gpu());
        let eye = self.space.eye(camera, size, -at * UVec2::from(size).as_vec2());
        gpu.write_uniform(&scope.add("camera", gpu.uniform("camera")?), &eye);
        let picked = gpu.buffer::<[u32; 4]>("the picked surface", 2)?;
        commands.run(&scope.dispatch("render/view/pick", &[("picked", &picked)])?, [1]);
        let readback = gpu.readback("the picked surface", picked.bytes())?;
        commands.read_buffer(&picked, &readback);
        Ok(PendingPick { readback, space: self.space })
    }
}

/// It is read without the world, so that frames need not wait for it.
pub(crate) struct PendingPick {
    readback: Readback,
    space: Space,
}

impl PendingPick {
    /// Once its commands are done.
    pub fn read(&self) -> Result<Option<PickedSurface>, GpuError> {
        let [place, normal] = self.readback.view(|texels: &[[u32; 4]]| [texels[0], texels[1]])?;
        let vector = |texel: [u32; 4]| Vec3::from_slice(&texel.map(f32::from_bits));
        Ok((place[3] != NO_INSTANCE).then(|| PickedSurface {
            instance: place[3],
            material: normal[3] as usize,
            position: self.space.outward(vector(place)),
            normal: vector(normal),
        }))
    }
}
