//! Supplies the camera, light and exposure that a scene does not give.

mod framing;
mod lighting;
mod meter;
mod probe;
mod room;

use std::path::Path;

use glam::Vec3;

use super::{Light, Scene};
use lighting::Setup;
use probe::Probe;
use room::Room;

/// What the scene file settles.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Wishes {
    pub fov_y: Option<f64>,
    pub exposure: Option<f64>,
    /// It has lights or a sky, even if they are dark.
    pub lit: bool,
    /// It has a camera path. Then whatever light the models have is all that there is to be.
    pub directed: bool,
    /// It gives or picks the camera, which then stays even if it sees nothing.
    pub keep_camera: bool,
}

pub(super) fn complete(scene: &mut Scene, has_camera: bool, wishes: Wishes, path: &Path) {
    let has_lamps = !scene.rig.lamps.is_empty();
    let glows = scene.materials.iter().any(|material| material.emission != Vec3::ZERO);
    let light_is_settled = wishes.lit || (wishes.directed && (has_lamps || glows));
    let physical_units = has_lamps && !wishes.lit;
    scene.exposure = wishes.exposure.unwrap_or(1.0) as f32;
    if wishes.directed && light_is_settled && wishes.exposure.is_some() && !physical_units {
        return;
    }

    let probe = Probe::new(scene);
    let blind = has_camera && !wishes.keep_camera && meter::visible(scene, &probe).is_empty();
    if blind {
        scene.warnings.add(path, "the model's own camera sees nothing, so another is used");
    }
    let room = if has_camera && !blind {
        Room::around(&probe, meter::eye(scene, &probe))
    } else {
        let room = Room::find(&probe, &places_of_lamps(scene, &probe));
        scene.camera = match &room {
            Some(room) => framing::walk_into(room, scene, &probe, wishes.fov_y),
            None => framing::swing_around(scene, &probe, wishes.fov_y),
        };
        room
    };

    let metered = if light_is_settled {
        meter::read(scene, &probe, meter::brightest_lights(scene), &scene.sky).exposure()
    } else {
        Some(light(scene, &probe, room.as_ref(), has_lamps, glows))
    };
    match (wishes.exposure, metered) {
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

/// Adds what light is missing, and returns the exposure that suits the result.
fn light(
    scene: &mut Scene,
    probe: &Probe,
    room: Option<&Room>,
    has_lamps: bool,
    glows: bool,
) -> f32 {
    let own = (has_lamps || glows)
        .then(|| meter::read(scene, probe, meter::brightest_lights(scene), &scene.sky));
    // A glow may be a lamp, or only the dials on a dashboard.
    let least_glow = if room.is_some() { 0.002 } else { 0.03 };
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
            let setup = Setup::indoors(room, probe);

            let gain =
                meter::read(scene, probe, setup.lights(1.0).collect(), &setup.sky(1.0)).exposure();
            (setup, gain.unwrap_or(1.0).min(1000.0))
        }
    };
    let gain = gain * share / exposure;
    setup.lights(gain).for_each(|light| scene.rig.add_light(light, scene.origin));
    scene.sky = setup.sky(gain);
    exposure
}

fn places_of_lamps(scene: &Scene, probe: &Probe) -> Vec<Vec3> {
    let place = |light: Light| match light {
        Light::Point { position, .. } | Light::Spot { position, .. } => {
            Some(probe.shrink(position))
        }
        Light::Directional { .. } => None,
    };
    scene.pose(0.0).lights.into_iter().filter_map(place).collect()
}
