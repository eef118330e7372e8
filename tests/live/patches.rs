//! A patched stage against one that was built in the same state.

use super::*;

/// Changes a stage, and its description in the same way.
type Change = fn(&Stage, &mut Corner);

fn assert_each_shows(changes: &[(&str, Change)]) {
    let mut corner = Corner::new();
    let stage = corner.live();
    let mut stream = open(&stage);
    let mut before = settled(&mut stream);
    for (what, change) in changes {
        change(&stage, &mut corner);
        assert!(!stream.is_settled(&camera(), 0.0), "{what}");
        let (next, settled) = (after(&mut stream, 1), settled(&mut stream));
        let expected = after(&mut open(&corner.live()), 8);
        let [old, next, rested] = [&before, &next, &settled].map(|it| psnr(it, &expected));
        assert!(
            old < 35.0 && next > 32.0 && rested > 45.0,
            "{what}: {old}, {next} and {rested} dB"
        );
        before = settled;
    }
}

#[test]
fn objects_that_change_show_in_the_next_frame_as_if_they_had_been_built_so() {
    assert_each_shows(&[
        ("a first move", |stage, corner| {
            corner.models[3].1.position = dvec3(0.3, 0.2, -0.6);
            apply(stage, |it| it.object("crate").position = Some(corner.models[3].1.position));
        }),
        ("a turn", |stage, corner| {
            corner.models[3].1.rotation = dvec3(20.0, 40.0, 0.0);
            apply(stage, |it| it.object("crate").rotation = Some(corner.models[3].1.rotation));
        }),
        ("a colour", |stage, corner| {
            corner.models[2].1 = wall(vec3(0.1, 0.2, 0.8));
            apply(stage, |it| it.material("wall").color = Some(vec3(0.1, 0.2, 0.8)));
        }),
        ("a lamp", |stage, corner| {
            corner.lamps[0].1 = LightProperties::point(dvec3(-0.8, 1.8, 0.2), vec3(5.0, 4.0, 2.0));
            apply(stage, |it| *it.light("lamp") = corner.lamps[0].1.clone());
        }),
        ("an addition", |stage, corner| {
            corner.models.push(("other", cube(0.6, Vec3::splat(0.8), dvec3(-0.9, 0.0, 0.8))));
            stage.add("other", &corner.models[4].1).unwrap();
        }),
        ("hiding", |stage, corner| {
            corner.models.remove(3);
            apply(stage, |it| it.object("crate").visible = Some(false));
        }),
        ("the removal of what was added", |stage, corner| {
            corner.models.remove(3);
            stage.remove("other").unwrap();
        }),
        ("the removal of what was still", |stage, corner| {
            corner.models.remove(1);
            stage.remove("side").unwrap();
        }),
    ]);
}

#[test]
fn so_do_copies_lights_and_surroundings() {
    assert_each_shows(&[
        ("a copy with a material of its own", |stage, corner| {
            corner.models.push(("twin", cube(0.7, Vec3::Y, dvec3(0.7, 0.0, -0.5))));
            apply(stage, |patch| {
                let twin = patch.object("twin");
                (twin.copy_of, twin.position) = (Some("crate".into()), Some(dvec3(0.7, 0.0, -0.5)));
                twin.material.insert(None).insert(Default::default()).color = Some(Vec3::Y);
            });
        }),
        ("a new light", |stage, corner| {
            let sun = LightProperties::directional(dvec3(-1.0, -1.0, -1.0), vec3(2.0, 1.5, 1.0));
            apply(stage, |it| *it.light("sun") = sun.clone());
            corner.lamps.push(("sun", sun));
        }),
        ("the removal of a light", |stage, corner| {
            corner.lamps.remove(0);
            apply(stage, |it| it.removed_lights = ["lamp".to_owned()].into());
        }),
        ("a first sky", |stage, corner| {
            corner.sky = vec3(0.2, 0.3, 0.5);
            apply(stage, |it| it.sky.radiance = Some(corner.sky));
        }),
        ("the exposure", |stage, corner| {
            corner.exposure = 0.5;
            apply(stage, |it| it.exposure = Some(0.5));
        }),
        ("a section", |stage, corner| {
            corner.sections = vec![Section::new(dvec3(0.0, 0.5, 0.0), dvec3(-0.3, 1.0, 0.0))];
            apply(stage, |it| it.sections = Some(corner.sections.clone()));
        }),
        ("its end", |stage, corner| {
            corner.sections.clear();
            apply(stage, |it| it.sections = Some(Vec::new()));
        }),
    ]);
}

#[test]
fn an_emitter_dims_grows_and_hides_with_all_its_light() {
    let panel = |emission: Vec3, scale: f64| {
        let mut material = MaterialProperties::default();
        material.emission = Some(emission);
        let mut model =
            Model::new(Mesh::cuboid(Vec3::splat(-0.2), Vec3::splat(0.2)), &material).unwrap();
        (model.position, model.scale) = (dvec3(0.5, 1.5, -0.5), DVec3::splat(scale));
        let mut corner = Corner::new();
        corner.lamps[0].1.strength = Some(0.0);
        corner.models.push(("panel", model));
        corner
    };
    let stage = panel(Vec3::splat(20.0), 1.0).live();
    let mut stream = open(&stage);
    let steps = [
        (vec3(2.0, 9.0, 20.0), 1.0, true),
        (Vec3::ZERO, 1.0, true),
        (vec3(30.0, 9.0, 3.0), 0.7, true),
        (vec3(30.0, 9.0, 3.0), 1.2, true),
        (vec3(30.0, 9.0, 3.0), 1.2, false),
    ];
    for (emission, scale, visible) in steps {
        apply(&stage, |patch| {
            patch.material("panel").emission = Some(emission);
            let object = patch.object("panel");
            (object.scale, object.visible) = (Some(DVec3::splat(scale)), Some(visible));
        });
        let built = panel(if visible { emission } else { Vec3::ZERO }, scale);
        let likeness = psnr(&after(&mut stream, 8), &after(&mut open(&built.live()), 8));
        assert!(likeness > 38.0, "{emission} at {scale}: {likeness} dB");
    }
}

#[test]
fn a_stage_that_may_change_shows_what_one_that_may_not_does() {
    let corner = Corner::new();
    let stages = [corner.live(), Stage::new(&GPU, corner.scene(), &lighting()).unwrap()];
    let [live, fixed] = stages.map(|stage| after(&mut open(&stage), 4));
    assert!(psnr(&live, &fixed) > 60.0, "{}", psnr(&live, &fixed));
}

#[test]
fn an_outline_has_its_own_colour_and_lights_nothing() {
    let stage = Corner::new().live();
    let mut stream = open(&stage);
    let plain = settled(&mut stream);
    apply(&stage, |it| it.object("crate").outline = Some(Some(Vec3::Y)));
    let outlined = after(&mut stream, 1);
    let still = stage.still(&camera(), 0.0, &settings()).unwrap();
    for picture in [&outlined, &still] {
        let green =
            picture.pixels.iter().filter(|it| it[0] < 9 && it[1] > 246 && it[2] < 9).count();
        assert!((60..300).contains(&green), "{green}");
    }
    let changed = plain.pixels.iter().zip(&outlined.pixels).filter(|(old, new)| old != new).count();
    assert!(changed < 400, "{changed}");
    apply(&stage, |it| it.object("crate").outline = Some(None));
    assert!(psnr(&after(&mut stream, 1), &plain) > 55.0);
}
