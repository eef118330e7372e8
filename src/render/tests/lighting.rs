//! Whole pictures against analytic answers.

use std::f32::consts::PI;

use super::*;
use crate::scene::Light;

const SHARED_RAYS: Accuracy = Accuracy::sharing_rays(0.02);

/// Every surface emits 1, so radiance is 1 / (1 - albedo) everywhere, whatever the shape.
fn furnace(albedo: f32) -> SceneBuilder {
    let mut builder = SceneBuilder::default();
    let material = matte(&mut builder, albedo, 1.0);
    builder.mesh(
        Mesh::cuboid(Vec3::new(-1.0, -0.8, -1.0), Vec3::new(1.0, 0.8, 2.5)).inside_out(),
        material,
    );
    builder.mesh(Mesh::cuboid(Vec3::new(-0.6, -0.5, -0.5), Vec3::new(-0.1, 0.1, 0.2)), material);
    builder
}

#[test]
fn a_furnace_gives_its_analytic_answer() {
    for (albedo, indirect, accuracy) in [
        (0.5, Indirect::Pixel, ONE_PERCENT),
        (0.5, Indirect::Pixel, SHARED_RAYS),
        (0.5, Indirect::Cache, SHARED_RAYS),
        (0.8, Indirect::Cache, ONE_PERCENT),
    ] {
        let mut studio = Studio { accuracy, ..Studio::new(furnace(albedo), indirect) };
        let picture = studio.frame(camera_at(0.0, 0.0, 2.0), 0.0);
        let errors: Vec<f32> = picture.iter().map(|pixel| pixel.y * (1.0 - albedo) - 1.0).collect();
        let bias = errors.iter().sum::<f32>() / errors.len() as f32;
        let spread =
            (errors.iter().map(|error| error * error).sum::<f32>() / errors.len() as f32).sqrt();
        assert!(
            bias.abs() < 0.02 && spread < 0.06,
            "{albedo} {indirect:?}: bias {bias}, spread {spread}"
        );
    }
}

#[test]
fn a_threshold_that_is_too_fine_gives_nearly_the_largest_cut() {
    for relative_error in [1e-3, 1e-5] {
        let accuracy = Accuracy::plain(relative_error);
        let mut studio = Studio { accuracy, ..Studio::new(furnace(0.5), Indirect::Pixel) };
        studio.frame(camera_at(0.0, 0.0, 2.0), 0.0);
        let CutTotals { cuts, clusters, .. } = studio.totals();
        assert!((850..=1000).contains(&(clusters / cuts)), "{}", clusters / cuts);
    }
}

#[test]
fn without_bounces_a_furnace_reflects_once() {
    let picture = Studio::new(furnace(0.5), Indirect::Off).frame(camera_at(0.0, 0.0, 2.0), 0.0);
    assert!((mean(&picture).y - 1.5).abs() < 0.03, "{}", mean(&picture));
}

#[test]
fn a_convex_object_under_a_uniform_sky_shows_its_albedo() {
    let mut builder = SceneBuilder::default();
    let material = matte(&mut builder, 0.6, 0.0);
    builder.mesh(Mesh::cuboid(Vec3::splat(-0.5), Vec3::splat(0.5)), material);
    builder.sky(Vec3::new(1.0, 2.0, 3.0));
    let picture = Studio::new(builder, Indirect::Cache).frame(camera_at(0.0, 0.0, 2.0), 0.0);
    assert_eq!(picture[0], Vec3::new(1.0, 2.0, 3.0));
    assert!(picture[16 * 48 + 24].abs_diff_eq(0.6 * picture[0], 0.06), "{}", picture[16 * 48 + 24]);
}

#[test]
fn lamps_follow_their_formulas() {
    let (position, strength) = (Vec3::new(0.3, 0.2, 1.0), Vec3::new(3.0, 2.0, 1.0));
    let slant = Vec3::new(0.6, 0.0, -0.8);
    let from_point =
        |at: Vec3| strength * (position - at).normalize().z / position.distance_squared(at);
    let in_cone = |at: Vec3| (((position - at).normalize().z - 0.7) / 0.2).clamp(0.0, 1.0).powi(2);
    let spot = Light::Spot {
        position,
        direction: Vec3::NEG_Z,
        intensity: strength,
        cos_inner: 0.9,
        cos_outer: 0.7,
    };
    let cases: [(Light, &dyn Fn(Vec3) -> Vec3); 3] = [
        (Light::Point { position, intensity: strength }, &from_point),
        (spot, &|at| from_point(at) * in_cone(at)),
        (Light::Directional { direction: slant, irradiance: strength }, &|_| 0.8 * strength),
    ];
    for (light, irradiance) in cases {
        let mut builder = SceneBuilder::default();
        let material = matte(&mut builder, 0.5, 0.0);
        builder.mesh(wall(Vec3::ZERO, 2.0), material);
        builder.light(light);
        for (pixel, seen) in Studio::new(builder, Indirect::Off)
            .frame(camera_at(0.0, 0.0, 2.0), 0.0)
            .into_iter()
            .enumerate()
        {
            let expected = 0.5 / PI * irradiance(on_wall(pixel));
            assert!(
                seen.abs_diff_eq(expected, 2e-3),
                "{light:?} at {pixel}: {seen}, not {expected}"
            );
        }
    }
}

#[test]
fn a_shadow_falls_where_geometry_says_and_follows_its_caster() {
    let mut builder = SceneBuilder::default();
    let material = matte(&mut builder, 0.5, 0.0);
    builder.mesh(wall(Vec3::ZERO, 2.0), material);
    // Behind the camera, half way to the lamp.
    builder.moving_mesh(
        wall(Vec3::Z * 3.0, 0.25),
        material,
        &[(0.0, Vec3::ZERO), (1.0, Vec3::X * 0.4)],
    );
    builder.light(Light::Point { position: Vec3::Z * 6.0, intensity: Vec3::splat(100.0) });
    let mut studio = Studio::new(builder, Indirect::Off);
    for (seconds, middle) in [(0.0, 0.0), (0.5, 0.4)] {
        for (pixel, seen) in studio.frame(camera_at(0.0, 0.0, 2.0), seconds).into_iter().enumerate()
        {
            let beyond_edge = (on_wall(pixel) - Vec3::X * middle).abs().max_element() - 0.5;
            assert!(
                beyond_edge.abs() < 0.08
                    || (seen.x > 0.35) == (beyond_edge > 0.0) && (seen.x > 0.35 || seen.x == 0.0),
                "{pixel}: {seen}"
            );
        }
    }
}

/// Two rooms side by side, with a lamp in the left one.
fn two_rooms(scale: f32) -> SceneBuilder {
    let mut builder = SceneBuilder::default();
    let material = matte(&mut builder, 0.7, 0.0);
    builder.mesh(
        Mesh::cuboid(scale * Vec3::new(-2.0, -1.0, -1.0), scale * Vec3::new(2.0, 1.0, 2.5))
            .inside_out(),
        material,
    );
    builder.mesh(
        Mesh::cuboid(scale * Vec3::new(0.5, -1.2, -1.2), scale * Vec3::new(0.56, 1.2, 2.7)),
        material,
    );
    builder.light(Light::Point {
        position: scale * Vec3::new(-0.7, 0.5, 0.3),
        intensity: Vec3::splat(scale * scale),
    });
    builder
}

#[test]
fn no_light_leaks_through_a_wall() {
    let mut studio =
        Studio { accuracy: SHARED_RAYS, ..Studio::new(two_rooms(1.0), Indirect::Cache) };
    let lit = mean(&studio.frame(camera_at(-0.7, 0.0, 2.0), 0.0)).y;
    studio.view.forget_history();
    let dark = mean(&studio.frame(camera_at(1.2, 0.0, 2.0), 0.0)).y;
    assert!(lit > 0.1 && dark < 0.002 * lit, "{dark} beside {lit}");
}

#[test]
fn the_unit_of_length_changes_nothing() {
    let picture = |scale: f32| {
        let camera = camera_at(-0.7 * f64::from(scale), 0.0, 2.0 * f64::from(scale));
        Studio::new(two_rooms(scale), Indirect::Cache).frame(camera, 0.0)
    };
    let original = picture(1.0);
    // A power of two is exact in floating point.
    assert_eq!(picture(128.0), original);
    for scale in [0.01, 100.0] {
        let errors: Vec<Vec3> = picture(scale)
            .iter()
            .zip(&original)
            .map(|(scaled, plain)| (scaled / plain - 1.0).abs())
            .collect();
        assert!(mean(&errors).y < 0.02, "{scale}: {}", mean(&errors));
    }
}

#[test]
fn the_cache_agrees_with_the_exact_mode_and_is_kept() {
    let camera = camera_at(-0.7, 0.0, 2.0);
    let mut exact = Studio::new(two_rooms(1.0), Indirect::Pixel);
    let mut cached = Studio::new(two_rooms(1.0), Indirect::Cache);
    let pictures = [exact.frame(camera, 0.0), cached.frame(camera, 0.0)];
    let errors: Vec<Vec3> = pictures[0]
        .iter()
        .zip(&pictures[1])
        .map(|(exact, cached)| (cached / exact - 1.0).abs())
        .collect();
    assert!(mean(&errors).y < 0.05, "{}", mean(&errors));
    let first_cuts = cached.totals().cuts;
    assert!(first_cuts > 20 && first_cuts * 5 < exact.totals().cuts);

    // Records belong to the scene, so another view finds them.
    cached.view =
        View::new(&cached.world.resources(), SIZE, ToneMap::Clip, Purpose::StreamWithoutReuse)
            .unwrap();
    cached.frame(camera, 0.0);
    assert!(cached.totals().cuts * 10 < first_cuts, "{} after {first_cuts}", cached.totals().cuts);
}

#[test]
fn a_cut_never_exceeds_a_thousand_clusters_and_stays_unbiased() {
    let mut studio = Studio::new(furnace(0.5), Indirect::Pixel);
    studio.accuracy.relative_error = 1e-7;
    let picture = studio.frame(camera_at(0.0, 0.0, 2.0), 0.0);
    let totals = studio.totals();
    assert!((300..=1000).contains(&(totals.clusters / totals.cuts)), "{totals:?}");
    assert!((mean(&picture).y - 2.0).abs() < 0.04, "{}", mean(&picture));
}
