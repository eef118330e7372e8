//! `[[light]]` and `[sky]`.

use glam::{DMat3, DQuat, DVec3, Vec4, vec3};
use toml::Spanned;

use super::schema::{self, LightKey, LightKind};
use super::source::SourceText;
use super::track;
use crate::scene::error::invalid;
use crate::scene::images::ImageFile;
use crate::scene::lamp::{Beam, LampNode};
use crate::scene::rig::{Node, aim};
use crate::scene::{Camera, Material, Mesh, Role, SceneBuilder, SceneError, Sky, texels};

pub(super) fn add_light(
    table: &Spanned<schema::Light>,
    source: &SourceText,
    scene: &mut SceneBuilder,
) -> Result<(), SceneError> {
    let light = table.get_ref();
    let keys = &light.keys;
    source.check_order(keys.iter().map(|key| &key.time))?;
    check_keys(light).map_err(|problem| source.error(table, problem))?;

    let beam = match light.kind {
        LightKind::Rectangle => return add_rectangle(table, source, scene),
        LightKind::Point => Beam::AllRound,
        LightKind::Directional => Beam::Parallel,
        LightKind::Spot => {
            let outer = light.outer_angle.map_or(45.0, |angle| angle.0);
            let inner = light.inner_angle.map_or(0.8 * outer, |angle| angle.0);
            if inner > outer {
                let problem = invalid!("inner_angle ({inner}) exceeds outer_angle ({outer})");
                return Err(source.error(table, problem));
            }
            Beam::cone(inner.to_radians(), outer.to_radians())
        }
    };
    let color = light.intensity.or(light.irradiance).map_or(DVec3::ZERO, |color| color.0);
    let node = scene.rig.add(node_of(light, aim));
    let color = track(keys, |key| Some((&key.time, key.intensity.or(key.irradiance)?.0)), color);
    scene.rig.lamps.push(LampNode {
        name: light.name.clone().map(Spanned::into_inner).unwrap_or_default(),
        strength: track(keys, |key| Some((&key.time, key.strength?.0)), 1.0),
        ..LampNode::new(node, beam, color)
    });
    Ok(())
}

fn node_of(light: &schema::Light, aim: fn(DVec3) -> DQuat) -> Node {
    let position = light.position.map_or(DVec3::ZERO, |point| point.0);
    let rotation = light.direction.map_or(DQuat::IDENTITY, |direction| aim(direction.0));
    Node {
        translation: track(&light.keys, |key| Some((&key.time, key.position?.0)), position),
        rotation: track(&light.keys, |key| Some((&key.time, aim(key.direction?.0))), rotation),
        ..Node::under(None)
    }
}

/// Turns -Z into `direction`, and keeps X level.
fn aim_upright(direction: DVec3) -> DQuat {
    let basis = Camera::new([0.0; 3], direction.into(), Camera::DEFAULT_FOV_Y).basis();
    DQuat::from_mat3(&DMat3::from_cols(basis.right, basis.up, -basis.forward))
}

/// It is an emissive surface, so the light trees, reflections and patches treat it as they do any other.
fn add_rectangle(
    table: &Spanned<schema::Light>,
    source: &SourceText,
    scene: &mut SceneBuilder,
) -> Result<(), SceneError> {
    let light = table.get_ref();
    if light.keys.iter().any(|key| key.strength.is_some()) {
        let problem = invalid!("a rectangle light's keys may hold only `position` and `direction`");
        return Err(source.error(table, problem));
    }
    let name = light.name.clone().map_or_else(|| "light".to_owned(), Spanned::into_inner);
    let material = scene.material(Material {
        name: name.clone(),
        base_color: Vec4::W,
        emission: light.radiance.map_or(DVec3::ZERO, |color| color.0).as_vec3(),
        hidden_from_behind: true,
        role: Role::Softbox,
        ..Material::default()
    });
    let scale = light.size.map_or(DVec3::ONE, |size| size.0.extend(1.0)).into();
    let node = scene.rig.add(Node { name, scale, ..node_of(light, aim_upright) });
    let corners = [[0.5, -0.5], [-0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]];
    scene.mesh_on(node, Mesh::quad(corners.map(|[x, y]| vec3(x, y, 0.0))), material);
    Ok(())
}

/// Each type of light needs some keys and has no use for others.
fn check_keys(light: &schema::Light) -> Result<(), crate::scene::error::Problem> {
    let (kind, needed, optional): (_, &[&str], &[&str]) = match light.kind {
        LightKind::Point => ("point", &["position", "intensity"], &[]),
        LightKind::Directional => ("directional", &["direction", "irradiance"], &[]),
        LightKind::Rectangle => ("rectangle", &["position", "direction", "size", "radiance"], &[]),
        LightKind::Spot => {
            ("spot", &["position", "direction", "intensity"], &["inner_angle", "outer_angle"])
        }
    };
    let keyed = |has: fn(&LightKey) -> bool| light.keys.iter().any(has);
    let given = [
        ("position", light.position.is_some() || keyed(|key| key.position.is_some())),
        ("direction", light.direction.is_some() || keyed(|key| key.direction.is_some())),
        ("intensity", light.intensity.is_some() || keyed(|key| key.intensity.is_some())),
        ("irradiance", light.irradiance.is_some() || keyed(|key| key.irradiance.is_some())),
        ("inner_angle", light.inner_angle.is_some()),
        ("outer_angle", light.outer_angle.is_some()),
        ("size", light.size.is_some()),
        ("radiance", light.radiance.is_some()),
    ];
    let allowed = |key| needed.contains(&key) || optional.contains(&key);
    if let Some((key, _)) = given.iter().find(|&&(key, given)| given && !allowed(key)) {
        return Err(invalid!("a {kind} light has no `{key}`; it takes `{}`", needed.join("`, `")));
    }
    match given.iter().find(|&&(key, given)| !given && needed.contains(&key)) {
        Some((key, _)) => Err(invalid!("a {kind} light needs `{key}`")),
        None => Ok(()),
    }
}

pub(super) fn read_sky(sky: &schema::Sky, source: &SourceText) -> Result<Sky, SceneError> {
    let radiance = sky.radiance.map_or(DVec3::ONE, |color| color.0).as_vec3();
    let rotation = sky.rotation.map_or(0.0, |degrees| degrees.0);
    let Some(name) = &sky.map else { return Ok(Sky { radiance, map: None, rotation }) };
    let path = source.find(name)?;
    let image = ImageFile::File(path.clone()).decode().map_err(|problem| problem.in_file(&path))?;
    Ok(Sky { radiance, map: Some(texels::to_radiance(image).into()), rotation })
}
