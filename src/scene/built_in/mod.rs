//! The scene that needs no files.

use glam::{Vec3, Vec4};

use super::{Camera, Material, Mesh, SceneBuilder};

pub(super) fn describe() -> SceneBuilder {
    let mut scene = SceneBuilder::default();
    let grey = scene.material(Material::default());
    let red = scene
        .material(Material { base_color: Vec4::new(0.7, 0.1, 0.1, 1.0), ..Material::default() });
    scene.mesh(Mesh::cuboid(Vec3::new(-4.0, -0.1, -4.0), Vec3::new(4.0, 0.0, 4.0)), grey);
    scene.mesh(Mesh::sphere(Vec3::Y, 1.0, 24), red);
    scene.sky(Vec3::ONE);
    scene.camera = Some(Camera::new([0.0, 2.0, 6.0], [0.0, 1.0, 0.0], 40.0).into());
    scene
}
