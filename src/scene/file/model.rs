//! `[[model]]` and its material overrides.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::PathBuf;

use glam::{Affine2, DAffine3, DMat3, DQuat, DVec3, Vec2};
use toml::Spanned;

use super::schema::{self, Override, UpAxis};
use super::source::SourceText;
use super::track;
use super::values::Color;
use crate::scene::error::{excess_color, invalid, suggest};
use crate::scene::images::{Conversion, ImageFile, PendingImage};
use crate::scene::marks::MarkSizes;
use crate::scene::model_contents::{ModelCamera, ModelContents, Selection, Selector};
use crate::scene::rig::{Node, area_factor, turn};
use crate::scene::track::Track;
use crate::scene::{BtfRef, Material, MaterialProperties, SceneBuilder, SceneError, TextureRef};
use crate::scene::{limits, model};

/// Each file is read once for each choice of animation, variant and size of points, so its copies share their meshes.
#[derive(Default)]
pub(super) struct ModelFiles(HashMap<Reading, LoadedModel>);

type Reading = (PathBuf, [Option<Selector>; 2], [Option<u64>; 2]);
type LoadedModel = (SceneBuilder, ModelContents);

impl ModelFiles {
    /// The first node of the model is its root.
    fn get(
        &mut self,
        table: &schema::Model,
        source: &SourceText,
    ) -> Result<&LoadedModel, SceneError> {
        let choices =
            [&table.animation, &table.variant].map(|it| it.clone().map(Spanned::into_inner));
        let [point, line] =
            [table.point_size, table.line_width].map(|it| Some(it?.0 / mean_scale(table)));
        let sizes = [point, line].map(|it| it.map(f64::to_bits));
        Ok(match self.0.entry((source.find(&table.file)?, choices, sizes)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let (path, [animation, variant], _) = new.key();
                let selection = Selection {
                    animation: animation.as_ref(),
                    variant: variant.as_ref(),
                    mark_sizes: MarkSizes { point, line },
                };
                let mut content = SceneBuilder::default();
                let root = content.rig.add(Node::under(None));
                let offered = model::load(path, root, selection, &mut content)?;
                new.insert((content, offered))
            }
        })
    }
}

pub(super) fn add_model(
    table: &schema::Model,
    source: &SourceText,
    files: &mut ModelFiles,
    scene: &mut SceneBuilder,
) -> Result<Vec<ModelCamera>, SceneError> {
    source.check_order(table.keys.iter().map(|key| &key.time))?;
    let scale = table.scale.map_or(DVec3::ONE, |scale| scale.0);
    let position = table.position.map_or(DVec3::ZERO, |point| point.0);
    let (content, loaded) = files.get(table, source)?;
    let (root, first_material, first_lamp) =
        (scene.rig.nodes.len(), scene.materials.len(), scene.rig.lamps.len());
    limits::NODES
        .check(root + content.rig.nodes.len())
        .map_err(|it| source.error(&table.file, it))?;
    scene.append(content.clone());
    scene.rig.nodes[root] = Node {
        name: table.name.clone().map(Spanned::into_inner).unwrap_or_default(),
        matrix: match table.up {
            UpAxis::Y => DAffine3::IDENTITY,
            UpAxis::Z => DAffine3::from_mat3(DMat3::from_cols(DVec3::X, DVec3::NEG_Z, DVec3::Y)),
        },
        scale: scale.into(),
        rotation: rotation(table),
        translation: track(&table.keys, |key| Some((&key.time, key.position?.0)), position),
        ..Node::under(None)
    };

    for (choice, names, what) in [
        (&table.animation, &loaded.animations, "animation"),
        (&table.variant, &loaded.variants, "variant"),
    ] {
        if let Some(choice) = choice {
            let names = names.iter().map(String::as_str);
            choice.get_ref().among(names, what).map_err(|problem| source.error(choice, problem))?;
        }
    }
    let area = area_factor(scale);
    scene.rig.lamps[first_lamp..].iter_mut().for_each(|lamp| lamp.scale_area(area));
    scene.materials[first_material..].iter_mut().for_each(|material| material.scale_area(area));
    for change in &table.material {
        warn_of_slips(change, source, scene);
        override_materials(change, first_material, source, scene)?;
    }
    Ok(loaded.cameras.iter().map(|it| it.placed(root, mean_scale(table))).collect())
}

fn mean_scale(table: &schema::Model) -> f64 {
    table.scale.map_or(1.0, |scale| area_factor(scale.0).sqrt())
}

/// The angles are what is linear between keys, so that 0 to 360 is a whole turn.
fn rotation(table: &schema::Model) -> Track<DQuat> {
    const DEGREES_PER_STEP: f64 = 5.0;
    const MOST_STEPS: f64 = 4096.0;
    let keys: Vec<(f64, DVec3)> =
        table.keys.iter().filter_map(|key| Some((key.time.get_ref().0, key.rotation?.0))).collect();
    let between = keys.array_windows().flat_map(|&[(start, from), (end, to)]| {
        let steps =
            ((to - from).abs().max_element() / DEGREES_PER_STEP).ceil().clamp(1.0, MOST_STEPS);
        let shares = (0..steps as u32).map(move |step| f64::from(step) / steps);
        shares.map(move |share| (start + (end - start) * share, from + (to - from) * share))
    });
    let keys = between.chain(keys.last().copied()).map(|(time, degrees)| (time, turn(degrees)));
    Track::linear(keys, table.rotation.map_or(DQuat::IDENTITY, |degrees| turn(degrees.0)))
}

/// Files with these still load as they always have.
fn warn_of_slips(change: &Override, source: &SourceText, scene: &mut SceneBuilder) {
    if let Some(name) = change.name.as_ref().filter(|name| name.get_ref().is_empty()) {
        let message = "`name = \"\"` changes only materials that have no name; leave `name` out to \
                       change them all";
        source.warn(name, message, &mut scene.warnings);
    }
    for (key, color) in [("color", &change.color), ("specular", &change.specular)] {
        if let Some(color) = color
            && let Some(advice) = excess_color(color.get_ref().0.as_vec3())
        {
            source.warn(color, &format!("`{key}` {advice}"), &mut scene.warnings);
        }
    }
}

fn override_materials(
    change: &Override,
    first: usize,
    source: &SourceText,
    scene: &mut SceneBuilder,
) -> Result<(), SceneError> {
    let materials = &mut scene.materials[first..];
    let chosen =
        |material: &Material| change.name.as_ref().is_none_or(|n| *n.get_ref() == material.name);
    if let Some(name) = change.name.as_ref().filter(|_| !materials.iter().any(chosen)) {
        let hint = suggest(name.get_ref(), materials.iter().map(|material| material.name.as_str()));
        return Err(source.error(name, invalid!("the model has no material `{name}`; {hint}")));
    }
    if let (Some(repeat), None, None) = (&change.repeat, &change.btf, &change.texture) {
        return Err(source.error(repeat, invalid!("`repeat` needs `texture` or `btf`")));
    }
    let repeat = change.repeat.as_ref().map_or(1.0, |repeat| repeat.get_ref().0 as f32);
    let find = |name: &Option<_>| name.as_ref().map(|name| source.find(name)).transpose();
    let btf = find(&change.btf)?.map(|file| BtfRef { file, repeat });
    let texture = find(&change.texture)?.map(|file| TextureRef {
        transform: Affine2::from_scale(Vec2::splat(repeat)),
        ..TextureRef::repeating(
            scene.images.add(PendingImage::Decode(ImageFile::File(file), Conversion::None)),
        )
    });
    for material in materials.iter_mut().filter(|material| chosen(material)) {
        material.set_factors(&factors(change), texture);
        material.btf = btf.clone().or(material.btf.take());
    }
    Ok(())
}

fn factors(change: &Override) -> MaterialProperties {
    let color = |color: &Spanned<Color>| color.get_ref().0.as_vec3();
    MaterialProperties {
        color: change.color.as_ref().map(color),
        roughness: change.roughness.map(|it| it.0 as f32),
        metallic: change.metallic.map(|it| it.0 as f32),
        specular: change.specular.as_ref().map(color),
        emission: change.emission.map(|it| it.0.as_vec3()),
        opacity: change.opacity.map(|it| it.0 as f32),
        transmission: change.transmission.map(|it| it.0 as f32),
        ior: change.ior.map(|it| it.0 as f32),
    }
}
