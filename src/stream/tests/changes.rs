//! What a change makes a stage do.

use glam::{DVec3, Vec3, dvec3};

use super::*;
use crate::scene::sampling::Random;
use crate::{LightProperties, Mesh, Model, Patch, Section};

const NAMED: &str = "name = 'block'\n";

fn live(rest: &str) -> Stage {
    let stage = stage(&format!("{NAMED}{rest}{LAMP}{CAMERA}"));
    stage.apply(&Patch::default()).unwrap();
    stage
}

fn vectors(stream: &Stream) -> Vec<Vec2> {
    let words = gpu().download_texture::<i32>(&stream.viewer.view.motion().vectors).unwrap();
    words
        .iter()
        .map(|it| Vec2::new((it << 17 >> 17) as f32, (it << 2 >> 17) as f32) / 16.0)
        .collect()
}

#[test]
fn a_patched_move_has_the_vectors_of_a_keyed_one_for_every_viewer_from_its_first_frame() {
    let keys = "keys = [{ time = 0, position = [0, 0, 0] }, { time = 1, position = [1, 0, 0] }]\n";
    let (mut keyed, stage) = (open(&live(keys), 28), live(""));
    let mut patched = [open(&stage, 28), open(&stage, 28)];
    for frame in 0..3 {
        let mut patch = Patch::default();
        patch.object("block").position = Some(dvec3(f64::from(frame) / 10.0, 0.0, 0.0));
        stage.apply(&patch).unwrap();
        frames(&mut keyed, frame..frame + 1);
        let expected = vectors(&keyed);
        assert!(frame == 0 || expected.iter().filter(|it| it.x < -3.0).count() > 200);
        for stream in &mut patched {
            frames(stream, frame..frame + 1);
            let differs = |(found, expected): &(Vec2, &Vec2)| !found.abs_diff_eq(**expected, 0.07);
            assert_eq!(vectors(stream).into_iter().zip(&expected).filter(differs).count(), 0);
        }
    }
}

#[test]
fn only_a_scene_that_outgrows_its_units_is_built_again() {
    let stage = live("");
    for (x, is_rebuilt) in [(1.0, false), (2.5, false), (90.0, true), (0.0, true)] {
        let (mut patch, before) = (Patch::default(), stage.lock().world.id);
        patch.object("block").position = Some(dvec3(x, 1.0, 0.0));
        stage.apply(&patch).unwrap();
        assert_eq!(stage.lock().world.id != before, is_rebuilt, "at {x}");
    }
}

/// One change of a kind that `random` picks. Its copies and lights have one of a few names.
fn random_patch(random: &mut Random, now: &Patch) -> Patch {
    let mut patch = Patch::default();
    let (name, kind) = (format!("new{}", random.below(4)), random.below(11));
    let [color, place] = [(); 2].map(|()| Vec3::from_array([(); 3].map(|()| random.next())));
    let is_on = random.below(2) == 0;
    let target = if now.objects.contains_key(&name) { &name } else { "block" };
    match kind {
        0 | 1 if target == name => patch.removed_objects = [name].into(),
        0 | 1 => patch.object(&name).copy_of = Some("block".to_owned()),
        2 if now.lights.contains_key(&name) => patch.removed_lights = [name].into(),
        2 => *patch.light(&name) = LightProperties::point(place.as_dvec3() + DVec3::Y, color),
        3 => patch.object(target).position = Some(place.as_dvec3()),
        4 => patch.object(target).visible = Some(is_on),
        5 => patch.object(target).outline = Some(is_on.then_some(color)),
        6 => {
            let material = patch.object(target).material.insert(None).insert(Default::default());
            (material.color, material.emission) = (Some(color), Some(place * f32::from(is_on)));
            (material.metallic, material.opacity) =
                (Some(random.next()), Some((0.5 + random.next()).min(1.0)));
        }
        7 => patch.sky.radiance = Some(color),
        8 => patch.exposure = Some(0.5 + random.next()),
        9 => patch.sections = Some(vec![Section::new(dvec3(0.0, 3.0, 0.0), color.as_dvec3())]),
        _ => patch.light("light").strength = Some(random.next()),
    }
    patch
}

fn settle(stream: &mut Stream) -> Frame {
    loop {
        let frame = frames(stream, 0..1).remove(0);
        if stream.is_settled(&stream.stage.scene().camera(0.0), 0.0) {
            return frame;
        }
    }
}

#[test]
fn random_patches_compile_nothing_and_leave_nothing_once_they_are_undone() {
    let gpu = crate::Gpu::open(&Default::default()).unwrap();
    let stage = live("").copy_to(&gpu).unwrap();
    let (mut stream, loaded) = (open(&stage, 18), stage.properties(0.0));
    let (first, pipelines) = (settle(&mut stream), gpu.counters().read().pipelines);
    let mut random = Random(7);
    let bytes = [(); 5].map(|()| {
        for _ in 0..12 {
            for _ in 0..8 {
                stage.apply(&random_patch(&mut random, &stage.properties(0.0))).unwrap();
            }
            frames(&mut stream, 0..1);
        }
        let (now, mut undo) = (stage.properties(0.0), loaded.clone());
        undo.removed_objects = now.objects.into_keys().filter(|it| it.starts_with("new")).collect();
        undo.removed_lights = now.lights.into_keys().filter(|it| it.starts_with("new")).collect();
        stage.apply(&undo).unwrap();
        assert_eq!(stage.properties(0.0), loaded);
        let likeness = psnr(&settle(&mut stream), &first);
        assert!(likeness > 44.0, "{likeness} dB");
        gpu.counters().read().bytes
    });
    assert_eq!(gpu.counters().read().pipelines, pipelines);
    // Which plans end in time depends on another thread, and the last one's size by a few kilobytes.
    assert!(bytes[4] < bytes[1] + bytes[1] / 1000, "{bytes:?}");
}

#[test]
fn objects_that_come_and_go_leave_nothing_on_the_device() {
    let gpu = crate::Gpu::open(&Default::default()).unwrap();
    let stage = live("").copy_to(&gpu).unwrap();
    let mut stream = open(&stage, 28);
    let counts = [1, 2, 3, 4].map(|number| {
        let (mesh, texels) = (Mesh::sphere(Vec3::Y, 0.2, 4), vec![[number; 4]; 4096]);
        let model = Model::textured(mesh, &Default::default(), [64, 64], texels).unwrap();
        stage.add("ball", &model).unwrap();
        frames(&mut stream, 0..1);
        stage.remove("ball").unwrap();
        frames(&mut stream, 0..1);
        gpu.counters().read()
    });
    assert_eq!((counts[1].bytes, counts[1].pipelines), (counts[3].bytes, counts[3].pipelines));
}

#[test]
fn rays_find_a_moved_block_where_it_is_and_not_where_it_was() {
    let stage = live("position = [-0.7, 0, 0]\n");
    let mut stream = open(&stage, 18);
    frames(&mut stream, 0..2);
    let mut patch = Patch::default();
    patch.object("block").position = Some(dvec3(0.7, 0.5, -0.5));
    stage.apply(&patch).unwrap();
    let moved = frames(&mut stream, 2..10).remove(7);
    let built = frames(&mut open(&live("position = [0.7, 0.5, -0.5]\n"), 18), 0..8).remove(7);
    assert!(psnr(&moved, &built) > 42.0, "{}", psnr(&moved, &built));
}
