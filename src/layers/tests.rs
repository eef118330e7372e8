use glam::Vec3;

use super::choice::Chooser;
use super::fade::Fade;
use super::planner::Planner;
use super::survey::{Split, Survey};
use super::terms::{CostModel, Term, TermSet};
use super::{Composer, FINGERPRINT_BUCKETS, Form, LayerSettings};
use crate::gpu::testing::{gpu, private_gpu, run};
use crate::gpu::{Format, Scope, Texture};
use crate::{Indirect, Lighting, Scene, Stage, Stream, StreamSettings};

const MATTE: CostModel = CostModel { lamps: 6, has_shadows: false, has_gloss: false };

/// From 0 to 1.
fn noise(seed: usize) -> f32 {
    let mixed = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 40) as f32 / (1 << 24) as f32
}

/// A textured surface, under lamps whose light varies from point to point by `roughness`.
fn survey(strengths: [f32; 6], roughness: [f32; 6]) -> Survey {
    let point = |point: usize| {
        let albedo = 0.2 + 0.5 * noise(8 * point);
        let light: [f32; 6] = std::array::from_fn(|lamp| {
            albedo * strengths[lamp] * (1.0 + roughness[lamp] * (noise(8 * point + 1 + lamp) - 0.5))
        });
        let head = [[0.0, 0.0, 0.0, light.iter().sum()], [albedo, albedo, albedo, 0.0]];
        head.into_iter().chain(light.map(|it| [it, it, it, 0.0]))
    };
    Survey::new(&(0..900).flat_map(point).collect::<Vec<_>>(), 6, 24)
}

fn ambient_and(lamps: &[usize]) -> TermSet {
    let is_lit = |term| term == Term::Ambient || lamps.iter().any(|&it| term == Term::Diffuse(it));
    (0..13).map(|index| is_lit(Term::at(index))).collect()
}

#[test]
fn even_light_is_left_to_the_ambient_term_however_bright() {
    let survey = survey([0.5, 0.3, 0.1, 0.1, 0.1, 0.1], [0.0, 0.0, 0.1, 2.0, 0.1, 1.5]);
    let budget = MATTE.share(&ambient_and(&[0, 1]));
    let (split, information) = Chooser { survey: &survey, costs: MATTE, budget }.best();
    assert_eq!(split.terms, ambient_and(&[3, 5]));
    assert!(split.ambient.abs_diff_eq(Vec3::ONE, 0.02), "{}", split.ambient);
    assert!(information < 0.1 * survey.plain_information());
}

#[test]
fn a_lamp_stands_in_for_its_twin() {
    let point = |point: usize| {
        let light = 0.2 * noise(point);
        [
            [0.0, 0.0, 0.0, 2.0 * light],
            [0.5, 0.5, 0.5, 0.0],
            [light, light, light, 0.0],
            [light, light, light, 0.0],
        ]
    };
    let survey = Survey::new(&(0..900).flat_map(point).collect::<Vec<_>>(), 2, 24);
    let split = survey.fitted(survey.split(vec![false, true, false, false, false]));
    assert!((split.gains[1] - 2.0).abs() < 0.1, "{:?}", split.gains);
}

#[test]
fn near_ties_do_not_change_the_split_but_a_clear_winner_does() {
    let mut planner =
        Planner::new(MATTE, &LayerSettings::new(MATTE.share(&ambient_and(&[0])))).unwrap();
    for (turn, second, chosen) in [(0, 0.19, 0), (1, 0.21, 0), (2, 0.19, 0), (3, 0.6, 1)] {
        planner.review(&survey([0.2, second, 0.1, 0.0, 0.0, 0.0], [1.0; 6]), 0.0, turn == 0);
        assert_eq!(planner.fade.target.terms, ambient_and(&[chosen]), "turn {turn}");
    }
}

#[test]
fn layers_stop_when_their_updates_cost_more_than_they_save() {
    let survey = survey([0.1; 6], [1.0; 6]);
    let mut planner = Planner::new(MATTE, &LayerSettings::new(1.0)).unwrap();
    for (overhead, is_layered) in
        [(0.0, true), (0.9, true), (1.1, false), (0.9, false), (0.5, true)]
    {
        planner.review(&survey, overhead * survey.plain_information(), false);
        assert_eq!(planner.is_layered, is_layered, "{overhead}");
    }
}

#[test]
fn a_fade_is_gradual_and_stays_within_the_budget() {
    let split = |lamp, ambient| Split::new(ambient_and(&[lamp]), Vec3::splat(ambient));
    let budget = MATTE.share(&ambient_and(&[0]));
    let mut fade = Fade::new(split(0, 1.0));
    fade.aim_at(split(1, 2.0));
    for _ in 0..super::SURVEY_INTERVAL {
        let before = fade.table();
        fade.step(&MATTE, budget);
        assert!(MATTE.share(&fade.terms()) <= budget);
        let value = |bits| half::f16::from_bits(bits).to_f32();
        let is_near = |(old, new)| (value(old) - value(new)).abs() <= 0.25;
        assert!(before.into_iter().zip(fade.table()).all(is_near));
    }
    assert_eq!(fade.table(), Fade::new(split(1, 2.0)).table());
}

fn picture(size: [u32; 2], texels: &[[u8; 4]]) -> Texture {
    let texture = gpu().texture("test", size, Format::Rgba8Unorm).unwrap();
    gpu().write_texture(&texture, texels);
    texture
}

fn noisy_texels(count: usize) -> Vec<[u8; 4]> {
    (0..count).map(|at| std::array::from_fn(|part| (200.0 * noise(4 * at + part)) as u8)).collect()
}

#[test]
fn composition_adds_a_difference_or_multiplies_by_a_ratio() {
    check_composition(Form::Difference, |base, code| base + 510.0 * (code - 0.5));
    let pedestal = 0.055 * 255.0;
    check_composition(Form::Ratio, |base, code| (base + pedestal) * code / (1.0 - code) - pedestal);
}

fn check_composition(form: Form, expected: impl Fn(f64, f64) -> f64) {
    let (gpu, base) = (gpu(), noisy_texels(16 * 16));
    let composer = Composer::new(&Scope::new(&gpu), &picture([16, 16], &base), form).unwrap();
    let luma: Vec<u8> = (0..256).map(|at| 90 + at as u8 / 4).collect();
    let mut commands = gpu.commands().unwrap();
    composer.keep_base(&mut commands, 0);
    composer.record(&mut commands, 0, &[&luma[..], &[120; 64], &[133; 64]].concat());
    commands.submit().unwrap().wait().unwrap();
    let composed: Vec<[u8; 4]> = gpu.download_texture(&composer.picture).unwrap();
    for ((composed, base), luma) in composed.iter().zip(base).zip(luma) {
        let grey = 0.5 + (f64::from(luma) - 126.0) / 219.0;
        let (red, blue) = (grey + 1.5748 * 5.0 / 224.0, grey - 1.8556 * 8.0 / 224.0);
        let green = (grey - 0.2126 * red - 0.0722 * blue) / 0.7152;
        for (channel, share) in [red, green, blue].into_iter().enumerate() {
            let full = expected(f64::from(base[channel]), share);
            assert!((f64::from(composed[channel]) - full.clamp(0.0, 255.0)).abs() < 0.6);
        }
    }
}

#[test]
fn fingerprints_measure_the_distance_between_pictures() {
    let (gpu, size) = (gpu(), [203, 117]);
    let fingerprint = |texels: &[[u8; 4]]| {
        let sums = gpu.buffer::<i32>("test", FINGERPRINT_BUCKETS).unwrap();
        let base = picture(size, texels);
        let kernel =
            gpu.dispatch("layers/fingerprint", &[("base_picture", &base), ("fingerprint", &sums)]);
        run(&gpu, &kernel.unwrap(), size.map(|pixels| pixels.div_ceil(8)));
        gpu.download_buffer::<i32>(&sums).unwrap()
    };
    let texels = noisy_texels(203 * 117);
    let brighter: Vec<_> = texels.iter().map(|texel| texel.map(|code| code + 5)).collect();
    let distances = fingerprint(&texels).into_iter().zip(fingerprint(&brighter));
    let power: f64 = distances.map(|(a, b)| f64::from(a - b).powi(2)).sum();
    let rms = (power / (3 * texels.len()) as f64).sqrt();
    assert!((3.5..6.5).contains(&rms), "{rms}");
}

#[test]
fn a_steady_layered_frame_allocates_nothing_and_waits_once() {
    let gpu = private_gpu();
    let scene = Scene::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/layers/court.toml"));
    let lighting = Lighting { indirect: Indirect::Off, shadows: false, ..Lighting::default() };
    let stage = Stage::new(&gpu, scene.unwrap(), &lighting).unwrap();
    let (settings, layers) = (StreamSettings::new(96, 64), LayerSettings::new(0.5));
    let mut stream =
        Stream::with_layers(&stage, &settings, settings.for_encoder().unwrap(), Some(&layers))
            .unwrap();
    let mut counts_after = |frames: std::ops::Range<u32>| {
        for seconds in frames.map(|frame| f64::from(frame) / 30.0) {
            stream.frame(&stage.scene().camera(seconds), seconds).unwrap();
        }
        gpu.counters().read()
    };
    let (before, after) = (counts_after(0..3), counts_after(3..33));
    assert_eq!((after.allocations, after.waits), (before.allocations, before.waits + 30));
}
