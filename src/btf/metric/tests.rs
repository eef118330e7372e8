use proptest::prelude::*;

use super::*;
use crate::btf::color::{lab_to_rgb, rgb_to_lab};
use crate::btf::testing::*;
use crate::btf::{SaveSettings, random};
use crate::gpu::testing::{gpu, inline_kernel, run};

fn ciede2000(pairs: &[[[f32; 3]; 2]]) -> Vec<f32> {
    let gpu = gpu();
    let padded: Vec<_> = pairs.as_flattened().iter().map(|&[l, a, b]| [l, a, b, 0.0]).collect();
    let colors = gpu.buffer_with("colors", &padded).unwrap();
    let results = gpu.buffer::<f32>("results", pairs.len()).unwrap();
    let text = "#import btf/ciede2000\nvar<storage> colors: array<vec3f>;\n\
                var<storage, read_write> results: array<f32>;\n\
                @compute @workgroup_size(1) fn main(@builtin(global_invocation_id) id: vec3u) {\n\
                results[id.x] = ciede2000(colors[2u * id.x], colors[2u * id.x + 1u]); }";
    let kernel = inline_kernel(&gpu, text, &[("colors", &colors), ("results", &results)]);
    run(&gpu, &kernel, [pairs.len() as u32]);
    gpu.download_buffer(&results).unwrap()
}

#[test]
#[ignore = "reads ../shared"]
fn ciede2000_matches_sharmas_pairs_in_both_orders() {
    let table = in_repository("../shared/data/colour/ciede2000_sharma.csv");
    let (mut pairs, mut expected) = (Vec::new(), Vec::new());
    for line in std::fs::read_to_string(table).unwrap().lines().skip(1) {
        let row: Vec<f32> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        let (first, second) = ([row[1], row[2], row[3]], [row[4], row[5], row[6]]);
        pairs.extend([[first, second], [second, first]]);
        expected.extend([row[7]; 2]);
    }
    assert_eq!(pairs.len(), 2 * 34);
    let error = largest_difference(&ciede2000(&pairs), &expected);
    println!("largest error: {error}");
    assert!(error < 1e-3);
}

proptest! {
    #![proptest_config(seeded(8))]
    #[test]
    fn uniform_btfs_reduce_to_ciede2000(
        colors in prop::array::uniform2(prop::array::uniform3(0.0f32..1.0)),
        size in prop::array::uniform2(1u32..9),
        resolution in prop::sample::select(&search::RESOLUTIONS[..]),
        speed in 0.0f32..1000.0,
    ) {
        let [first, second] = colors.map(|color| formula(size, [3, 5], move |_, _, _| color));
        let result = compare_at(&first, &second, Condition::new(resolution, speed));
        let expected = f64::from(ciede2000(&[colors.map(rgb_to_lab)])[0]);
        for score in [result.score, result.s_cielab, result.ciede2000] {
            prop_assert!((score.mean / expected - 1.0).abs() < 2e-3, "{score:?} {expected}");
            prop_assert!(score.std < 2e-3 * expected);
        }
    }
}

#[test]
fn identical_btfs_differ_by_exactly_nothing() {
    let btf = cloth([16, 16], [4, 5]);
    for condition in [Condition::default(), Condition::new(100.0, 1000.0)] {
        let result = compare_at(&btf, &btf, condition);
        let scores = [result.score, result.s_cielab, result.ciede2000, result.rgb_l2];
        assert_eq!(scores.map(|score| [score.mean, score.std, score.rms]), [[0.0; 3]; 4]);
    }
}

#[test]
fn every_score_is_within_half_a_percent_of_numpy() {
    // Sizes that need a margin and that do not, the direct filter and each radix, sparse and dense
    // angular weights, and more than one batch and tile.
    let cases = [
        ([22, 13], [5, 7], 10.0, 100.0),
        ([22, 13], [5, 7], 100.0, 1000.0),
        ([64, 16], [6, 3], 40.0, 316.0),
        ([48, 48], [3, 81], 5.0, 150.0),
    ];
    for (size, counts, resolution, speed) in cases {
        let folder = tempfile::tempdir().unwrap();
        let original = cloth(size, counts);
        let [a, b] = [("a", original.clone()), ("b", compressed(&original, 4).expand())].map(
            |(name, btf)| {
                let path = folder.path().join(name);
                btf.save_images(&path, &SaveSettings::default()).unwrap();
                path.to_str().unwrap().to_owned()
            },
        );
        let arguments = [&*a, &*b, &resolution.to_string(), &speed.to_string()];
        let numpy = python("venv", "reference_metric.py", &arguments);
        let numpy: serde_json::Value = serde_json::from_slice(&numpy).unwrap();

        let [a, b] = [a, b].map(|path| Btf::open(path).unwrap());
        let ours = compare_at(&a, &b, Condition::new(resolution, speed));
        let baselines = &numpy["baselines"];
        for (score, expected) in [
            (ours.score, &numpy),
            (ours.s_cielab, &baselines["s_cielab"]),
            (ours.ciede2000, &baselines["ciede2000"]),
            (ours.rgb_l2, &baselines["rgb_l2"]),
        ] {
            for (key, value) in [("mean", score.mean), ("std", score.std), ("rms", score.rms)] {
                let error = value / expected[key].as_f64().unwrap() - 1.0;
                println!("{size:?} at {resolution}, {key}: {:+.3}%", 100.0 * error);
                assert!(error.abs() < 0.005);
            }
        }
    }
}

#[test]
fn pooling_a_share_of_the_lights_gives_the_score_of_all() {
    let original = cloth([32, 32], [25, 25]);
    let lossy = compressed(&original, 16).expand();
    let conditions = Conditions::One(Condition::new(10.0, 300.0));
    let settings = CompareSettings { conditions, ..Default::default() };
    let [all, third] = [usize::MAX, 200_000].map(|samples| {
        compare_pooling(&gpu(), [&original, &lossy], &settings, samples).unwrap().score
    });
    assert_ne!(all, third);
    assert!(
        (third.mean - all.mean).abs() + (third.rms - all.rms).abs() < 0.02,
        "{all:?} {third:?}"
    );
}

/// The paper's figure 1: the same error in every image, steady or flickering with the light.
#[test]
fn only_the_angular_filter_tells_steady_from_alternating_error() {
    let with_error = |sign: fn(usize) -> f32| {
        formula([4, 4], [1, 81], move |_, _, light| {
            lab_to_rgb([50.0 + 3.0 * sign(light), 0.0, 0.0])
        })
    };
    let original = with_error(|_| 0.0);
    let distortions = [with_error(|_| 1.0), with_error(|light| [1.0, -1.0][light % 2])];
    let at = |speed| {
        distortions.each_ref().map(|d| compare_at(&original, d, Condition::new(10.0, speed)))
    };

    let [steady, alternating] = at(150.0);
    assert!((alternating.s_cielab.rms / steady.s_cielab.rms - 1.0).abs() < 0.01);
    assert!((alternating.ciede2000.rms / steady.ciede2000.rms - 1.0).abs() < 0.01);
    assert!(alternating.score.rms > 1.3 * steady.score.rms, "{alternating:?}");
    // Flicker that is too fast to see fuses.
    let [steady, alternating] = at(1000.0);
    assert!(alternating.score.rms < 0.3 * steady.score.rms, "{alternating:?}");
}

#[test]
fn the_heat_map_shows_where_the_error_is() {
    let spotted = |spot| {
        formula([21, 18], [2, 2], move |at, _, _| [0.3 + f32::from(at == [17, 5]) * spot; 3])
    };
    let map = compare_at(&spotted(0.0), &spotted(0.3), Condition::default()).heat_map.unwrap();
    let hottest = (0..map.len()).max_by(|&a, &b| map[a].total_cmp(&map[b]));
    assert_eq!((map.len(), hottest), (21 * 18, Some(5 * 21 + 17)));
}

#[test]
fn quick_scores_state_an_honest_uncertainty() {
    let noisy = |amount: f32| {
        formula([64, 48], [2, 3], move |[x, y], _, light| {
            [0.3 + amount * random::unit(u64::from(1000 * x + 3 * y) + light as u64); 3]
        })
    };
    let (first, second) = (noisy(0.0), noisy(0.2));
    let exact = compare_at(&first, &second, Condition::default()).score;
    let settings = CompareSettings { quick: true, ..Default::default() };
    let quick = compare(&gpu(), &first, &second, &settings).unwrap().score;
    assert_eq!((exact.mean_uncertainty, exact.rms_uncertainty), (0.0, 0.0));
    assert!((quick.mean - exact.mean).abs() < quick.mean_uncertainty, "{quick:?} {exact:?}");
    assert!((quick.rms - exact.rms).abs() < quick.rms_uncertainty, "{quick:?} {exact:?}");
    assert!(quick.rms_uncertainty < 0.05 * exact.rms);
}

#[test]
fn the_search_finds_the_eyes_peak_between_the_grids_points() {
    // Table 1 passes most at about 3.2 cycles per degree: 17 pixels per degree for this grating.
    let grating = |contrast: f32| {
        formula([16, 16], [1, 1], move |[x, _], _, _| {
            [0.3 + contrast * (x as f32 * 3.0 / 16.0 * std::f32::consts::TAU).sin(); 3]
        })
    };
    let settings = CompareSettings { conditions: Conditions::Worst, ..Default::default() };
    let result = compare(&gpu(), &grating(0.0), &grating(0.01), &settings).unwrap();
    assert!((14.0..21.0).contains(&result.condition.pixels_per_degree), "{:?}", result.condition);
    assert!(result.tried[..25].iter().all(|(_, score)| score.rms < result.score.rms));
    assert_eq!(result.plot().unwrap().matches("<polygon").count(), 2 * 16 + 3);
}

#[test]
fn a_mismatch_is_named() {
    let message = |size, counts| {
        let (first, second) = (cloth([8, 8], [3, 4]), cloth(size, counts));
        compare(&gpu(), &first, &second, &CompareSettings::default()).unwrap_err().to_string()
    };
    assert!(message([8, 6], [3, 4]).ends_with("the first has 8x8 texels and the second 8x6"));
    assert!(message([8, 8], [3, 5]).ends_with("the first has 4 light directions and the second 5"));

    let layout = cloth([8, 8], [3, 4]).layout;
    let turned = BtfLayout { views: directions(4)[..3].to_vec(), ..layout.clone() };
    assert!(check_match(&layout, &turned).unwrap_err().contains("view direction (theta 51°"));
}
