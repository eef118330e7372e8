//! Motion vectors and carried thresholds.

use super::*;

/// Each pixel's offset to its previous place, and whether it was disoccluded.
fn motion(studio: &Studio) -> Vec<(Vec2, bool)> {
    let words = gpu().download_texture::<i32>(&studio.view.motion().vectors).unwrap();
    words
        .iter()
        .map(|word| {
            (Vec2::new((word << 17 >> 17) as f32, (word << 2 >> 17) as f32) / 16.0, *word < 0)
        })
        .collect()
}

/// Each stands for 2x2 pixels.
fn carried_thresholds(studio: &Studio) -> Vec<f32> {
    gpu().download_texture(&studio.view.thresholds().carried).unwrap()
}

/// A wall at z = 0 and a card before it at z = 1, which moves right at 1 unit a second.
fn wall_and_card() -> Studio {
    let mut builder = SceneBuilder::default();
    let material = matte(&mut builder, 0.5, 0.0);
    builder.mesh(wall(Vec3::ZERO, 4.0), material);
    builder.moving_mesh(wall(Vec3::Z, 0.25), material, &[(0.0, Vec3::ZERO), (1.0, Vec3::X)]);
    Studio::new(builder, Indirect::Off)
}

const ROW: usize = 16 * 48;

#[test]
fn a_moving_camera_gives_parallax() {
    let mut studio = wall_and_card();
    studio.frame(camera_at(0.0, 0.0, 2.0), 0.0);
    assert!(motion(&studio).iter().all(|&vector| vector == (Vec2::ZERO, true)));

    studio.frame(camera_at(0.125, 0.046_875, 2.0), 0.0);
    let vectors = motion(&studio);
    assert_eq!(vectors[ROW + 4], (Vec2::new(2.0, -0.75), false));
    assert_eq!(vectors[ROW + 20], (Vec2::new(4.0, -1.5), false));
    assert!(vectors[ROW + 47].1, "this was off screen");
}

#[test]
fn vectors_and_thresholds_follow_a_moving_object() {
    let mut studio = wall_and_card();
    let camera = camera_at(0.0, 0.0, 2.0);
    studio.frame(camera, 0.0);
    let numbered: Vec<f32> = (1..=12 * 8).map(|pixel| pixel as f32).collect();
    gpu().write_texture(&studio.view.thresholds().next, &numbered);

    // The card covered columns 16 to 31, and now covers 20 to 35.
    studio.frame(camera, 0.125);
    let (vectors, carried) = (motion(&studio), carried_thresholds(&studio));
    for column in 0..48 {
        let threshold = 4 * 12 + column / 4;
        let expected = match column {
            16..20 => (Vec2::ZERO, true, 0.0),
            20..36 => (Vec2::new(-4.0, 0.0), false, numbered[threshold - 1]),
            _ => (Vec2::ZERO, false, numbered[threshold]),
        };
        assert_eq!(
            (vectors[ROW + column].0, vectors[ROW + column].1, carried[threshold]),
            expected,
            "column {column}"
        );
    }

    studio.view.forget_history();
    studio.frame(camera, 0.125);
    assert!(carried_thresholds(&studio).iter().all(|&threshold| threshold == 0.0));
}

#[test]
fn the_sky_moves_only_when_the_camera_turns() {
    let mut studio = wall_and_card();
    let looking_away =
        |x: f64, turn: f64| Camera { target: [x + turn, 0.0, 3.0], ..camera_at(x, 0.0, 2.0) };
    studio.frame(looking_away(0.0, 0.0), 0.0);
    studio.frame(looking_away(1.0, 0.0), 0.0);
    assert_eq!(motion(&studio)[ROW + 24], (Vec2::ZERO, false));
    studio.frame(looking_away(1.0, -1.0 / 32.0), 0.0);
    assert_eq!(motion(&studio)[ROW + 24], (Vec2::X, false));
}
