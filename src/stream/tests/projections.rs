//! Streams through orthographic cameras and near planes.

use super::*;

/// It turns around the room from outside, and its near plane takes the roof and the front wall away.
const PLAN: &str = "[camera]\nprojection = 'orthographic'\nheight = 4\nnear = 7.9\nkeys = [
    { time = 0, position = [1, 6, 6], target = [0, 0.3, 0] },
    { time = 6, position = [2.5, 6, 5.6], target = [0.3, 0.3, 0] }]\n";

#[test]
fn an_orthographic_stream_keeps_pixels_where_fresh_ones_would_be() {
    let scene = format!("{LAMP}{PLAN}");
    let [kept, fresh] =
        [true, false].map(|reuse| frames(&mut open_with(&stage(&scene), 28, reuse), 0..16));
    let shaded = kept[1..].iter().map(|it| it.stats.shaded).sum::<f64>() / 15.0;
    assert!(shaded < 0.4, "{shaded}");
    assert!(psnr(&fresh[0], &fresh[15]) < 28.0, "the picture must move");
    for (kept, fresh) in kept.iter().zip(&fresh) {
        assert!(psnr(kept, fresh) > 41.0, "frame {}: {} dB", kept.stats.frame, psnr(kept, fresh));
    }
}

#[test]
fn picks_follow_parallel_rays_from_the_near_plane() {
    let stage = stage(&format!("{LAMP}{CAMERA}"));
    let above = Camera::new([0.0, 1e4, 0.0], [0.0; 3], 40.0);
    let camera = Camera { projection: crate::Projection::Orthographic { height: 3.0 }, ..above };
    for (near, height) in [(0.0, 4.0), (1e4 - 3.0, 0.0)] {
        let pick = stage
            .pick(&Camera { near, ..camera }, 0.0, SIZE, glam::vec2(0.75, 0.25))
            .unwrap()
            .unwrap();
        let expected = glam::dvec3(1.0, height, -0.75);
        assert!(pick.position.abs_diff_eq(expected, 1e-4), "{pick:?}");
    }
}
