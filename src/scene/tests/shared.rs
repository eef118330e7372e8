//! The public models in ../shared.

use super::shared;
use crate::scene::{Alpha, Scene};

#[test]
#[ignore = "reads ../shared"]
fn reference_scenes_are_opaque_and_diffuse() {
    for (name, triangles, exposure) in [
        ("cornell", 36, 1.0),
        ("sponza", 66_450, 2.5),
        ("sibenik", 76_529, 3.0),
        ("conference", 69_047, 2.0),
    ] {
        let scene = Scene::load(shared(&format!("scenes/{name}.toml"))).unwrap();
        assert_eq!(scene.warnings(), [""; 0]);
        // A few triangles in the larger files have no area.
        let kept = scene.geometry.triangles.len();
        assert!(kept <= triangles && kept * 100 >= triangles * 99, "{name}: {kept}");
        assert_eq!((scene.exposure, scene.duration(), scene.is_animated()), (exposure, 4.0, false));
        for material in &scene.materials {
            assert_eq!((material.alpha, material.specular), (Alpha::Opaque, glam::Vec3::ZERO));
        }
    }
}
