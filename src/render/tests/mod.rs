//! The renderer against analytic answers and plain references.

mod buildings;
mod glass;
mod instances;
mod keeping;
mod lamps;
mod layouts;
mod light_tree;
mod lighting;
mod motion;
mod overlays;
mod rays;
mod reflections;
mod surfaces;
mod textures;

use glam::{Vec2, Vec3};

use super::{
    Accumulator, Accuracy, CutTotals, FrameRequest, Indirect, Lighting, Purpose, ToneMap, View,
    World,
};
use crate::gpu::Gpu;
use crate::gpu::testing::{gpu, gpu_as_hardware};
use crate::scene::{Camera, Material, Mesh, Scene, SceneBuilder};

const SIZE: [u32; 2] = [48, 32];
/// The classic lightcut: one ray per cluster, and 1% of the pixel for each.
const ONE_PERCENT: Accuracy = Accuracy::plain(0.01);

fn matte(builder: &mut SceneBuilder, albedo: f32, emission: f32) -> u32 {
    builder.material(Material {
        base_color: Vec3::splat(albedo).extend(1.0),
        emission: Vec3::splat(emission),
        ..Material::default()
    })
}

/// It shows its colour, whatever the light.
fn unlit(color: Vec3) -> Material {
    Material { base_color: color.extend(1.0), unlit: true, ..Material::default() }
}

fn add(builder: &mut SceneBuilder, mesh: Mesh, material: Material) {
    let material = builder.material(material);
    builder.mesh(mesh, material);
}

/// The pixel that shows a point of the plane z = 0, seen from `camera_at(0, 0, 2)`.
fn pixel_at(x: f32, y: f32) -> usize {
    (24.0 + 16.0 * x) as usize + SIZE[0] as usize * (16.0 - 16.0 * y) as usize
}

#[track_caller]
fn assert_close(found: Vec3, expected: impl Into<Vec3>, tolerance: f32) {
    let expected = expected.into();
    assert!(found.abs_diff_eq(expected, tolerance), "{found} is not {expected}");
}

/// A square that faces +Z.
fn wall(center: Vec3, half_side: f32) -> Mesh {
    Mesh::quad(
        [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]]
            .map(|corner| center + (half_side * Vec2::from(corner)).extend(0.0)),
    )
}

/// Looks down -Z. At a distance of 2 the picture is 3.0 wide and 2.0 high, so a unit is 16 pixels.
fn camera_at(x: f64, y: f64, z: f64) -> Camera {
    Camera::new([x, y, z], [x, y, z - 1.0], 2.0 * 0.5f64.atan().to_degrees())
}

/// Where a pixel's centre lies on the plane z = 0, seen from `camera_at(0, 0, 2)`.
fn on_wall(pixel: usize) -> Vec3 {
    let (x, y) = (pixel % SIZE[0] as usize, pixel / SIZE[0] as usize);
    Vec3::new(x as f32 - 23.5, 15.5 - y as f32, 0.0) / 16.0
}

fn mean(picture: &[Vec3]) -> Vec3 {
    picture.iter().sum::<Vec3>() / picture.len() as f32
}

/// Seeded numbers in 0..1.
pub(super) fn random_numbers(seed: u64) -> impl FnMut() -> f32 {
    let mut state = seed;
    move || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 40) as f32 / 16_777_216.0
    }
}

/// A scene with one view of it.
struct Studio {
    scene: Scene,
    world: World,
    view: View,
    accuracy: Accuracy,
}

impl Studio {
    fn new(builder: SceneBuilder, indirect: Indirect) -> Self {
        Self::of(builder.build_unstaged().unwrap(), indirect)
    }

    fn of(scene: Scene, indirect: Indirect) -> Self {
        Self::lit(scene, &Lighting { indirect, anchors: Some(4096), ..Lighting::default() })
    }

    fn lit(scene: Scene, lighting: &Lighting) -> Self {
        Self::on(&gpu(), scene, lighting)
    }

    fn on(gpu: &Gpu, scene: Scene, lighting: &Lighting) -> Self {
        let world = World::new(gpu, &scene, lighting, false).unwrap();
        let view = View::new(&world.resources(), SIZE, ToneMap::Clip, Purpose::StreamWithoutReuse)
            .unwrap();
        Self { scene, world, view, accuracy: ONE_PERCENT }
    }

    /// One frame's radiance.
    fn frame(&mut self, camera: Camera, seconds: f64) -> Vec<Vec3> {
        let mut accumulator = Accumulator::new(&self.view).unwrap();
        let gpu = self.world.scope.gpu();
        let mut commands = gpu.commands().unwrap();
        self.world.advance(&mut commands, &self.scene, seconds).unwrap();
        let request = FrameRequest {
            camera,
            shift: Vec2::ZERO,
            accuracy: self.accuracy,
            compensates_motion: true,
            threshold_scale: 1.0,
            keeps_pixels: false,
            is_draft: false,
        };
        self.view.record(&mut commands, &self.world, &request);
        accumulator.record(&mut commands);
        commands.submit().unwrap().wait().unwrap();
        accumulator.finish(&gpu).unwrap().radiance.into_iter().map(glam::Vec4::truncate).collect()
    }

    fn totals(&self) -> CutTotals {
        self.world.scope.gpu().download_buffer(self.view.cut_totals().unwrap()).unwrap()[0]
    }
}
