//! Cameras that run into surfaces.

use glam::{DQuat, DVec3, Vec3};
use proptest::prelude::*;

use crate::scene::ray_caster::RayCaster;
use crate::scene::{Material, Mesh, SceneBuilder};
use crate::serve::state::collision::Obstacles;
use crate::{Camera, Scene};

const HALF_ROOM: DVec3 = DVec3::new(2.0, 1.0, 3.0);

fn shared() -> Obstacles {
    let mut builder = SceneBuilder::default();
    let (material, half) = (builder.material(Material::default()), HALF_ROOM.as_vec3());
    builder.mesh(Mesh::cuboid(-half, half).inside_out(), material);
    Obstacles::new(&builder.build_unstaged().unwrap())
}

fn looking_in(position: impl Into<[f64; 3]>) -> Camera {
    Camera::new(position.into(), [0.0; 3], 50.0)
}

proptest! {
    #![proptest_config(super::seeded(300))]

    #[test]
    fn no_moves_leave_a_closed_room(goals in prop::collection::vec([-9.0..9.0, -9.0..9.0, -9.0..9.0f64], 1..8)) {
        let (shared, mut camera) = (shared(), looking_in([0.0, 0.0, 2.5]));
        for goal in goals {
            camera = shared.sweep(&camera, &looking_in(goal));
            prop_assert!(DVec3::from(camera.position).abs().cmplt(HALF_ROOM).all(), "{camera:?}");
        }
    }
}

#[test]
fn a_free_move_is_exact_and_a_blocked_one_slides() {
    let (shared, start) = (shared(), looking_in([0.0, 0.0, 2.5]));
    let free = looking_in([1.0, 0.3, -2.0]);
    assert_eq!(shared.sweep(&start, &free), free);
    let slid = DVec3::from(shared.sweep(&start, &looking_in([2.4, 0.0, 0.7])).position);
    assert!(slid.abs_diff_eq(DVec3::new(1.9, 0.0, 0.7), 1e-3), "{slid}");
}

#[test]
fn an_orbit_of_the_built_in_scene_passes_through_nothing() {
    let scene = Scene::built_in();
    let (obstacles, caster, home) =
        (Obstacles::new(&scene), RayCaster::new(&scene), scene.camera(0.0));
    let (target, eye) = (DVec3::from(home.target), DVec3::from(home.position));
    let local = |camera: &Camera| (DVec3::from(camera.position) - scene.origin).as_vec3();
    let mut held_back = 0;
    for way in [-1.0, 1.0] {
        let mut camera = home;
        for degrees in 1..=90 {
            let turn = DQuat::from_rotation_y(way * f64::from(degrees).to_radians());
            let wanted = Camera { position: (target + turn * (eye - target)).into(), ..home };
            let next = obstacles.sweep(&camera, &wanted);
            let (from, step): (Vec3, Vec3) = (local(&camera), local(&next) - local(&camera));
            let hit = step.try_normalize().and_then(|way| caster.cast(from, way));
            assert!(hit.is_none_or(|hit| hit.point.distance(from) > step.length()), "{degrees}");
            held_back += usize::from(next != wanted);
            camera = next;
        }
    }
    assert!(held_back > 0);
}
