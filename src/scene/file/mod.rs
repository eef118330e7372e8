//! The scene file: models, lights, sky and camera in TOML.

mod camera;
mod light;
mod model;
mod schema;
mod slips;
mod source;
mod values;

use std::collections::HashSet;
use std::path::Path;

use toml::Spanned;

use super::background::Ground;
use super::error::{Problem, invalid};
use super::lens::Lens;
use super::model_contents::ModelCamera;
use super::staging::StagingOptions;
use super::track::{Track, Value};
use super::{Background, SceneBuilder, SceneError, Section, limits};
use schema::{SceneFile, VERSION, VersionHeader};
use source::SourceText;
use values::Number;

pub(super) fn load(path: &Path, scene: &mut SceneBuilder) -> Result<StagingOptions, SceneError> {
    let source = SourceText::read(path)?;
    check_version(&source)?;
    let document: SceneFile = source.parse()?;
    if document.model.is_empty() {
        return Err(invalid!("there is nothing to render: it has no [[model]]").in_file(path));
    }
    limits::LIGHTS.check(document.light.len()).map_err(|problem| problem.in_file(path))?;

    limits::SECTIONS.check(document.section.len()).map_err(|problem| problem.in_file(path))?;
    scene.sections =
        document.section.iter().map(|it| Section::new(it.point.0, it.normal.0)).collect();

    // What is quick to check comes before the models, which are slow to read.
    check_names(document.model.iter().flat_map(|it| &it.name), "[[model]]", &source)?;
    check_names(document.light.iter().flat_map(|it| &it.get_ref().name), "[[light]]", &source)?;
    check_names(document.view.iter().map(|it| &it.name), "[[view]]", &source)?;
    for light in &document.light {
        light::add_light(light, &source, scene)?;
    }
    let own_lamps = scene.rig.lamps.len();
    let camera = document.camera.as_ref();
    let fov_y = camera.and_then(|camera| camera.fov_y).map(|degrees| degrees.0);
    let choice = camera.and_then(|camera| camera.from_model.as_ref());
    (scene.lens, scene.tone_map) = camera.map(|it| (it.lens(), it.tone_map())).unwrap_or_default();
    let views = document.view.iter().map(|view| view.camera(fov_y, scene.lens, &source));
    scene.views = views.collect::<Result<_, _>>()?;
    let mut path_of_camera = camera.map(|camera| camera.path(&source)).transpose()?.flatten();
    if let (None, None, Some((_, first))) = (&path_of_camera, choice, scene.views.first()) {
        (path_of_camera, scene.lens) = (Some((*first).into()), Lens::of(first));
    }
    if let Some(table) = &document.background {
        scene.background = read_background(table, &source)?;
    }
    scene.ground = document.ground.as_ref().map(|it| Ground { height: it.height.map(|it| it.0) });
    if let Some(sky) = &document.sky {
        scene.sky = light::read_sky(sky, &source)?;
    }
    let (mut cameras, mut files) = (Vec::new(), model::ModelFiles::default());
    for model in &document.model {
        cameras.extend(model::add_model(model, &source, &mut files, scene)?);
    }

    if scene.views.is_empty() {
        let views = ModelCamera::as_views(&cameras, fov_y, &scene.rig).into_iter();
        scene.views = views.map(|(name, camera)| (name, scene.lens.on(camera))).collect();
    }
    let directed = path_of_camera.is_some();
    let lit = !document.light.is_empty() || document.sky.is_some();
    let model_lamps = scene.rig.lamps.len() > own_lamps;
    let exposure = match camera.and_then(|camera| camera.exposure) {
        Some(exposure) => exposure.0,
        None => StagingOptions::plain_exposure(directed, lit, model_lamps),
    };
    scene.camera = match (path_of_camera, choice) {
        (Some(path), _) => Some(path),
        (None, Some(choice)) => {
            let names = cameras.iter().map(|camera| camera.name.as_str());
            let index =
                choice.get_ref().among(names, "camera").map_err(|p| source.error(choice, p))?;
            index.map(|index| cameras[index].mount(fov_y))
        }
        (None, None) => ModelCamera::default_among(&cameras).map(|own| own.mount(fov_y)),
    };
    Ok(StagingOptions { fov_y, exposure, lit, directed, keep_camera: directed || choice.is_some() })
}

fn check_version(source: &SourceText) -> Result<(), SceneError> {
    let Some(version) = source.parse::<VersionHeader>()?.version else { return Ok(()) };
    let problem = match version.get_ref().0 {
        number if number < 1.0 || number.fract() != 0.0 => invalid!("there is no version {number}"),
        number if number > VERSION as f64 => Problem::Unsupported(format!(
            "this is a version {number} scene file, and this Lightwire reads up to version \
             {VERSION}; update Lightwire"
        )),
        _ => return Ok(()),
    };
    Err(source.error(&version, problem))
}

fn check_names<'a>(
    names: impl Iterator<Item = &'a Spanned<String>>,
    table: &str,
    source: &SourceText,
) -> Result<(), SceneError> {
    let mut taken = HashSet::new();
    for name in names {
        if name.get_ref().is_empty() {
            return Err(source.error(name, invalid!("the name is empty; leave `name` out")));
        } else if !taken.insert(name.get_ref()) {
            return Err(source.error(name, invalid!("an earlier {table} is named `{name}` too")));
        }
    }
    Ok(())
}

fn read_background(
    table: &Spanned<schema::Background>,
    source: &SourceText,
) -> Result<Background, SceneError> {
    match (&table.get_ref().color, table.get_ref().transparent) {
        (None, false) => Ok(Background::Sky),
        (None, true) => Ok(Background::Transparent),
        (Some(color), true) => {
            Err(source.error(color, invalid!("give either `color` or `transparent`, not both")))
        }
        (Some(color), false) if color.get_ref().0.max_element() > 1.0 => Err(source
            .error(color, invalid!("`color` must be from 0 to 1 in each channel, or \"#rrggbb\""))),
        (Some(color), false) => Ok(Background::Color(color.get_ref().0.as_vec3())),
    }
}

/// A track through those keys that have the value, or `otherwise` if none has.
fn track<Key, T: Value>(
    keys: &[Key],
    value: impl Fn(&Key) -> Option<(&Spanned<Number>, T)>,
    otherwise: T,
) -> Track<T> {
    let keys = keys.iter().filter_map(value).map(|(time, value)| (time.get_ref().0, value));
    Track::linear(keys, otherwise)
}
