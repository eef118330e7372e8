//! Tests of loading, from files on disk to scene data.

mod animation;
mod cameras;
mod gltf;
mod gltf_materials;
mod live;
mod marks;
mod model_writer;
mod mutation;
mod obj;
mod obj_materials;
mod ply_and_stl;
mod scene_file;
mod shapes;
mod shared;
mod staging;

use std::path::{Path, PathBuf};

use glam::{DVec3, Vec3};
use image::{DynamicImage, ImageFormat, RgbaImage};
use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;

use super::posed::mirrors;
use super::{Instance, Material, Scene, StoredMesh, TextureRef, Vertex};

const TRIANGLE: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n";

/// Seeded, so that a failure repeats.
fn cases(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    fn load(&self, name: &str) -> Scene {
        let scene = Scene::load(self.path(name)).unwrap_or_else(|error| panic!("{error}"));
        assert_keeps_promises(&scene);
        scene
    }

    fn error(&self, name: &str) -> String {
        Scene::load(self.path(name)).unwrap_err().to_string()
    }
}

/// One row of texels as an image file.
fn image_file(texels: &[[u8; 4]], format: ImageFormat) -> Vec<u8> {
    let image =
        RgbaImage::from_raw(texels.len() as u32, 1, texels.as_flattened().to_vec()).unwrap();
    encode(image.into(), format)
}

fn encode(image: DynamicImage, format: ImageFormat) -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    image.write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

fn png(texels: &[[u8; 4]]) -> Vec<u8> {
    image_file(texels, ImageFormat::Png)
}

impl Scene {
    /// The instances that show, each with its mesh.
    fn shown(&self) -> impl Iterator<Item = (&Instance, &StoredMesh)> {
        let instances = self.geometry.instances.iter().filter(|it| !it.is_hidden);
        instances.map(|it| (it, &**self.geometry.mesh_of(it)))
    }

    /// Each triangle's corners, anticlockwise from the front, in the coordinates of the files.
    fn corners(&self, seconds: f64) -> Vec<[DVec3; 3]> {
        let pose = &self.pose(seconds);
        let of_instance = |(instance, stored): (&Instance, &StoredMesh)| -> Vec<_> {
            let place = |vertex: u32| stored.position(vertex as usize, instance.placement, pose);
            let is_mirrored = mirrors(&instance.placement.transform(pose));
            let wound = |&[a, b, c]: &[u32; 3]| if is_mirrored { [a, c, b] } else { [a, b, c] };
            let corners = stored.mesh.triangles.iter().map(wound);
            corners.map(|it| it.map(|vertex| place(vertex).as_dvec3() + self.origin)).collect()
        };
        self.shown().flat_map(of_instance).collect()
    }

    /// Those of each instance, in the coordinates of its mesh.
    fn vertices(&self) -> Vec<Vertex> {
        self.shown().flat_map(|it| it.1.mesh.vertices.iter().copied()).collect()
    }

    fn materials_of_triangles(&self) -> impl Iterator<Item = &Material> {
        self.shown().flat_map(|(instance, stored)| {
            stored.mesh.triangles.iter().map(|_| &self.materials[instance.material as usize])
        })
    }

    fn is_rigid_and_still(&self) -> bool {
        self.shown().all(|(it, _)| !it.moves)
    }

    /// Each triangle's normal, as long as its area.
    fn areas(&self) -> Vec<DVec3> {
        self.corners(0.0).into_iter().map(|[a, b, c]| (b - a).cross(c - a) / 2.0).collect()
    }

    fn texels(&self, map: Option<TextureRef>) -> &[[u8; 4]] {
        &self.images[map.expect("a texture").image as usize].texels
    }

    fn only_material(&self) -> &Material {
        assert_eq!(self.materials.len(), 1);
        &self.materials[0]
    }
}

#[track_caller]
fn assert_near(found: impl Into<DVec3>, expected: [f64; 3]) {
    let found = found.into();
    assert!(found.abs_diff_eq(expected.into(), 1e-4), "{found} is not {expected:?}");
}

#[track_caller]
fn assert_says(message: &str, words: &[&str]) {
    assert!(words.iter().all(|word| message.contains(word)), "`{message}` lacks one of {words:?}");
}

#[track_caller]
fn assert_warns(scene: &Scene, words: &[&str]) {
    assert_eq!(scene.warnings().len(), 1, "{:?}", scene.warnings());
    assert_says(&scene.warnings()[0], words);
}

/// What `data.rs` tells the renderer that it can rely on.
fn assert_keeps_promises(scene: &Scene) {
    let geometry = &scene.geometry;
    assert!(geometry.instances.iter().is_sorted_by(|a, b| a.id < b.id));
    assert!(geometry.instances.iter().all(|it| (it.material as usize) < scene.materials.len()));
    for stored in geometry.meshes.iter() {
        for triangle in 0..stored.triangle_count() {
            let [a, b, c] = stored.corners(triangle).map(|it| it.as_dvec3());
            assert!((b - a).cross(c - a).length() > 0.0);
        }
        for (index, vertex) in stored.mesh.vertices.iter().enumerate() {
            assert!(vertex.normal == Vec3::ZERO || vertex.normal.is_normalized());
            assert!(vertex.position.is_finite() && vertex.uv.iter().all(|uv| uv.is_finite()));
            assert!(vertex.color.iter().all(|value| value.is_finite()));
            assert!((stored.mesh.joints_of(index).map(|it| it.1).sum::<f32>() - 1.0).abs() < 1e-4);
        }
    }
    for mut material in scene.materials.iter().cloned() {
        assert!(material.base_color.is_finite() && material.emission.is_finite());
        assert!((0.0..=1.0).contains(&material.roughness) && material.specular.is_finite());
        for map in material.maps_mut().flatten() {
            assert!((map.image as usize) < scene.images.len() && map.uv_set < 2);
            assert!(map.transform.is_finite());
        }
    }
    assert!(scene.exposure.is_normal() && scene.sky.radiance.is_finite());
    assert!(scene.duration().is_finite() && scene.duration() > 0.0);
    for share in [0.0, 0.37, 0.81] {
        let seconds = share * scene.duration();
        scene.camera(seconds).check().unwrap();
        let [min, max] = scene.bounds;
        let slack = 1e-5 * (max - min).max(min.abs()).max_element();
        for corner in scene.corners(seconds).as_flattened() {
            let position = (corner - scene.origin).as_vec3();
            assert!(
                position.clamp(min - slack, max + slack) == position,
                "{position} is out of bounds"
            );
        }
    }
}

fn shared(path: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path);
    assert!(path.exists(), "this test needs {}", path.display());
    path
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/scene").join(name)
}
