//! What another device needs to repeat the passes that give a view its direct light.

use super::deform::pose_texels;
use super::lamps::Lamp;
use super::{View, World};
use crate::gpu::{Commands, GpuError, Scope};

impl World {
    /// The scene's resources, by their names in WGSL.
    pub fn scope(&self) -> &Scope {
        &self.scope
    }

    /// The scope and the settings of the kernels that move triangles, if any move.
    pub fn deformation(&self) -> Option<(Scope, [u32; 4])> {
        self.motion.as_ref().map(|deformation| deformation.replica.clone())
    }

    pub fn chunk_numbers(&self) -> [Vec<Vec<f64>>; 3] {
        self.chunks.as_numbers()
    }

    /// The lamp table at the latest moment.
    pub fn lamp_bytes(&self) -> Vec<u8> {
        let texels = self.pose.as_ref().map(|pose| self.lamp_texels(&Lamp::all(pose)));
        bytemuck::cast_slice(&texels.unwrap_or_default()).to_vec()
    }

    /// The texels of the material table that have ever changed, each after its number.
    pub fn material_bytes(&self) -> Vec<u8> {
        bytemuck::cast_slice(&self.materials.changed_texels()).to_vec()
    }

    /// The pose table at the latest moment. It is empty if no triangle moves.
    pub fn pose_bytes(&self) -> Vec<u8> {
        let texels = self.pose.as_ref().filter(|_| self.motion.is_some()).map(pose_texels);
        bytemuck::cast_slice(&texels.unwrap_or_default()).to_vec()
    }
}

impl View {
    /// The scene's and the view's resources, by their names in WGSL.
    pub fn scope(&self) -> &Scope {
        &self.scope
    }

    /// The camera uniform of the latest frame.
    pub fn camera_bytes(&self) -> Vec<u8> {
        let mut bytes = encase::UniformBuffer::new(Vec::new());
        bytes.write(&self.eye).expect("a Vec grows to fit");
        bytes.into_inner()
    }

    /// From now on shades with the resources and constants of `scope`, which extends the view's.
    pub fn shade_in(&mut self, scope: &Scope) -> Result<(), GpuError> {
        self.fragments.shade_in(scope)
    }

    /// Shades the latest frame's fragments once more.
    pub fn shade_again(&self, commands: &mut Commands) {
        self.fragments.record_shading(commands);
    }
}
