//! Small things on vast ground, thin walls, windows and slats, against analytic answers.

use std::f32::consts::PI;

use super::*;
use crate::scene::Light;

const SHARED_RAYS: Accuracy = Accuracy::sharing_rays(0.01);

/// Four walls of no thickness that stand on z = 0, and a roof at z = 3.
fn add_hut(builder: &mut SceneBuilder, material: u32) {
    let corners =
        [[-1.4, -1.4], [1.4, -1.4], [1.4, 1.4], [-1.4, 1.4], [-1.4, -1.4]].map(Vec2::from);
    for side in corners.windows(2) {
        let [a, b] = [side[0], side[1]];
        builder.mesh(
            Mesh::quad([a.extend(0.0), b.extend(0.0), b.extend(3.0), a.extend(3.0)]),
            material,
        );
    }
    builder.mesh(wall(Vec3::Z * 3.0, 1.4), material);
}

/// The relative root mean square difference from `expected`.
fn spread(picture: &[Vec3], expected: f32) -> f32 {
    let errors = picture.iter().map(|pixel| (pixel.y / expected - 1.0).powi(2));
    (errors.sum::<f32>() / picture.len() as f32).sqrt()
}

fn picture(mut builder: SceneBuilder, indirect: Indirect) -> Vec<Vec3> {
    let camera = camera_at(0.0, 0.0, 2.0);
    builder.camera(camera);
    let studio = Studio::new(builder, indirect);
    let view = View::new(&studio.world.resources(), SIZE, ToneMap::Clip, Purpose::Still).unwrap();
    Studio { accuracy: SHARED_RAYS, view, ..studio }.frame(camera, 0.0)
}

#[test]
fn a_small_shadow_on_vast_ground_is_sharp_and_in_its_place() {
    for half_side in [5.0, 500.0] {
        let mut builder = SceneBuilder::default();
        let material = matte(&mut builder, 0.5, 0.0);
        builder.mesh(wall(Vec3::ZERO, half_side), material);
        // Out of sight. A low sun lays its shadow on the middle of the picture.
        builder.mesh(wall(Vec3::new(-3.0, 0.0, 1.0), 0.25), material);
        let direction = Vec3::new(3.0, 0.0, -1.0).normalize();
        builder.light(Light::Directional {
            direction,
            irradiance: Vec3::splat(2.0 * PI / -direction.z),
        });
        for (pixel, seen) in picture(builder, Indirect::Off).into_iter().enumerate() {
            let expected = f32::from(on_wall(pixel).abs().max_element() > 0.25);
            assert!((seen.y - expected).abs() < 0.3, "{half_side}, pixel {pixel}: {seen}");
        }
    }
}

#[test]
fn no_daylight_passes_thin_walls_or_their_joins() {
    for half_side in [4.0, 100.0] {
        let mut builder = SceneBuilder::default();
        let material = matte(&mut builder, 0.7, 0.0);
        builder.mesh(wall(Vec3::ZERO, half_side), material);
        add_hut(&mut builder, material);
        let direction = Vec3::new(1.0, 0.4, -0.7).normalize();
        builder.light(Light::Directional { direction, irradiance: Vec3::splat(10.0) });
        builder.sky(Vec3::ONE);
        let brightest = picture(builder, Indirect::Cache).iter().map(|it| it.y).fold(0.0, f32::max);
        assert!(brightest < 0.003, "{half_side}: {brightest}");
    }
}

/// A sphere's inside lights itself evenly, so all that a hole lets in gives one known irradiance.
#[test]
fn a_room_with_a_small_window_gets_its_light_on_any_ground_and_with_any_anchors() {
    let (radius, hole, albedo) = (2.5f32, 0.16f32, 0.7);
    let center = Vec3::Z * 1.5;
    for (half_side, anchors) in [(3.0, 4096), (300.0, 4096), (300.0, 32_768)] {
        let mut builder = SceneBuilder::default();
        let (material, black) = (matte(&mut builder, albedo, 0.0), matte(&mut builder, 0.0, 0.0));
        let point = |at: Vec2| {
            let (polar, turn) = (hole + at.y * (PI - hole), Vec2::from_angle(2.0 * PI * at.x));
            let outward = (turn * polar.sin()).extend(polar.cos());
            (center + radius * outward, -outward)
        };
        builder.mesh(Mesh::surface([48, 32], point), material);
        builder.mesh(wall(Vec3::Z * -1.1, half_side), black);
        builder.sky(Vec3::splat(100.0));
        let camera = camera_at(0.0, 0.0, 2.0);
        builder.camera(camera);
        let lighting = Lighting { anchors: Some(anchors), ..Lighting::default() };
        let mut studio = Studio {
            accuracy: SHARED_RAYS,
            ..Studio::lit(builder.build_unstaged().unwrap(), &lighting)
        };
        let picture = studio.frame(camera, 0.0);

        let open = 0.5 * (1.0 - hole.cos());
        let expected = 100.0 * albedo * open / (1.0 - albedo * (1.0 - open));
        let spread = spread(&picture, expected);
        assert!(
            spread < 0.06,
            "{half_side}, {anchors}: {spread} about {}, not {expected}",
            mean(&picture)
        );
    }
}

/// In a furnace every surface has the same radiance, however it is folded.
#[test]
fn slats_finer_than_the_anchors_are_evenly_lit() {
    let mut builder = SceneBuilder::default();
    let material = matte(&mut builder, 0.7, 1.0);
    builder
        .mesh(Mesh::cuboid(Vec3::new(-3.0, -3.0, -0.2), Vec3::splat(3.0)).inside_out(), material);
    let white = matte(&mut builder, 0.97, 0.0);
    for slat in 0..30 {
        let x = 0.1 * slat as f32 - 1.5;
        builder.mesh(
            Mesh::quad(
                [[x, -1.2, 0.0], [x + 0.09, -1.2, 0.09], [x + 0.09, 1.2, 0.09], [x, 1.2, 0.0]]
                    .map(Vec3::from),
            ),
            white,
        );
    }
    let picture = picture(builder, Indirect::Cache);
    let middle = mean(&picture).y;
    let spread = spread(&picture, middle);
    assert!((0.3 * middle - 0.95).abs() < 0.07 && spread < 0.06, "{middle}, {spread}");
}

/// White beams on a white floor, seen from high up in a furnace. `period` and `gap` are in pixels.
/// Each beam's inner foot hides a column of samples, by less than the rasteriser's rounding.
fn beams(period: usize, gap: f32, height: f32, anchors: u32) -> Vec<Vec3> {
    let mut builder = SceneBuilder::default();
    let glowing = matte(&mut builder, 0.7, 1.0);
    let room = Mesh::cuboid(Vec3::new(-3.0, -3.0, -0.2), Vec3::new(3.0, 3.0, 17.0));
    builder.mesh(room.inside_out(), glowing);
    let white = matte(&mut builder, 0.97, 0.0);
    builder.mesh(wall(Vec3::ZERO, 2.0), white);
    for column in (1..24).step_by(period) {
        let inner = (column as f32 + 0.125 - 1.0 / 1024.0) / 16.0;
        let outer = inner + (period as f32 - gap) / 16.0;
        for [left, right] in [[inner, outer], [-outer, -inner]] {
            let beam = Mesh::cuboid(Vec3::new(left, -1.5, 0.0), Vec3::new(right, 1.5, height));
            builder.mesh(beam, white);
        }
    }
    let camera = Camera::new([0.0, 0.0, 16.0], [0.0; 3], 2.0 * 0.0625f64.atan().to_degrees());
    builder.camera(camera);
    let lighting = Lighting { anchors: Some(anchors), ..Lighting::default() };
    let studio = Studio::lit(builder.build_unstaged().unwrap(), &lighting);
    Studio { accuracy: SHARED_RAYS, ..studio }.frame(camera, 0.0)
}

#[test]
fn no_darkness_spreads_from_inside_a_beam() {
    for (period, gap, height) in [(7, 2.0, 0.25), (5, 1.0, 0.25), (3, 0.6, 0.1)] {
        let picture = beams(period, gap, height, 4096);
        let darkest = picture.iter().map(|pixel| pixel.y).fold(f32::MAX, f32::min);
        let share = darkest / mean(&picture).y;
        assert!(share > 0.7, "{period}, {gap}, {height}: {share}");
    }
}

/// Photons bounce many times in the gaps, and each search for an anchor there is long.
#[test]
fn photons_in_narrow_gaps_stay_within_what_a_kernel_may_do() {
    let share = 0.3 * mean(&beams(7, 0.3, 0.25, 32_768)).y;
    assert!((share - 0.95).abs() < 0.05, "{share}");
}

#[test]
fn a_thin_shadow_of_a_panel_survives_the_cache() {
    let scene = || {
        let mut builder = SceneBuilder::default();
        let (grey, glowing) = (matte(&mut builder, 0.5, 0.0), matte(&mut builder, 0.0, 200.0));
        builder.mesh(wall(Vec3::ZERO, 3.0), grey);
        builder.mesh(Mesh::cuboid(Vec3::new(-0.5, -0.5, 0.0), Vec3::new(0.0, 0.5, 0.4)), grey);
        builder.mesh(wall(Vec3::new(-1.0, 0.0, 3.0), 0.2).inside_out(), glowing);
        builder
    };
    let [exact, cached] = [Indirect::Pixel, Indirect::Cache].map(|it| picture(scene(), it));
    // Two pixels wide, beside the box.
    let in_shadow =
        |pixel: &usize| (0.0..0.12).contains(&on_wall(*pixel).x) && on_wall(*pixel).y.abs() < 0.4;
    let lit = exact[16 * 48 + 32].y;
    assert_eq!((0..exact.len()).filter(in_shadow).count(), 24);
    for pixel in (0..exact.len()).filter(in_shadow) {
        assert!(
            exact[pixel].y < 0.4 * lit && (cached[pixel] - exact[pixel]).y.abs() < 0.06 * lit,
            "{pixel}: {} for {}",
            cached[pixel],
            exact[pixel]
        );
    }
}

/// Under an even sky, an endless strip hides half the difference of the sines to its two edges.
#[test]
fn a_thin_shadow_of_the_sky_survives_the_cache() {
    let (half_width, height) = (0.06, 0.1);
    let mut builder = SceneBuilder::default();
    let (grey, black) = (matte(&mut builder, 0.5, 0.0), matte(&mut builder, 0.0, 0.0));
    builder.mesh(wall(Vec3::ZERO, 4.0), grey);
    let corners = [[-1.0, -4.0], [1.0, -4.0], [1.0, 4.0], [-1.0, 4.0]];
    builder.mesh(Mesh::quad(corners.map(|[x, y]| Vec3::new(half_width * x, y, height))), black);
    builder.sky(Vec3::splat(2.0));
    let sine = |x: f32| x / x.hypot(height);
    for (pixel, seen) in picture(builder, Indirect::Cache).into_iter().enumerate() {
        let x = on_wall(pixel).x;
        let expected = 1.0 - 0.5 * (sine(x + half_width) - sine(x - half_width));
        assert!(x.abs() < 0.09 || (seen.y - expected).abs() < 0.07, "{x}: {seen} for {expected}");
    }
}

#[test]
fn a_wall_shows_nothing_of_the_light_on_its_other_side() {
    let mut builder = SceneBuilder::default();
    let (grey, glowing) = (matte(&mut builder, 0.7, 0.0), matte(&mut builder, 0.0, 5.0));
    let upright = |x: f32, side: f32| {
        Mesh::quad(
            [[x, -side, -side], [x, -side, side], [x, side, side], [x, side, -side]]
                .map(Vec3::from),
        )
    };
    builder.mesh(upright(0.0, 1.0), grey);
    builder.mesh(upright(0.5, 0.2), glowing);
    let mut studio = Studio::new(builder, Indirect::Cache);
    let column = |picture: Vec<Vec3>, x: usize| picture[16 * 48 + x].y;
    assert!(column(studio.frame(camera_at(0.3, 0.0, 2.5), 0.0), 19) > 0.1);
    assert!(column(studio.frame(camera_at(-0.3, 0.0, 2.5), 0.0), 28) < 1e-4);
}

#[test]
fn a_viewer_outdoors_changes_nothing_for_one_indoors() {
    let studio = || {
        let mut builder = SceneBuilder::default();
        let material = matte(&mut builder, 0.7, 0.0);
        // The hut hovers, and daylight comes in under its walls.
        builder.mesh(wall(Vec3::Z * -0.2, 50.0), material);
        add_hut(&mut builder, material);
        builder.sky(Vec3::splat(2.0));
        builder.camera(camera_at(0.0, 0.0, 1.0));
        Studio { accuracy: SHARED_RAYS, ..Studio::new(builder, Indirect::Cache) }
    };
    let cameras = [camera_at(0.0, 0.0, 1.0), camera_at(2.0, 0.0, 6.0)];
    let alone = cameras.map(|camera| studio().frame(camera, 0.0));
    let mut shared = studio();
    let mut other =
        View::new(&shared.world.resources(), SIZE, ToneMap::Clip, Purpose::StreamWithoutReuse)
            .unwrap();
    for turn in [1, 0, 1, 0] {
        let picture = shared.frame(cameras[turn], 0.0);
        let level = mean(&alone[turn]).y;
        let differences: Vec<Vec3> =
            picture.iter().zip(&alone[turn]).map(|(a, b)| a - b + level).collect();
        let spread = spread(&differences, level);
        assert!(level > 0.01 && spread < 0.06, "viewer {turn}: {spread} of {level}");
        std::mem::swap(&mut shared.view, &mut other);
    }
}

#[test]
fn a_thousand_lamps_stay_within_what_a_kernel_may_do() {
    let lit_by = |count: usize| {
        let mut builder = SceneBuilder::default();
        let material = matte(&mut builder, 0.6, 0.0);
        builder.mesh(wall(Vec3::ZERO, 2.0), material);
        add_hut(&mut builder, material);
        let light =
            Light::Point { position: Vec3::Z * 2.5, intensity: Vec3::splat(4.0 / count as f32) };
        (0..count).for_each(|_| builder.light(light));
        mean(&picture(builder, Indirect::Cache)).y
    };
    let (one, many) = (lit_by(1), lit_by(1000));
    assert!(one > 0.05 && (many / one - 1.0).abs() < 0.05, "{many} for {one}");
}
