//! Pixels and records are kept while they are good enough, and no longer.

use super::*;

const SLIDING_BLOCK: &str =
    "keys = [{ time = 0, position = [-0.8, 0, 0] }, { time = 8, position = [0.8, 0, 0] }]\n";

/// The camera walks sideways by about half a pixel a frame.
const WALK: &str = "[camera]\nfov_y = 60\nkeys = [
    { time = 0, position = [-0.5, 1, 1.9], target = [-0.5, 0.7, 0] },
    { time = 12, position = [1, 1, 1.9], target = [1, 0.7, 0] }]\n";

/// The same frames with reuse and without.
fn with_and_without(scene: &str, qp: u8, count: u32) -> [Vec<Frame>; 2] {
    [true, false].map(|reuse| frames(&mut open_with(&stage(scene), qp, reuse), 0..count))
}

fn mean(frames: &[Frame], value: impl Fn(&FrameStats) -> f64) -> f64 {
    frames.iter().map(|frame| value(&frame.stats)).sum::<f64>() / frames.len() as f64
}

fn pixels_further_than(codes: u8, first: &Frame, second: &Frame) -> usize {
    luma(first).iter().zip(luma(second)).filter(|(a, b)| a.abs_diff(**b) > codes).count()
}

#[test]
fn a_coarser_quantiser_does_less_work() {
    let work = |scene: String, value: fn(&FrameStats) -> f64| {
        [18, 28, 38].map(|qp| mean(&frames(&mut open(&stage(&scene), qp), 0..12)[2..], value))
    };
    let rays = work(format!("{SLIDING_BLOCK}{LAMP}{WALK}"), |it| it.shadow_rays as f64);
    assert!(rays.is_sorted_by(|fine, coarse| *coarse < 0.6 * fine), "{rays:?}");
    // A block that moves, and its shadow's edge, are shaded at any quantiser.
    let shaded = work(format!("{LAMP}{WALK}"), |it| it.shaded);
    assert!(shaded.is_sorted_by(|fine, coarse| *coarse < 0.9 * fine), "{shaded:?}");
}

#[test]
fn kept_pixels_do_not_drift_from_fresh_ones() {
    let [kept, fresh] = with_and_without(&format!("{LAMP}{WALK}"), 28, 100);
    assert!(mean(&kept[1..], |it| it.shaded) < 0.35, "{}", mean(&kept[1..], |it| it.shaded));
    assert_eq!(mean(&fresh, |it| it.shaded), 1.0);
    for (kept, fresh) in kept.iter().zip(&fresh) {
        assert!(psnr(kept, fresh) > 43.0, "frame {}: {} dB", kept.stats.frame, psnr(kept, fresh));
    }
}

#[test]
fn moving_shadows_do_not_lag() {
    let travelling = "keys = [{ time = 0, position = [0.3, 1.6, 0.5] }, \
                      { time = 4, position = [-0.9, 1.6, 0.5] }]\n";
    for scene in [format!("{SLIDING_BLOCK}{LAMP}{CAMERA}"), format!("{LAMP}{travelling}{CAMERA}")] {
        let [kept, fresh] = with_and_without(&scene, 28, 20);
        assert!(mean(&kept[1..], |it| it.shaded) < 0.9);
        for (kept, fresh) in kept.iter().zip(&fresh) {
            // A shadow is 30 codes deep, so no edge trails by as much as a pixel.
            let wrong = [12, 22].map(|codes| pixels_further_than(codes, kept, fresh));
            let (frame, decibels) = (kept.stats.frame, psnr(kept, fresh));
            assert!(wrong[0] <= 3 && wrong[1] == 0, "frame {frame}: {wrong:?}");
            assert!(decibels > 46.0, "frame {frame}: {decibels} dB");
        }
    }
}

#[test]
fn highlights_follow_the_camera() {
    let polished =
        "material = [{ color = [0.05, 0.05, 0.05], roughness = 0.25, metallic = 0.5 }]\n";
    let lamp = "[[light]]\ntype = 'point'\nposition = [0, 0.1, 1.9]\nintensity = 6\n";
    let close = "[camera]\nkeys = [{ time = 0, position = [-0.3, 0.4, 1.2], target = [0, 0.3, 0] }, \
                 { time = 3, position = [0.3, 0.4, 1.2], target = [0, 0.3, 0] }]\n";
    let [kept, fresh] = with_and_without(&format!("{polished}{lamp}{close}"), 32, 24);
    for (kept, fresh) in kept.iter().zip(&fresh) {
        assert!(psnr(kept, fresh) > 39.0, "frame {}: {} dB", kept.stats.frame, psnr(kept, fresh));
    }
}

#[test]
fn the_reflection_of_a_moving_block_does_not_lag() {
    let red = "material = [{ color = [0.9, 0.1, 0.1] }]\n";
    let floor = "[[model]]\nfile = 'cube.obj'\nscale = [1.9, 0.01, 1.9]\n\
                 material = [{ color = 0.05, roughness = 0.15, metallic = 0.5 }]\n";
    let [kept, fresh] =
        with_and_without(&format!("{SLIDING_BLOCK}{red}{floor}{LAMP}{CAMERA}"), 28, 20);
    for (kept, fresh) in kept.iter().zip(&fresh) {
        let (frame, wrong) = (kept.stats.frame, pixels_further_than(12, kept, fresh));
        assert!(
            wrong <= 6 && psnr(kept, fresh) > 44.0,
            "frame {frame}: {wrong}, {} dB",
            psnr(kept, fresh)
        );
    }
}

#[test]
fn a_cut_and_a_falling_quantiser_bring_the_shading_back_at_once() {
    let mut stream = open(&stage(&format!("{LAMP}{WALK}")), 44);
    let coarse = frames(&mut stream, 0..8).remove(7).stats.shaded;
    stream.set_rate(Rate::Qp(10)).unwrap();
    let fine = frames(&mut stream, 8..9).remove(0).stats;
    assert!(coarse < 0.2 && fine.shaded > 0.95 && fine.cuts > 100, "{coarse}, then {fine:?}");
    stream.cut();
    assert_eq!(frames(&mut stream, 9..10)[0].stats.shaded, 1.0);
}

#[test]
fn the_papers_thresholds_keep_no_pixels() {
    let mut stream = open(&stage(&format!("{LAMP}{CAMERA}")), 38);
    stream.set_threshold(Threshold::Paper).unwrap();
    assert_eq!(mean(&frames(&mut stream, 0..3), |it| it.shaded), 1.0);
}

#[test]
fn a_fading_lamp_keeps_its_records_and_a_tinted_one_renews_them() {
    let film = |last_key: &str| {
        let first_key = "time = 0, strength = 1, intensity = [2, 2, 2]";
        let scene =
            format!("{LAMP}keys = [{{ {first_key} }}, {{ time = 3, {last_key} }}]\n{CAMERA}");
        let running = frames(&mut open(&stage(&scene), 28), 0..20);
        let fresh = frames(&mut open(&stage(&scene), 28), 19..20).remove(0);
        let [last, fresh] = [&running[19], &fresh].map(|frame| frame.source.as_ref().unwrap());
        let decibels = crate::likeness::psnr(last, fresh);
        assert!(decibels > 44.0, "{last_key}: {decibels} dB");
        mean(&running[4..], |it| it.cuts as f64) / running[0].stats.cuts as f64
    };
    assert!(film("strength = 0") < 0.05);
    // This has the same luminance.
    assert!(film("intensity = [0.2, 2.3, 4.3]") > 0.05);
}

#[test]
fn viewers_that_take_turns_each_see_the_light_change() {
    let scene = format!("{SLIDING_BLOCK}{LAMP}{CAMERA}");
    let shared = stage(&scene);
    let (mut quick, mut slow) = (open(&shared, 28), open(&shared, 28));
    let mut last = None;
    for frame in 0..31 {
        frames(&mut quick, frame..frame + 1);
        if frame % 3 == 0 {
            last = frames(&mut slow, frame..frame + 1).pop();
        }
    }
    let fresh = frames(&mut open(&stage(&scene), 28), 30..31).remove(0);
    let decibels = psnr(&last.unwrap(), &fresh);
    assert!(decibels > 40.0, "{decibels} dB");
}

#[test]
fn shadows_that_need_no_ray_stay_where_rays_find_them() {
    // A slat a few pixels wide casts its shadow across the floor, from either of two lamps.
    let slat =
        "[[model]]\nfile = 'cube.obj'\nscale = [0.03, 0.01, 1.5]\nposition = [0.2, 0.7, 0]\n";
    let other = "[[light]]\ntype = 'point'\nposition = [-0.9, 1.5, 0]\nintensity = 2\n";
    let [kept, fresh] = with_and_without(&format!("{slat}{LAMP}{other}{WALK}"), 28, 60);
    for (kept, fresh) in kept.iter().zip(&fresh) {
        let wrong = pixels_further_than(12, kept, fresh);
        assert!(wrong <= 3, "frame {}: {wrong}", kept.stats.frame);
    }
    let blocks = [mean(&kept[1..], |it| it.thinned_blocks), mean(&kept[1..], |it| it.full_blocks)];
    assert!(blocks[0] > 0.0 && blocks[0] + blocks[1] < 0.9, "{blocks:?}");
    assert_eq!(mean(&fresh, |it| it.full_blocks), 1.0);
}

#[test]
fn the_budget_follows_the_encoder_whether_or_not_frames_overlap() {
    let scene = format!("{LAMP}{WALK}");
    let apart = frames(&mut open(&stage(&scene), 36), 0..16);
    let [first, last] = [1, 15].map(|frame| apart[frame].stats.mean_threshold);
    assert!(last < 0.85 * first, "plain walls lose little in coding: {first}, then {last}");

    let mut stream = open(&stage(&scene), 36);
    for number in 0..apart.len() {
        let seconds = number as f64 / 10.0;
        stream.begin_frame(&stream.stage.scene().camera(seconds), seconds).unwrap();
        if let Some(earlier) = number.checked_sub(1) {
            assert_eq!(stream.end_frame().unwrap().packet.data, apart[earlier].packet.data);
        }
    }
}
