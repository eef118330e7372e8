//! Supplies the camera, light and exposure that a scene does not give.

mod backdrops;
mod bulbs;
mod framing;
mod lighting;
mod meter;
mod room;
mod studio;

use std::path::Path;

use glam::Vec3;

use super::names::Names;
use super::ray_caster::RayCaster;
use super::{Light, Scene};
use lighting::Setup;
use room::Room;

/// What the scene file settles.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct StagingOptions {
    pub fov_y: Option<f64>,
    pub exposure: Option<f64>,
    /// It has lights or a sky, even if they are dark.
    pub lit: bool,
    /// It has a camera path. Then whatever light the models have is all that there is to be,
    /// unless it is only a glow that lights next to nothing.
    pub directed: bool,
    /// It gives or picks the camera, which then stays even if it sees nothing.
    pub keep_camera: bool,
}

impl StagingOptions {
    /// For a scene that gives none: 1 if its author chose the light, and otherwise metered.
    pub fn plain_exposure(directed: bool, lit: bool, has_model_lamps: bool) -> Option<f64> {
        (directed || (lit && !has_model_lamps)).then_some(1.0)
    }
}

pub(super) fn complete(scene: &mut Scene, has_camera: bool, options: StagingOptions, path: &Path) {
    let has_lamps = !scene.rig.lamps.is_empty();
    let glows = scene.materials.iter().any(|material| material.emission != Vec3::ZERO);
    let physical_units = has_lamps && !options.lit;
    scene.exposure = options.exposure.unwrap_or(1.0) as f32;
    let has_point_lamps = !places_of_lamps(scene).is_empty();
    backdrops::mark(scene, has_point_lamps || glows);
    let mut light_is_settled = options.lit || (options.directed && has_lamps);
    let is_complete = |light_is_settled: bool| {
        options.directed && light_is_settled && options.exposure.is_some() && !physical_units
    };
    if is_complete(light_is_settled) && !has_point_lamps {
        return;
    }

    let mut caster = RayCaster::new(scene);
    bulbs::mark(scene, &mut caster, has_camera);
    light_is_settled =
        light_is_settled || (options.directed && glows && is_lit_by_glow(scene, &caster, options));
    if is_complete(light_is_settled) {
        return;
    }
    let blind =
        has_camera && !options.keep_camera && meter::visible(scene, &caster, 0.0).is_empty();
    if blind {
        scene.warnings.add(path, "the model's own camera sees nothing, so another is used");
    }
    let room = if has_camera && !blind {
        Room::around(&caster, meter::eye(scene, &caster, 0.0))
    } else {
        choose_camera(scene, &caster, options.fov_y)
    };

    let metered = if light_is_settled {
        meter::read(scene, &caster, meter::brightest_lights(scene), &scene.sky).exposure()
    } else {
        Some(light(scene, &caster, room.as_ref(), has_lamps, glows && !options.directed))
    };
    match (options.exposure, metered) {
        (None, Some(metered)) => scene.exposure = metered,
        (Some(given), Some(metered))
            if physical_units && (metered / given as f32).log10().abs() > 1.5 =>
        {
            let advice = format!(
                "the model's lights suit an exposure near {metered:.1e}; `exposure = \"auto\"` sets it"
            );
            scene.warnings.add(path, advice);
        }
        _ => {}
    }
}

/// Returns the room that the camera is in, if it is indoors.
fn choose_camera(scene: &mut Scene, caster: &RayCaster, fov_y: Option<f64>) -> Option<Room> {
    let lamps: Vec<Vec3> = places_of_lamps(scene).into_iter().map(|at| caster.shrink(at)).collect();
    let room = Room::find(caster, &lamps);
    scene.camera = match &room {
        Some(room) => framing::walk_into(room, scene, caster, fov_y),
        None => framing::swing_around(scene, caster, fov_y),
    };
    room
}

/// A glow may be a lamp, or only the dials on a dashboard. It is a lamp if half of the picture gets
/// more than this.
fn least_glow(is_indoors: bool) -> f32 {
    if is_indoors { 0.002 } else { 0.03 }
}

/// Whether emitters light what the scene's camera sees at some time, or what one of ours would.
fn is_lit_by_glow(scene: &mut Scene, caster: &RayCaster, options: StagingOptions) -> bool {
    // A high exposure says that the light is meant to be dim.
    let gain = options.exposure.map_or(1.0, |exposure| exposure.max(1.0) as f32);
    let is_lit = |scene: &Scene, seconds: f64| {
        let is_indoors = Room::around(caster, meter::eye(scene, caster, seconds)).is_some();
        gain * meter::read_glow(scene, caster, seconds).incident(0.5) > least_glow(is_indoors)
    };
    if [0.0, 0.5, 1.0].into_iter().any(|share| is_lit(scene, share * scene.duration())) {
        return true;
    }
    let given = scene.camera.clone();
    choose_camera(scene, caster, None);
    let is_lit = is_lit(scene, 0.0);
    scene.camera = given;
    is_lit
}

/// Adds what light is missing, and returns the exposure that suits the result.
fn light(
    scene: &mut Scene,
    caster: &RayCaster,
    room: Option<&Room>,
    has_lamps: bool,
    glows: bool,
) -> f32 {
    let own = (has_lamps || glows)
        .then(|| meter::read(scene, caster, meter::brightest_lights(scene), &scene.sky));
    let least_glow = least_glow(room.is_some());
    let own = own.filter(|own| {
        if has_lamps { own.incident(0.9) > 0.0 } else { own.incident(0.5) > least_glow }
    });
    let (exposure, share) = match own.as_ref().and_then(|own| Some((own, own.exposure()?))) {
        Some((own, exposure)) if own.diffuse(0.25) * exposure > 0.012 => return exposure,
        // Much of the model is unlit, or is metal with nothing to reflect, so it gets a fill.
        Some((_, exposure)) => (exposure, 0.5),
        None => (1.0, 1.0),
    };

    let (setup, gain) = match room {
        None => (Setup::studio(scene), 1.0),
        Some(room) => {
            let setup = Setup::indoors(room, caster);

            let gain =
                meter::read(scene, caster, setup.lights(1.0).collect(), &setup.sky(1.0)).exposure();
            (setup, gain.unwrap_or(1.0).min(1000.0))
        }
    };
    let gain = gain * share / exposure;
    let rig = std::sync::Arc::make_mut(&mut scene.rig);
    setup.lights(gain).for_each(|light| rig.add_light(light, scene.origin));
    rig.name_lights(&mut Names::default());
    scene.sky = setup.sky(gain);
    exposure
}

fn places_of_lamps(scene: &Scene) -> Vec<Vec3> {
    let place = |light: Light| match light {
        Light::Point { position, .. } | Light::Spot { position, .. } => Some(position),
        Light::Directional { .. } => None,
    };
    scene.pose(0.0).lights.into_iter().filter_map(place).collect()
}
